"""A branch and bound that takes the highest cell first, which finds a better pose soonest."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ....core.budget import Budget
from ....core.goal import COUNT
from ....core.pose import FloatArray
from .branching import Order, Progress
from .cell import CELL_WIDTH, WHOLE
from .horizon import NO_HORIZON
from .space import Space

_MAX_OPEN_CELLS = 200_000
_FIRST_SLICE_WORK = 50_000


class BestCentre(NamedTuple):
    score: float
    motion: FloatArray
    part: float = WHOLE


class Cells(ABC):
    """A search of a space that runs in slices, and has a valid bound between them."""

    space: Space
    closed_bound: float
    """No pose outside the open cells scores above this."""

    @property
    @abstractmethod
    def open_cells(self) -> FloatArray:
        """Rows of a frontier."""

    @abstractmethod
    def advance(self, cutoff: float, budget: Budget) -> BestCentre:
        """Work for a while, closing cells at `cutoff`."""

    @property
    def finished(self) -> bool:
        return not len(self.open_cells)

    @property
    def bound(self) -> float:
        """No pose of the space scores above this, on its matches."""
        bound = float(self.open_cells[:, 0].max(initial=self.closed_bound))
        return float(np.floor(bound)) if self.space.goal.kind == COUNT else bound


def as_heap(cells: FloatArray, room: int) -> FloatArray:
    heap = np.empty((len(cells) + room, 1 + CELL_WIDTH))
    heap[: len(cells)] = cells[np.argsort(-cells[:, 0], kind="stable")]
    return heap


class Tree(Cells):
    def __init__(self, space: Space) -> None:
        self.space, self.closed_bound = space, space.closed_bound
        self._stack = space.matches.new_stack()
        self._heap = as_heap(space.cells, _MAX_OPEN_CELLS)
        self._progress = Progress(len(space.cells), space.closed_bound, 0, -np.inf)

    @property
    def open_cells(self) -> FloatArray:
        return self._heap[: self._progress.open_cells]

    def advance(self, cutoff: float, budget: Budget) -> BestCentre:
        space, motion = self.space, np.empty((3, 4))
        work_limit = _FIRST_SLICE_WORK + self._progress.work + min(self._progress.work, 4_000_000)
        order = Order(
            space.goal, cutoff, work_limit, budget.step_end(), budget.alarm, NO_HORIZON, motion
        )
        self._progress = progress = space.matches.branch(
            self._stack, order, self._heap, self._progress, self._heap[:0]
        )
        self.closed_bound = progress.closed_bound
        return BestCentre(progress.best_centre, motion, progress.best_part)

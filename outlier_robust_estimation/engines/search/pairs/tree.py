"""A branch and bound that takes the highest cell first, which finds a better pose soonest."""

from abc import ABC, abstractmethod

import numpy as np

from ....core.budget import Budget
from ....core.goal import COUNT
from ....core.pose import FloatArray
from .branching import Progress, branch
from .cell import CELL_WIDTH
from .horizon import NO_HORIZON
from .lists import new_stack
from .merging import Merged
from .space import Space

_MAX_OPEN_CELLS = 200_000
_FIRST_SLICE_WORK = 50_000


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
    def advance(self, cutoff: float, budget: Budget) -> tuple[float, FloatArray]:
        """Work for a while, closing cells at `cutoff`. Returns the best centre: score and pose."""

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
    def __init__(self, space: Space, merged: Merged | None = None) -> None:
        self.space, self.closed_bound = space, space.closed_bound
        self._stack = new_stack(space.pairs, space.worth, merged)
        self._heap = as_heap(space.cells, _MAX_OPEN_CELLS)
        self._progress = Progress(len(space.cells), space.closed_bound, 0, -np.inf)

    @property
    def open_cells(self) -> FloatArray:
        return self._heap[: self._progress.open_cells]

    def advance(self, cutoff: float, budget: Budget) -> tuple[float, FloatArray]:
        space, motion = self.space, np.empty((3, 4))
        work_limit = _FIRST_SLICE_WORK + self._progress.work + min(self._progress.work, 4_000_000)
        self._progress = branch(
            self._stack,
            len(space.worth),
            space.translates,
            space.goal,
            self._heap,
            self._progress,
            cutoff,
            work_limit,
            budget.step_end(),
            budget.alarm,
            motion,
            NO_HORIZON,
            self._heap[:0],
        )
        self.closed_bound = self._progress.closed_bound
        return self._progress.best_centre, motion

"""What a branch and bound starts from: the matches, their score, and the cells to search."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ....core.budget import Budget
from ....core.goal import Goal
from ....core.pose import FloatArray
from .branching import Progress
from .cell import HALF_TURNS, WHOLE
from .lists import Stack


class Matches(ABC):
    """A model's matches, in a frame whose identity is the estimate."""

    branch: ClassVar[Callable[..., Progress]]
    """The kernel, which takes what `branch_with` does after the model's own routines."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def new_stack(self) -> Stack:
        """Each thread needs its own."""

    def near(
        self, motions: Sequence[FloatArray], angle: float, shift: float, goal: Goal, budget: Budget
    ) -> "Matches":
        """Fewer, if that pays, with all that can score this close to one of these poses."""
        return self

    def cannot_beat(self, goal: Goal, cutoff: float, budget: Budget) -> bool:
        """Whether that can be shown of every pose with no branching."""
        return False


class Space(NamedTuple):
    matches: Matches
    goal: Goal
    cells: FloatArray
    """Rows of a frontier: a bound, then a cell."""
    closed_bound: float = -np.inf
    """No other pose scores above this."""
    share: float = 1.0
    """Roughly, the part of all rotations that has not been ruled out."""


def root_cells(
    bound: float, low: FloatArray, high: FloatArray, upright: bool = False
) -> FloatArray:
    """Every rotation, or every one about z, with every shift between these corners."""
    tilt, faces = (0, HALF_TURNS[::3]) if upright else (1, HALF_TURNS)
    box = [0, 0, 0, tilt, tilt, 1, *((low + high) / 2), *((high - low) / 2), WHOLE]
    return np.array([[bound, *half_turn, *box] for half_turn in faces])

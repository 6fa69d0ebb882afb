"""What these models share in laying their matches out for the search."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ....core.goal import Goal
from ....core.pose import FloatArray, IndexArray, Mask, Pose
from ....problems import Problem
from ..cells.branching import Progress
from ..cells.frame import Frame
from ..cells.lists import ARM, LENGTH, ORIGIN, SCALE, WORTH, Stack, empty_stack, pad
from ..cells.space import Matches, Space, root_cells
from ..cells.sway import NOTES

Model = TypeVar("Model", bound=Problem)

LARGEST = 1e12
"""In noise bounds. Float32 holds the squares of sums of such lengths."""
# In squared noise bounds: the matches that shape the frame, if there are enough of them.
_FOCUS = 1.5**2


class Sketch(NamedTuple):
    """A model's matches about an estimate."""

    frame: Frame
    table: FloatArray
    """A list with a column for each finite match. LENGTH, WORTH and ORIGIN are left to fill."""
    low: FloatArray
    high: FloatArray
    """The corners of the shifts to search."""
    constants: FloatArray = np.empty(0)
    part: tuple[int, int] = (0, 0)
    """The shape of `Stack.part`."""
    elsewhere: float = -np.inf
    """No pose of the region with another shift has more inliers."""


@dataclass(frozen=True)
class _Table(Matches):
    branch: Callable[..., Progress]  # type: ignore[misc]
    sketch: Sketch

    def __len__(self) -> int:
        return self.sketch.table.shape[1]

    def new_stack(self) -> Stack:
        stack = empty_stack(len(self.sketch.table), len(self))
        stack.matches[:, : len(self)] = self.sketch.table
        pad(stack.matches, 0, len(self))
        notes, part = np.zeros(NOTES), np.zeros(self.sketch.part)
        return stack._replace(constants=self.sketch.constants, notes=notes, part=part)


class Chart(ABC, Generic[Model]):
    """The poses of a problem that are searched. They are fixed once, by the poses first found."""

    branch: Callable[..., Progress]
    region = ""
    """In words, unless they are all."""

    def __init__(self, problem: Model, found: list[Pose]) -> None:
        self.problem = problem

    @abstractmethod
    def sketch(self, estimate: Pose) -> Sketch: ...

    def focus(self, estimate: Pose) -> IndexArray:
        """The rows of the matches that matter most."""
        near = self.problem.squared_residuals(estimate) < _FOCUS
        enough = np.count_nonzero(near) >= self.problem.minimal_size
        return np.flatnonzero(near if enough else self.problem.finite)

    def space_about(
        self, estimate: Pose, goal: Goal, bound: float, worth: Mask
    ) -> tuple[Space, Frame] | None:
        """Only the matches of `worth` add to a count. None if float32 cannot hold the search."""
        problem = self.problem
        with np.errstate(all="ignore"):
            try:
                sketch = self.sketch(estimate)
            except np.linalg.LinAlgError:  # The coordinates overflow.
                return None
            table, reach = sketch.table, np.abs([sketch.low, sketch.high]).max()
            table[LENGTH] = np.hypot.reduce(table[ARM : ARM + 3])
            table[WORTH], table[ORIGIN] = worth[problem.finite], 0
            largest = np.max([np.abs(table).max(), reach, reach * table[SCALE].max()])
        if not (largest < 100 * LARGEST and np.isfinite(sketch.constants).all()):
            return None
        shuffled = np.random.default_rng(0).permutation(table.shape[1])
        matches = _Table(self.branch, sketch._replace(table=table[:, shuffled]))
        cells = root_cells(bound, sketch.low, sketch.high)
        return Space(matches, goal, cells, min(sketch.elsewhere, bound)), sketch.frame


def tame(points: FloatArray) -> Mask:
    """Those within a thousand times the distance from their middle that most of them keep."""
    every = 1 + len(points) // 256
    middle = np.sort(points[::every], axis=0)[len(points[::every]) // 2]
    with np.errstate(all="ignore"):
        x, y, z = np.abs(points - middle).T
    distances = np.maximum(x, np.maximum(y, z))
    usual = np.sort(distances[::every])[len(distances[::every]) * 3 // 4]
    return (distances <= 1e3 * usual) | (usual == 0)


def shrunk(table: FloatArray, sizes: FloatArray) -> FloatArray:
    """Wild matches scaled down to fit. That only lowers their residuals, so a bound still holds."""
    return table / np.maximum(sizes / LARGEST, 1.0)


def right_handed(axes: FloatArray) -> FloatArray:
    return axes * np.sign(np.linalg.det(axes))

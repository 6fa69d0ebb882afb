"""A branch and bound that takes far cells first, so that the open ones close in on the anchors.

Each stage closes what lies beyond a horizon and puts the rest off. Its work is cut into bundles of
cells by counts alone, so the answer does not depend on how many threads run them.
"""

import math
import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....core.budget import Budget
from ....core.pose import FloatArray
from .branching import Order, Progress
from .cell import CELL_WIDTH
from .horizon import Horizon, anchor_at, distances
from .lists import Stack
from .space import Space
from .tree import BestCentre, Cells, as_heap

Map = Callable[..., Iterable[Any]]

# In noise bounds, a smaller horizon than `_LAST` is none.
_LAST, _GRAIN = 0.3, 0.35
_BUNDLES = 8
# A bundle's turn, in passes over its list. Each cell that it leaves costs another such pass.
_PASSES, _LEAST_LIST = 500, 200
# More than the cells that one dive can leave unfinished.
_ROOM = 512


class Pace(NamedTuple):
    ratio: float
    """Each horizon is this share of the last."""
    bundles: int
    """A stage starts with so many, and makes more if they last."""


STEADY, BRISK = Pace(0.4, 4), Pace(0.1, 1)
"""The second suits a search so short that Python's part of each stage and bundle would count."""


class _Report(NamedTuple):
    progress: Progress
    motion: FloatArray
    unfinished: FloatArray
    put_off: FloatArray


@contextmanager
def on_threads(threads: int) -> Iterator[Map]:
    """A `map` that keeps its order."""
    if threads == 1:
        yield map
        return
    with ThreadPoolExecutor(min(threads, _BUNDLES), "proof") as pool:
        yield pool.map


class Shells(Cells):
    def __init__(
        self,
        space: Space,
        motions: list[FloatArray],
        lever: float,
        spread: Map = map,
        pace: Pace = STEADY,
    ) -> None:
        """`motions` are the anchors, and `lever` is how far a turn of one radian moves a source."""
        self.space, self.closed_bound, self.work = space, space.closed_bound, 0
        self.anchors = np.array([anchor_at(motion) for motion in motions])
        self.horizon = Horizon(self.anchors, math.pi, math.inf, 0.0)
        self._motions, self._lever, self._spread, self._pace = motions, lever, spread, pace
        self._bundles: list[FloatArray] = []
        self._later = [space.cells]
        self._stacks: queue.SimpleQueue[Stack] = queue.SimpleQueue()

    @property
    def open_cells(self) -> FloatArray:
        return np.concatenate([*self._bundles, *self._later])

    @property
    def finished(self) -> bool:
        return not (self._bundles or any(map(len, self._later)))

    @property
    def between_stages(self) -> bool:
        return not self._bundles

    def reach(self) -> tuple[float, float]:
        """The angle and the shift within which every open cell lies of some anchor."""
        angles, shifts, _ = distances(self.open_cells, self.anchors, self._lever)
        return float(angles.max(initial=0.0)), float(shifts.max(initial=0.0))

    def begin_stage(self, horizon: Horizon, cutoff: float, budget: Budget) -> None:
        cells = self.open_cells
        angles, shifts, _ = distances(cells, self.anchors, self._lever)
        beyond = ~((angles <= horizon.angle) & (shifts <= horizon.shift))
        self.horizon, self._later, self._bundles = horizon, [cells[~beyond]], []
        if not beyond.any():
            return
        self._bundles = _dealt(cells[beyond], self._pace.bundles)
        self._narrow(float(angles.max()), float(shifts.max()), cutoff, budget)

    def advance(self, cutoff: float, budget: Budget) -> BestCentre:
        if self.between_stages:
            angle, shift = self.reach()
            radius = self._pace.ratio * max(self._lever * angle, shift)
            radius = radius if _LAST < radius < math.inf else 0.0
            self.begin_stage(
                Horizon(self.anchors, radius / self._lever, radius, _GRAIN), cutoff, budget
            )
        running, self._bundles = self._bundles[:_BUNDLES], self._bundles[_BUNDLES:]
        best = BestCentre(-np.inf, np.empty((3, 4)))
        for report in self._spread(partial(self._run, cutoff, budget), running):
            progress, left = report.progress, report.unfinished
            self.closed_bound = max(self.closed_bound, progress.closed_bound)
            self.work += progress.work
            self._later.append(report.put_off)
            self._bundles += _dealt(
                left, 2 if len(self._bundles) < _BUNDLES or len(left) > _ROOM // 8 else 1
            )
            if progress.best_centre > best.score:
                best = BestCentre(progress.best_centre, report.motion, progress.best_part)
        return best

    def _narrow(self, angle: float, shift: float, cutoff: float, budget: Budget) -> None:
        """In the open cells only the near matches score, so a bound on them closes every one."""
        space = self.space
        near = space.matches.near(self._motions, angle, shift, space.goal, budget)
        if near is space.matches:
            return
        self.space, self._stacks = space._replace(matches=near), queue.SimpleQueue()
        if near.cannot_beat(space.goal, cutoff, budget):
            self.closed_bound = max(self.closed_bound, cutoff)
            self._bundles, self._later = [], [space.cells[:0]]

    def _run(self, cutoff: float, budget: Budget, cells: FloatArray) -> _Report:
        space, motion, later = self.space, np.empty((3, 4)), np.empty((_ROOM, 1 + CELL_WIDTH))
        start = Progress(len(cells), -np.inf, 0, -np.inf)
        if budget.spent():
            return _Report(start, motion, cells, later[:0])
        try:
            stack = self._stacks.get_nowait()
        except queue.Empty:
            stack = space.matches.new_stack()
        heap, work = as_heap(cells, _ROOM), _PASSES * (len(space.matches) + _LEAST_LIST)
        order = Order(
            space.goal, cutoff, work, budget.step_end(), budget.alarm, self.horizon, motion
        )
        progress = space.matches.branch(stack, order, heap, start, later)
        self._stacks.put(stack)
        return _Report(
            progress, motion, heap[: progress.open_cells].copy(), later[: progress.put_off].copy()
        )


def _dealt(cells: FloatArray, hands: int) -> list[FloatArray]:
    return [cells[hand::hands] for hand in range(min(hands, len(cells)))]

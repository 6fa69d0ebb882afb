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
from ....core.goal import GAIN
from ....core.pose import FloatArray
from ....kernels.pairs import BOUND, SOURCE, TARGET
from .branching import Progress, branch
from .cell import CELL_WIDTH
from .ellipsoid import is_shrinkable, shrink
from .horizon import Horizon, anchor_at, distances
from .lists import Stack, new_stack
from .merging import Merged, merge
from .space import Space
from .tree import Cells, as_heap

Map = Callable[..., Iterable[Any]]

# Each horizon is this share of the last. In noise bounds, a smaller one than `_LAST` is none.
_RATIO, _LAST, _GRAIN = 0.4, 0.3, 0.35
# In noise bounds: within a smaller horizon, no cell is wide enough for merged matches.
_MERGED_UNTIL = 0.5
_BUNDLES = 8
# A bundle's turn, in passes over its list. Each cell that it leaves costs another such pass.
_PASSES, _LEAST_LIST = 500, 200
# More than the cells that one dive can leave unfinished.
_ROOM = 512
_WORTHWHILE = 0.75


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
        self, space: Space, motions: list[FloatArray], lever: float, spread: Map = map
    ) -> None:
        """`motions` are the anchors, and `lever` is how far a turn of one radian moves a source."""
        self.space, self.closed_bound, self.work = space, space.closed_bound, 0
        self.anchors = np.array([anchor_at(motion) for motion in motions])
        self.horizon = Horizon(self.anchors, math.pi, math.inf, 0.0)
        self._motions, self._lever, self._spread = motions, lever, spread
        self._bundles: list[FloatArray] = []
        self._later = [space.cells]
        self._stacks: queue.SimpleQueue[Stack] | None = None
        self._merged: Merged | None = None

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
        self._bundles = _dealt(cells[beyond], _BUNDLES)
        if self._narrow(float(angles.max()), float(shifts.max()), budget):
            self._try_ellipsoid(cutoff, budget)

    def advance(self, cutoff: float, budget: Budget) -> tuple[float, FloatArray]:
        if self.between_stages:
            angle, shift = self.reach()
            radius = _RATIO * max(self._lever * angle, shift)
            radius = radius if _LAST < radius < math.inf else 0.0
            self.begin_stage(
                Horizon(self.anchors, radius / self._lever, radius, _GRAIN), cutoff, budget
            )
        running, self._bundles = self._bundles[:_BUNDLES], self._bundles[_BUNDLES:]
        best = -np.inf, np.empty((3, 4))
        for report in self._spread(partial(self._run, cutoff, budget), running):
            progress, left = report.progress, report.unfinished
            self.closed_bound = max(self.closed_bound, progress.closed_bound)
            self.work += progress.work
            self._later.append(report.put_off)
            self._bundles += _dealt(
                left, 2 if len(self._bundles) < _BUNDLES or len(left) > _ROOM // 8 else 1
            )
            if progress.best_centre > best[0]:
                best = progress.best_centre, report.motion
        return best

    def _narrow(self, angle: float, shift: float, budget: Budget) -> bool:
        """Drop the matches that no pose this close to an anchor can hold, if enough of them go."""
        space = self.space
        source, target = space.pairs[SOURCE : SOURCE + 3], space.pairs[TARGET : TARGET + 3]
        # A turn moves a source by its length times the chord; the small terms cover rounding.
        swing = (2 * math.sin(angle / 2) + 1e-13) * np.sqrt((source * source).sum(axis=0))
        reach = (swing + shift + space.pairs[BOUND]) * (1 + 1e-9)
        near = np.zeros(len(reach), dtype=bool)
        with np.errstate(over="ignore"):
            for motion in self._motions:
                error = motion[:, :3] @ source + motion[:, 3:] - target
                limit = reach + 1e-14 * np.abs(motion).max()
                near |= ~((error * error).sum(axis=0) > limit * limit)
        merging = space.goal.kind == GAIN and shift > _MERGED_UNTIL
        unchanged = np.count_nonzero(near) > _WORTHWHILE * len(near) and (
            merging or not self._merged
        )
        if self._stacks is not None and unchanged:
            return False
        near[0] |= not near.any()  # A list is never empty.
        self.space = space._replace(
            pairs=space.pairs.compress(near, axis=1), worth=space.worth[near]
        )
        self._merged = merge(self.space.pairs, budget.share(0.5).step_end()) if merging else None
        self._stacks = queue.SimpleQueue()
        return True

    def _try_ellipsoid(self, cutoff: float, budget: Budget) -> None:
        """In the open cells only these matches score, so a bound on them closes every one."""
        space = self.space
        if space.goal.kind == GAIN and is_shrinkable(len(space.worth), cutoff):
            bound, _ = shrink(space.pairs, space.translates, cutoff, cutoff, budget.step_end())
            if bound <= cutoff:
                self.closed_bound = max(self.closed_bound, cutoff)
                self._bundles, self._later = [], [space.cells[:0]]

    def _run(self, cutoff: float, budget: Budget, cells: FloatArray) -> _Report:
        space, motion, later = self.space, np.empty((3, 4)), np.empty((_ROOM, 1 + CELL_WIDTH))
        start = Progress(len(cells), -np.inf, 0, -np.inf)
        if budget.spent():
            return _Report(start, motion, cells, later[:0])
        assert self._stacks is not None
        try:
            stack = self._stacks.get_nowait()
        except queue.Empty:
            stack = new_stack(space.pairs, space.worth, self._merged)
        heap, matches = as_heap(cells, _ROOM), len(space.worth)
        work = _PASSES * (matches + _LEAST_LIST)
        progress = branch(
            stack,
            matches,
            space.translates,
            space.goal,
            heap,
            start,
            cutoff,
            work,
            budget.step_end(),
            budget.alarm,
            motion,
            self.horizon,
            later,
        )
        self._stacks.put(stack)
        return _Report(
            progress, motion, heap[: progress.open_cells].copy(), later[: progress.put_off].copy()
        )


def _dealt(cells: FloatArray, hands: int) -> list[FloatArray]:
    return [cells[hand::hands] for hand in range(min(hands, len(cells)))]

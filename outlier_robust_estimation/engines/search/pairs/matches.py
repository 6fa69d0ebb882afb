"""Point pairs as the branch and bound takes them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.budget import Budget
from ....core.goal import GAIN, Goal
from ....core.pose import FloatArray
from ....kernels.compiled import kernel
from ....kernels.pairs import BOUND, SOURCE, TARGET, point
from ....kernels.vectors import norm, scale, subtract
from ..cells.lists import (
    ARM,
    LENGTH,
    OFFSET,
    ORIGIN,
    ROWS,
    SCALE,
    WORTH,
    Singles,
    Stack,
    empty_stack,
    pad,
    padded,
)
from ..cells.space import Matches
from .branching import branch
from .ellipsoid import is_shrinkable, shrink
from .merging import Merged, merge

# In noise bounds: within a smaller horizon, no cell is wide enough for merged matches.
_MERGED_UNTIL = 0.5
_WORTHWHILE = 0.75


@dataclass(frozen=True)
class Pairs(Matches):
    pairs: FloatArray
    worth: FloatArray
    freedom: int
    merged: Merged | None = None
    is_narrowed: bool = False

    branch = staticmethod(branch)

    def __len__(self) -> int:
        return len(self.worth)

    def new_stack(self) -> Stack:
        """It starts with the list of all matches, and then that of any stand-ins."""
        merged = self.merged
        stack = empty_stack(ROWS, len(self), merged and merged.firsts)
        _fill(stack.matches, 0, merged.members if merged else self.pairs, self.worth)
        if merged:
            _fill(stack.matches, padded(len(self)), merged.stand_ins, merged.worth)
        return stack._replace(freedom=self.freedom)

    def with_stand_ins(self, budget: Budget) -> "Pairs":
        return replace(self, merged=merge(self.pairs, budget.share(0.5).step_end()))

    def near(
        self, motions: Sequence[FloatArray], angle: float, shift: float, goal: Goal, budget: Budget
    ) -> "Pairs":
        source, target = self.pairs[SOURCE : SOURCE + 3], self.pairs[TARGET : TARGET + 3]
        # A turn moves a source by its length times the chord; the small terms cover rounding.
        swing = (2 * math.sin(angle / 2) + 1e-13) * np.sqrt((source * source).sum(axis=0))
        reach = (swing + shift + self.pairs[BOUND]) * (1 + 1e-9)
        near = np.zeros(len(reach), dtype=bool)
        with np.errstate(over="ignore"):
            for motion in motions:
                error = motion[:, :3] @ source + motion[:, 3:] - target
                limit = reach + 1e-14 * np.abs(motion).max()
                near |= ~((error * error).sum(axis=0) > limit * limit)
        merging = goal.kind == GAIN and shift > _MERGED_UNTIL
        most_stay = np.count_nonzero(near) > _WORTHWHILE * len(near)
        if self.is_narrowed and most_stay and (merging or not self.merged):
            return self
        near[0] |= not near.any()  # A list is never empty.
        kept = Pairs(self.pairs.compress(near, axis=1), self.worth[near], self.freedom, None, True)
        return kept.with_stand_ins(budget) if merging else kept

    def cannot_beat(self, goal: Goal, cutoff: float, budget: Budget) -> bool:
        if not (goal.kind == GAIN and is_shrinkable(len(self), cutoff)):
            return False
        return shrink(self.pairs, self.freedom, cutoff, cutoff, budget.step_end())[0] <= cutoff


@kernel
def _fill(matches: Singles, start: int, pairs: FloatArray, worth: FloatArray) -> None:
    for i in range(len(worth)):
        a, b, inverse = point(pairs, SOURCE, i), point(pairs, TARGET, i), 1.0 / pairs[BOUND, i]
        arm, offset = scale(inverse, a), scale(inverse, subtract(a, b))
        for axis in range(3):
            matches[ARM + axis, start + i] = arm[axis]
            matches[OFFSET + axis, start + i] = offset[axis]
        matches[SCALE, start + i] = inverse
        matches[LENGTH, start + i] = norm(arm)
        matches[WORTH, start + i] = worth[i]
        matches[ORIGIN, start + i] = i
    pad(matches, start, len(worth))

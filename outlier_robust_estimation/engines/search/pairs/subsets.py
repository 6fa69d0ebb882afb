"""The bound of a cell with very few undecided matches: fit each subset of them in closed form.

A subset's fit is global, so its score is that of a real pose. Such a cell closes at once, however
large it is, or yields a better pose. This is what closes problems whose optimum is a continuum.
"""

import math

import numpy as np

from ....core.goal import TRIMMED, Goal
from ....kernels.compiled import count_bits, routine
from ....kernels.pairs import Moments, Motion, best_fit
from ....kernels.vectors import IDENTITY, ZERO, add_scaled, norm, subtract, trace
from ..cells.cell import Reach
from ..cells.lists import MatchList, Stack, errors_at, with_match


@routine
def best_subset(
    stack: Stack, listed: MatchList, reach: Reach, goal: Goal, cutoff: float
) -> tuple[float, Motion]:
    """For GAIN and TRIMMED: a bound on the cell, and the pose of the subset that sets it."""
    bound, best = -np.inf, Motion(IDENTITY, ZERO)
    for subset in range(1 << listed.length):
        members = listed.settled.members + count_bits(np.uint64(subset))
        if goal.kind == TRIMMED and members != goal.quorum:
            continue
        perfect = 0.0 if goal.kind == TRIMMED else members
        if perfect <= cutoff:
            bound = max(bound, perfect)
            continue
        sums = listed.settled
        for k in range(listed.length):
            if subset >> k & 1:
                sums = with_match(sums, stack.matches, np.uint64(listed.start + k), 0.0)
        targets = subtract(sums.scale_arm, sums.scale_offset)
        cross = add_scaled(sums.arm_arm, -1.0, sums.offset_arm)
        fit = best_fit(Moments(sums.scale_scale, sums.scale_arm, targets, cross), stack.freedom)
        cost, _, _ = errors_at(sums, add_scaled(fit.rotation, -1.0, IDENTITY), fit.translation)
        # The matches are stored in float32, and the sums that they make are rounded too.
        size = (
            3.0 * math.sqrt(trace(sums.arm_arm))
            + (norm(reach.shift) + norm(reach.half_width)) * math.sqrt(sums.scale_scale)
            + math.sqrt(sums.offset_offset)
        )
        root = max(math.sqrt(max(cost - 1e-15 * (members + 10) * size**2, 0.0)) - 1e-7 * size, 0.0)
        if not perfect - root * root <= bound:
            bound, best = perfect - root * root, fit
    return bound, best

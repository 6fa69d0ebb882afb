"""A warning for a noise bound that leaves most of the true matches out."""

import numpy as np

from ..core.result import Status
from ..estimate.selection import Scored
from ..problems.base import Problem

# Radii, in bounds, and how many times the inliers each must hold. Past the noise the count levels
# off; within it, the count grows at least as the radius does.
_WITH_CONSENSUS = ((3, 3), (10, 10))
# Here the inliers are chance and no measure of growth, and the bound may be wrong by a unit.
_WITHOUT_CONSENSUS = ((3, 3), (10, 3), (30, 3), (100, 3))
_LEAST_NEAR_MISSES = 10
_TIMES_CHANCE = 4
_CROSSED_PAIRS = 2000


def tight_bound_warnings(problem: Problem, found: list[Scored], status: Status) -> tuple[str, ...]:
    """Warn if far more matches just miss the best pose than it holds, or than chance gives."""
    if not found:
        return ()
    best = found[0]
    inliers = int(np.count_nonzero(best.inliers))
    for radius, growth in _WITHOUT_CONSENSUS if status is Status.NO_CONSENSUS else _WITH_CONSENSUS:
        near = int(np.count_nonzero(best.squared <= radius**2)) - inliers
        if near < max(_LEAST_NEAR_MISSES, (growth - 1) * inliers):
            continue
        if near > _TIMES_CHANCE * _expected_by_chance(problem, best, radius):
            return (
                f"noise_bound looks far too tight: the best pose has {inliers} inliers, and "
                f"{near} more matches lie within {radius} times the bound.",
            )
    return ()


def _expected_by_chance(problem: Problem, best: Scored, radius: float) -> float:
    usable = np.flatnonzero(problem.finite)
    first, second = np.random.default_rng(0).choice(usable, (2, _CROSSED_PAIRS))
    crossed = problem.crossed_squared_residuals(best.pose, first, second)[first != second]
    return len(usable) * float(np.mean(crossed <= radius**2))

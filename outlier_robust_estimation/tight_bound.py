"""A warning for a noise bound that leaves most of the true matches out."""

import numpy as np

from .estimate.selection import Scored
from .problems.base import Problem
from .result import Status

_LEAST_NEAR_MISSES = 10
_TIMES_CHANCE = 4
_CROSSED_PAIRS = 2000


def tight_bound_warnings(problem: Problem, found: list[Scored], status: Status) -> tuple[str, ...]:
    """Warn if far more matches just miss the best pose than it holds, or than chance gives."""
    if not found:
        return ()
    best = found[0]
    inliers = int(np.count_nonzero(best.inliers))
    # With no consensus the bound may be wrong by a unit, so look further out.
    for radius in (3, 10, 30, 100) if status is Status.NO_CONSENSUS else (3, 10):
        near = int(np.count_nonzero(best.squared <= radius**2)) - inliers
        # Past the noise, the count levels off. Within it, it grows at least as the radius does.
        if near < max(_LEAST_NEAR_MISSES, (radius - 1) * inliers):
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

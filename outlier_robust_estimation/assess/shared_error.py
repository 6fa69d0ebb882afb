"""How much of the inliers' error is shared by neighbours, and so does not average out."""

import math

import numpy as np

from ..core.pose import FloatArray, Mask, Pose
from ..kernels.neighbours import agreement
from ..problems.base import Problem

# Every pair of the sample is compared, so its size bounds the cost.
_MOST_SAMPLED = 384
# In standard deviations above independent noise: where the allowance starts, and where it is whole.
_SIGNIFICANT, _CERTAIN = 2.5, 3.5
# Near misses for each inlier, between which up to `_BENEFIT` standard deviations are waived.
_FEW_MISSES, _MANY_MISSES, _BENEFIT = 0.05, 0.15, 2.0
PATCH = 6.0
"""The radius of a patch that errs as one, in typical residuals. It is fitted to real scans."""


def inflation(
    problem: Problem, pose: Pose, inliers: Mask, squared: FloatArray, patch: float = PATCH
) -> float:
    """The factor on the covariance: 1, unless neighbouring inliers are seen to err alike.

    The fit absorbs the part of a shared error that harms it, so the residuals can show that there
    is one, but not its size. It is taken to average out over patches, and not over matches.
    `squared` holds every match's squared residual, in units of the noise bound.
    """
    rows = inliers.nonzero()[0]
    count = len(rows)
    sample = (
        rows[np.arange(_MOST_SAMPLED) * count // _MOST_SAMPLED] if count > _MOST_SAMPLED else rows
    )
    if count < 2 or (ends := problem.residual_ends(pose, sample)) is None:
        return 1.0
    # Another memory order would compile the kernel again.
    predicted, measured = map(np.ascontiguousarray, ends)
    bounds = problem.noise_bound[sample]
    significance, correlation, fineness = agreement(predicted, measured, bounds)
    if significance > _SIGNIFICANT - _BENEFIT:
        misses = _near_misses(squared, problem.chance_dimension) / count
        significance += _BENEFIT * _ramp(misses, _FEW_MISSES, _MANY_MISSES)
    if not significance > _SIGNIFICANT:
        return 1.0
    # One over the number of patches. The more alike neighbours are, the wider their error reaches.
    share = min(patch**2 * fineness + correlation**2 / 2, 1.0)
    return 1.0 + _ramp(significance, _SIGNIFICANT, _CERTAIN) * share * (count - 1)


def _near_misses(squared: FloatArray, dimension: int) -> int:
    """Matches within a bound of being inliers, less the wrong ones that fall there by chance.

    Many of them show a matcher that slips along surfaces, as it does alike for neighbours.
    """
    # Chance fills the next shell, out to here, as it fills the first.
    outer = math.pow(2 * 2**dimension - 1, 2 / dimension)
    inside, near, far = (int(np.count_nonzero(squared <= edge)) for edge in (1.0, 4.0, outer))
    return (near - inside) - (far - near)


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)

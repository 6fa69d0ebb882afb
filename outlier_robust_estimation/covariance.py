"""The uncertainty of a pose, from its inliers' residuals."""

import numpy as np

from .pose import FloatArray, Pose
from .problems.base import Linearisation

# A filter takes zero variance for total trust, so noise-free inliers get this much, in bounds².
_LEAST_VARIANCE = 1e-12
UNKNOWN_VARIANCE = 1e9
"""Stands for a direction that the matches do not measure."""


def pose_covariance(pose: Pose, local: Linearisation, squared_error: float) -> FloatArray:
    """6×6, over the translation and then rotations about the target frame's fixed axes."""
    unknowns = len(local.information)
    redundancy = local.equations - unknowns
    variance = max(squared_error / redundancy, _LEAST_VARIANCE) if redundancy > 0 else 1.0
    about_pivot = np.linalg.inv(local.information / variance + np.eye(unknowns) / UNKNOWN_VARIANCE)
    covariance = UNKNOWN_VARIANCE * np.eye(6)
    covariance[-unknowns:, -unknowns:] = about_pivot
    if unknowns == 6:
        x, y, z = pose.translation - local.pivot
        to_origin = np.eye(6)
        to_origin[:3, 3:] = [[0, z, -y], [-z, 0, x], [y, -x, 0]]
        covariance = to_origin @ covariance @ to_origin.T
    return (covariance + covariance.T) / 2

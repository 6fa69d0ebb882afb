"""The frame of a search on point pairs."""

import math

import numpy as np

from ....core.pose import FloatArray, IndexArray, Pose
from ....kernels.pairs import about_z
from ....problems.basis import Basis
from ....problems.point_pairs import PointPairs
from ..cells.frame import Frame

_FOCUS, _LEAST_FOCUS, _LEAST_SHARE = 1.5, 8, 0.12


def frame_about(
    problem: PointPairs, estimate: Pose, columns: IndexArray
) -> tuple[Frame, FloatArray]:
    """Along the sources' principal axes, and these columns of the packed pairs in it."""
    rows = problem.finite.nonzero()[0][columns]
    # If its inliers are many, most cells lie near the estimate, where they part turns from shifts.
    near = rows[problem.squared_residuals(estimate)[rows] < _FOCUS**2]
    rows = near if len(near) >= max(_LEAST_FOCUS, _LEAST_SHARE * len(problem)) else rows
    points = problem.source.take(rows, axis=0)
    origins = np.zeros((2, 3))
    if problem.translates:
        origins[0] = np.ones(len(points)) @ points / len(points)
        # An estimate that rests on wild matches must not drag the frame away from the others.
        targets, reach = problem.target.take(rows, axis=0), 2 * np.abs(points - origins[0]).max()
        image = estimate.rotation @ origins[0] + estimate.translation
        low, high = targets.min(axis=0) - reach, targets.max(axis=0) + reach
        origins[1] = np.fmin(np.fmax(image, low), high)
    unit = problem.packed.unit
    arms = (points - origins[0]) / unit
    basis = Basis(origins, unit, _axes(problem, arms.T @ arms, estimate.rotation))
    lever = math.sqrt(2 / 3 * float(np.vdot(arms, arms)) / len(arms))
    pairs = problem.packed_in(basis).pairs.take(columns, axis=1)
    return Frame(basis, max(lever, 1.0), problem.translates), pairs


def _axes(problem: PointPairs, scatter: FloatArray, rotation: FloatArray) -> FloatArray:
    if (levels := problem.packed.axes) is not None:
        # Only the estimate's heading is taken, so that z stays up whatever its tilt.
        (xx, xy, _), (yx, yy, _), _ = levels[1] @ rotation @ levels[0].T
        return np.array([levels[0], np.array(about_z(xx + yy, xy - yx)) @ levels[1]])
    axes = np.linalg.eigh(scatter)[1].T
    axes[0] *= np.sign(np.linalg.det(axes))
    return np.array([axes, axes @ rotation.T])

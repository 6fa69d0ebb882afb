"""Motions that the inliers barely feel."""

import numpy as np

from ..core.pose import FloatArray

LEAST_STIFFNESS = 0.25
"""For each inlier. With less, a turn of one radian moves it by under half of its noise bound."""


def free_translation(information: FloatArray) -> str:
    """Name a direction that is held far more weakly than another, or return an empty string."""
    if len(information) < 6:
        return ""
    stiffness, axes = np.linalg.eigh(information[:3, :3])
    return translation_along(axes[:, 0]) if stiffness[0] <= 1e-3 * stiffness[-1] else ""


def free_rotation(information: FloatArray, inliers: int) -> str:
    """Name a free axis, or return an empty string. The translation must not be free."""
    turning = information[-3:, -3:]
    if len(information) == 6:
        sliding, coupling = information[:3, :3], information[:3, 3:]
        turning = turning - coupling.T @ np.linalg.solve(sliding, coupling)
    if not np.isfinite(turning).all():
        return "some rotation"  # The weights overflowed, so nothing is known to hold it.
    least = LEAST_STIFFNESS * inliers
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = turning.tolist()
    volume = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    size = xx + yy + zz
    if volume > (least + 1e-12 * size) * size * size / 4:
        return ""  # The two larger eigenvalues have a product of at most size² / 4.
    stiffness, axes = np.linalg.eigh(turning)
    return rotation_about(axes[:, 0]) if stiffness[0] <= least else ""


def translation_along(axis: FloatArray) -> str:
    return f"translation along {_direction(axis)}"


def rotation_about(axis: FloatArray) -> str:
    return f"rotation about {_direction(axis)}"


def _direction(axis: FloatArray) -> str:
    axis = axis * np.sign(axis[np.argmax(np.abs(axis))]) / np.linalg.norm(axis)
    return "({:.2f}, {:.2f}, {:.2f})".format(*(np.round(axis, 2) + 0.0))

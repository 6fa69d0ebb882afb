"""What users say of the camera: its matrix, and the region that it lies in."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...core.pose import FloatArray
from ..arguments import real_array
from ..ball import Ball

CAMERA_MATRIX = np.array([[500.0, 0, 320], [0, 500.0, 240], [0, 0, 1]])
"""Of the seeded scene."""


def describe_region(region: Ball) -> str:
    return (
        f"any rotation, with the camera {region} in the source frame; "
        "residuals are angles to the bearings, so points behind the camera are outliers"
    )


def checked_ball(region: tuple[ArrayLike, float]) -> Ball:
    wanted = "camera_region must be (centre, radius): three finite numbers, and a positive one"
    try:
        centre, radius = (real_array("camera_region", part) for part in region)
    except (TypeError, ValueError):
        raise ValueError(f"{wanted}, not {region!r}") from None
    if (
        centre.shape != (3,)
        or radius.ndim
        or not (np.isfinite(centre).all() and 0 < radius < np.inf)
    ):
        raise ValueError(f"{wanted}, not {region!r}")
    return Ball(centre, float(radius))


def checked_camera_matrix(values: ArrayLike) -> FloatArray:
    matrix = real_array("camera_matrix", values)
    if matrix.shape not in ((3, 3), (9,)):
        raise ValueError(f"camera_matrix must have shape (3, 3), not {matrix.shape}")
    matrix = matrix.reshape(3, 3)
    upper = np.isfinite(matrix).all() and not np.tril(matrix, -1).any()
    if not (upper and matrix[0, 0] > 0 and matrix[1, 1] > 0 and matrix[2, 2] == 1):
        raise ValueError(
            "camera_matrix must be [[fx, s, cx], [0, fy, cy], [0, 0, 1]] with positive focal "
            f"lengths, not {matrix.tolist()}"
        )
    return matrix


def matrix_of_intrinsics(intrinsics: Sequence[float]) -> FloatArray:
    if not any(intrinsics):
        raise ValueError("the matches are pixels, so intrinsics must be set to fx, fy, cx, cy")
    fx, fy, cx, cy = intrinsics
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])


def region_of_parameter(values: Sequence[float]) -> tuple[ArrayLike, float] | None:
    """x, y, z and a radius; all zero if there is none."""
    return (values[:3], values[3]) if any(values) else None

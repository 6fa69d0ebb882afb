"""Checks on the clouds and the lengths that users give."""

import contextlib
import math
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray, Pose
from ..core.result import Hypothesis

Viewpoint = ArrayLike | Literal[False] | None
"""Where the sensor stood; False for a map or a model; None to have it guessed."""

# Against running out of memory: as doubles, these take 1.2 GB.
MAX_POINTS = 50_000_000
ALL_RANGES = (0.0, math.inf)
# More columns than any sensor's fields: the array is transposed, or no cloud.
MOST_COLUMNS = 16
# A rotation that was written with two decimals is off by up to this.
_ROUNDED = 0.02


def checked_ranges(min_range: float, max_range: float) -> tuple[float, float]:
    for name, value in (("min_range", min_range), ("max_range", max_range)):
        if isinstance(value, bool) or not (isinstance(value, Real) and value >= 0):
            raise ValueError(f"{name} must be a distance of zero or more, not {value!r}")
    if min_range >= max_range:
        raise ValueError(f"min_range {min_range:g} must be below max_range {max_range:g}")
    return float(min_range), float(max_range)


def checked_viewpoint(viewpoint: Viewpoint) -> FloatArray | None:
    """Where the sensor stood, or would have stood if the guess finds one."""
    if viewpoint is None:
        return np.zeros(3)
    if viewpoint is False or viewpoint is np.False_:
        return None
    with contextlib.suppress(TypeError, ValueError):
        place = np.array(viewpoint, dtype=np.float64)
        if place.shape == (3,) and (np.abs(place) < 1e30).all():
            return place
    raise ValueError(f"viewpoint must be three finite numbers, or False, not {viewpoint!r}")


def checked_guess(guess: ArrayLike | Hypothesis) -> Pose:
    if isinstance(guess, Hypothesis | Pose):
        guess = np.vstack([np.column_stack([guess.rotation, guess.translation]), [0, 0, 0, 1]])
    try:
        matrix = np.array(guess, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (4, 4) or not (np.abs(matrix) < 1e30).all():
        raise ValueError("guess must be a 4×4 matrix of finite numbers, or a Hypothesis")
    left, lengths, right = np.linalg.svd(matrix[:3, :3])
    errors = np.append(lengths, matrix[3]) - (1, 1, 1, 0, 0, 0, 1)
    if np.abs(errors).max() > _ROUNDED or np.linalg.det(left @ right) < 0:
        raise ValueError("guess must be a rigid motion: a rotation and a shift, above 0 0 0 1")
    return Pose(left @ right, matrix[:3, 3])


def checked_length(name: str, value: float) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 < value < math.inf):
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
    return float(value)


def checked_cloud(name: str, cloud: ArrayLike) -> np.ndarray:
    """One row a point. An organised cloud is flattened, and columns after z are dropped.

    Two columns lie in the plane z = 0.
    """
    try:
        array = np.asanyarray(cloud)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if array.size == 0:
        return np.empty((0, 3))
    if array.ndim not in (2, 3) or not 2 <= array.shape[-1] <= MOST_COLUMNS:
        raise ValueError(f"{name} must have shape (n, 3) or (n, 2), not {array.shape}")
    if (count := array.size // array.shape[-1]) > MAX_POINTS:
        raise ValueError(
            f"{name} has {count:,} points, over the limit of {MAX_POINTS:,}: thin it or crop it"
        )
    rows = array.reshape(count, -1)
    return rows[:, :3] if rows.shape[1] > 2 else np.ma.hstack([rows, np.zeros((count, 1))])


def valid_points(points: np.ndarray) -> FloatArray:
    """Without the rows that stand for no return."""
    plain = np.ma.filled(points.astype(np.float64), np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        squared = np.einsum("ij,ij->i", plain, plain)
        return plain.compress((squared > 0) & (squared < 1e60), axis=0)


def is_flat(points: np.ndarray) -> bool:
    """Whether it has returns, and each has z = 0. A few rows show that most clouds do not."""
    if valid_points(points[:: 1 + len(points) // 16])[:, 2].any():
        return False
    heights = valid_points(points)[:, 2]
    return bool(len(heights)) and not heights.any()

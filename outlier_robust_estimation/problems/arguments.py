"""Checks on the arrays that users hand to a problem."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray

MAX_MATCHES = 100_000
_LEAST_BOUND = 1e-153


def real_array(name: str, values: ArrayLike) -> FloatArray:
    """A float64 copy, so that the caller may reuse the original during a solve. Masked is NaN."""
    parts = values if isinstance(values, list | tuple) else (values,)
    masked = any(isinstance(part, np.ma.MaskedArray) for part in parts)
    try:
        array = np.ma.asarray(values) if masked else np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if masked:
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return np.array(array, dtype=np.float64, order="C")


def without_channel_axis(array: FloatArray) -> FloatArray:
    """OpenCV holds n points as (n, 1, 2) or (n, 1, 3)."""
    return array[:, 0] if array.ndim == 3 and array.shape[1] == 1 else array


def rows(
    name: str, values: ArrayLike, shape: tuple[int, ...] = (3,), count: int | None = None
) -> FloatArray:
    """One row of this shape per match; `count` rows, if given."""
    array = real_array(name, values)
    if array.shape[1:] == (1, *shape):
        array = without_channel_axis(array)
    if array.shape[1:] != shape:
        wanted = ", ".join(map(str, ("n", *shape)))
        raise ValueError(f"{name} must have shape ({wanted}), not {array.shape}")
    if count is not None and len(array) != count:
        raise ValueError(f"{name} has {len(array)} rows, but there are {count} matches")
    if len(array) == 0:
        raise ValueError(f"{name} is empty: there are no matches")
    if len(array) > MAX_MATCHES:
        raise ValueError(
            f"{name} has {len(array):,} matches, over the limit of {MAX_MATCHES:,}: "
            "send a random subset"
        )
    return array


def noise_bounds(values: ArrayLike, count: int) -> FloatArray:
    """One bound per match. A per-match bound of NaN or inf makes that match an outlier."""
    bounds = real_array("noise_bound", values)
    if bounds.ndim == 0:
        if not 0 < bounds < np.inf:
            raise ValueError(f"noise_bound must be positive and finite, not {bounds}")
        return _representable(np.full(count, bounds))
    if bounds.shape != (count,):
        raise ValueError(
            f"noise_bound must be a scalar or one value for each of {count} matches, "
            f"not shape {bounds.shape}"
        )
    wrong = np.flatnonzero(np.isfinite(bounds) & (bounds <= 0))
    if len(wrong):
        raise ValueError(f"noise_bound must be positive, but row {wrong[0]} is {bounds[wrong[0]]}")
    return _representable(bounds)


def _representable(bounds: FloatArray) -> FloatArray:
    """A few tiny bounds only make outliers, but if most are, their weights cannot be summed."""
    least = _LEAST_BOUND * math.sqrt(len(bounds))
    if 2 * np.count_nonzero(bounds < least) > np.count_nonzero(np.isfinite(bounds)):
        raise ValueError(
            f"noise_bound is under {least:.0e}, where the sum of 1 / noise_bound² overflows: "
            "give the matches in a smaller unit"
        )
    return bounds

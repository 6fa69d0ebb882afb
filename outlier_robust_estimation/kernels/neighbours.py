"""Whether matches that lie near each other have like residuals."""

import math

import numpy as np

from ..core.pose import FloatArray
from .compiled import inlined, kernel
from .vectors import Vector, dot, subtract

# Neighbours lie within this many typical residuals, or further where matches are too sparse for it.
_REACH = 5.0
# The least squared reach, in the matches' squared radius over their number.
_SPARSE_REACH = 12.0


@kernel
def agreement(
    predicted: FloatArray, measured: FloatArray, bounds: FloatArray
) -> tuple[float, float, float]:
    """Moran's test of the residuals, each of which lies midway between its two ends.

    Returns how many standard deviations their agreement stands above that of independent noise,
    the correlation of neighbours, and the mean squared residual over the matches' squared radius.
    """
    count = len(bounds)
    places, errors = np.empty((3, count)), np.empty((3, count))
    noise = power = extent = 0.0
    for axis in range(3):
        centre = 0.0
        for i in range(count):
            residual = measured[i, axis] - predicted[i, axis]
            places[axis, i] = predicted[i, axis] + residual / 2
            errors[axis, i] = residual / bounds[i]
            centre += places[axis, i] / count
            noise += residual**2 / count
            power += errors[axis, i] ** 2 / count
        for i in range(count):
            extent += (places[axis, i] - centre) ** 2 / count

    falloff = 1.0 / max(_REACH**2 * noise, _SPARSE_REACH * extent / count)
    weights = total = variance = 0.0
    for i in range(count):
        place, error = _column(places, i), _column(errors, i)
        for j in range(i):
            apart, product = subtract(place, _column(places, j)), dot(error, _column(errors, j))
            nearness = 1.0 - falloff * dot(apart, apart)
            weight = nearness * nearness if nearness > 0.0 else 0.0
            weights += weight
            total += weight * product
            variance += (weight * product) * (weight * product)
    if not variance > 0.0:
        return 0.0, 0.0, 0.0
    return total / math.sqrt(variance), total / (weights * power), noise / extent


@inlined
def _column(array: FloatArray, index: int) -> Vector:
    at = np.uint64(index)
    return array[0, at], array[1, at], array[2, at]

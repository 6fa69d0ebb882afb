"""A cell's part of the shapes' coefficients: those of a box that sum to one.

Each halving is of the widest coefficient, so a part's number is all that must be stored. Its
corners are binary fractions, and so are exact.
"""

import math

import numpy as np

from ....core.pose import FloatArray
from ....kernels.compiled import leaf

LAST_HALVED = 2.0**50
"""A float cannot number the halves of a later part."""


@leaf
def fill_box(part: float, weights: FloatArray, low: FloatArray, high: FloatArray) -> None:
    """`weights` is how far each coefficient moves the keypoints."""
    count, path = len(weights), np.int64(part)
    for k in range(count):
        low[k], high[k] = 1.0 if count == 1 else 0.0, 1.0
    for level in range(math.frexp(part)[1] - 2, -1, -1):
        widest = 0
        for k in range(count):
            if weights[k] * (high[k] - low[k]) > weights[widest] * (high[widest] - low[widest]):
                widest = k
        middle = 0.5 * (low[widest] + high[widest])
        if path >> level & 1:
            low[widest] = middle
        else:
            high[widest] = middle
        _tighten(low, high)


@leaf
def _tighten(low: FloatArray, high: FloatArray) -> None:
    """To the values that the other coefficients can make up to one."""
    spare, excess = 1.0, -1.0
    for k in range(len(low)):
        spare, excess = spare - low[k], excess + high[k]
    for k in range(len(low)):
        low[k], high[k] = max(low[k], high[k] - excess), min(high[k], low[k] + spare)


@leaf
def fill_centre(low: FloatArray, high: FloatArray, centre: FloatArray) -> None:
    """Where the box's diagonal sums to one."""
    spare, room = 1.0, 0.0
    for k in range(len(low)):
        spare, room = spare - low[k], room + high[k] - low[k]
    for k in range(len(low)):
        centre[k] = low[k] + (spare / room if room > 0.0 else 0.0) * (high[k] - low[k])


@leaf
def most_rise(slopes: FloatArray, low: FloatArray, centre: FloatArray, high: FloatArray) -> float:
    """A bound on slopes · (c − centre). The steps sum to zero, so any level may be taken off."""
    least = math.inf
    for level in slopes:
        rise = 0.0
        for k in range(len(slopes)):
            slope = slopes[k] - level
            rise += slope * ((high[k] if slope > 0.0 else low[k]) - centre[k])
        least = min(least, rise)
    return least

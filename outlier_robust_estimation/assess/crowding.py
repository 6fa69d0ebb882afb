"""The gain of matches that crowd together, which is less evidence than its sum."""

import math

import numpy as np

from ..core.pose import FloatArray, Mask
from ..kernels.compiled import kernel

# In noise bounds: about as far as two descriptors share their surroundings.
_NEIGHBOURHOOD = 5.0
# Beyond these counts, evenly spaced samples stand for the inliers and for their neighbours.
_MOST_SUMMED, _MOST_COUNTED = 128, 512


@kernel
def gains(
    places: FloatArray, bounds: FloatArray, squared: FloatArray, among: Mask
) -> tuple[int, float, float]:
    """Of the inliers among these rows: their number, Σ (1 − r²), and Σ (1 − r²) / √N.

    N counts an inlier and its neighbours. Where `places` is empty, there are none.
    """
    inliers, total, plain = np.empty(len(squared), np.int64), 0, 0.0
    for row in range(len(squared)):
        if among[row] and squared[row] <= 1.0:
            inliers[total], total, plain = row, total + 1, plain + 1.0 - squared[row]
    if len(places) == 0:
        return total, plain, plain
    summed, counted = min(total, _MOST_SUMMED), min(total, _MOST_COUNTED)
    x, y, z, bound = np.empty(counted), np.empty(counted), np.empty(counted), np.empty(counted)
    for k in range(counted):
        row = inliers[k * total // counted]
        x[k], y[k], z[k], bound[k] = places[row, 0], places[row, 1], places[row, 2], bounds[row]
    gain = 0.0
    for step in range(summed):
        k, near = step * counted // summed, 0.0
        for j in range(counted):
            reach = 0.5 * _NEIGHBOURHOOD * (bound[j] + bound[k])
            apart = (x[j] - x[k]) ** 2 + (y[j] - y[k]) ** 2 + (z[j] - z[k]) ** 2
            near += 1.0 if apart <= reach * reach else 0.0
        crowd = 1.0 + max(near - 1.0, 0.0) * total / counted
        gain += (1.0 - squared[inliers[k * total // counted]]) / math.sqrt(crowd)
    return total, plain, gain * total / max(summed, 1)

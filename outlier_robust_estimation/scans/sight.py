"""The space that a sensor saw to be free. Lengths are in voxels."""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, IndexArray, Mask

# A direction's cell is this wide at the median range, and no finer than so many to a half turn.
_CELL, _MOST_ROWS = 1.5, 360
# A sensor stands within this many of the cloud's radii of it, and sees most of it unhidden.
_FARTHEST_SENSOR, _MOST_HIDDEN = 4.0, 0.35
_CLEARANCE, _UPRIGHT = 3.0, 0.75
_POLAR_AXES = np.array([[1, 0, 0], [0, 0.6, -0.8], [0, 0.8, 0.6]])


class Sight(NamedTuple):
    sensor: FloatArray
    free: FloatArray
    """By latitude and longitude: the range up to which nothing was seen; zero if unknown."""

    def sees_through(self, points: FloatArray) -> Mask:
        """Which points lie in free space."""
        cells, ranges = _directions(points - self.sensor, len(self.free))
        return ranges < self.free.ravel()[cells] - _CLEARANCE


def sight_of(points: FloatArray, sensor: FloatArray) -> Sight | None:
    """None unless the cloud looks as if it had been seen from there, as a map does not."""
    if not len(points):
        return None
    sample = points[:: 1 + len(points) // 512]
    radius, distance = (np.median(np.linalg.norm(sample - at, axis=1)) for at in (0, sensor))
    if not distance < _FARTHEST_SENSOR * radius:
        return None
    # By REP 103 a sensor looks along x or z. A cloud that stands on y is an upright model.
    ahead = (sample - sensor) / np.linalg.norm(sample - sensor, axis=1)[:, None].clip(min=1e-9)
    if ahead[:, 1].mean() > _UPRIGHT:
        return None
    rows = min(max(round(math.pi * distance / _CELL), 8), _MOST_ROWS)
    cells, ranges = _directions(points - sensor, rows)
    nearest = np.full(2 * rows * rows, np.inf)
    np.minimum.at(nearest, cells, ranges)
    if np.mean(ranges > 1.3 * nearest[cells] + 2 * _CLEARANCE) > _MOST_HIDDEN:
        return None
    # At an edge a direction holds both near and far, so each takes the least of those beside it.
    image = nearest.reshape(rows, 2 * rows)
    least = image
    for axis in range(2):
        least = np.minimum(least, np.minimum(np.roll(least, 1, axis), np.roll(least, -1, axis)))
    return Sight(sensor, np.where(image < np.inf, least, 0.0))


def _directions(offsets: FloatArray, rows: int) -> tuple[IndexArray, FloatArray]:
    """The poles lie along a diagonal that neither a level lidar nor a camera sees much of."""
    x, y, z = _POLAR_AXES @ offsets.T
    level = np.hypot(x, y)
    row = np.minimum(np.arctan2(level, z) * (rows / math.pi), rows - 1).astype(np.int64)
    column = np.minimum((np.arctan2(y, x) + math.pi) * (rows / math.pi), 2 * rows - 1)
    return row * 2 * rows + column.astype(np.int64), np.hypot(level, z)

"""The space that a sensor saw to be free, and whether there was one. Lengths are in voxels."""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, IndexArray, Mask

# A direction's cell is this wide at the median range, so that a surface leaves no holes in the
# image, and no finer than so many to a half turn, so that the image stays small.
_CELL, _MOST_ROWS = 1.5, 360
# Against noise and thinning: a point is in free space only this far before what was seen.
_CLEARANCE = 3.0
# Against clouds in a far frame, such as UTM. Of 180 real scans, one has its sensor farther off.
_FARTHEST_SENSOR = 4.0
# Against a wide map: the share behind a nearer point. Real scans reach 0.27, by their edges.
_MOST_HIDDEN = 0.35
# Against a small map: the share behind a whole patch. Real scans reach 0.14; rooms start at 0.19.
_MOST_COVERED = 0.18
# Against a model that stands on y: the mean ray's part along y, and the farthest range over the
# nearest. The Stanford models are under 4.2 deep, and lidars' scans over 7.6.
_UPRIGHT, _SHALLOW = 0.75, 5.5
_POLAR_AXES = np.array([[1, 0, 0], [0, 0.6, -0.8], [0, 0.8, 0.6]])


class Sight(NamedTuple):
    sensor: FloatArray
    free: FloatArray
    """By latitude and longitude: the range up to which nothing was seen; zero if unknown."""
    possible: bool
    """Whether a sensor here could have seen the cloud at all."""
    likely: bool
    """Whether it looks as if one did, and not like a map or a model."""

    def sees_through(self, points: FloatArray) -> Mask:
        """Which points lie in free space."""
        cells, ranges = _directions(points - self.sensor, len(self.free))
        return ranges < self.free.ravel()[cells] - _CLEARANCE


def sight_from(sensor: FloatArray, points: FloatArray) -> Sight:
    """`points` lie about their own middle, and there is at least one."""
    sample = points[:: 1 + len(points) // 512]
    radius, distance = (_median(np.linalg.norm(sample - at, axis=1)) for at in (0, sensor))
    rows = min(max(round(math.pi * distance / _CELL), 8), _MOST_ROWS)
    cells, ranges = _directions(points - sensor, rows)
    nearest = np.full(2 * rows * rows, np.inf)
    np.minimum.at(nearest, cells, ranges)
    image = nearest.reshape(rows, 2 * rows)
    # At an edge a direction holds both near and far, so each takes the least of those beside it.
    free = np.where(image < np.inf, _of_neighbours(np.minimum, image), 0.0)
    hidden = np.mean(ranges > 1.3 * nearest[cells] + 2 * _CLEARANCE)
    covered = np.mean(ranges > _of_neighbours(np.maximum, image).ravel()[cells] + _CLEARANCE)
    possible = bool(distance < _FARTHEST_SENSOR * radius and hidden <= _MOST_HIDDEN)
    likely = possible and covered <= _MOST_COVERED and not _is_upright(sample - sensor)
    return Sight(sensor, free, possible, bool(likely))


def _median(values: FloatArray) -> float:
    """numpy's own spends most of its time on its checks."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _of_neighbours(extreme: np.ufunc, image: FloatArray) -> FloatArray:
    for _ in range(2):
        wrapped = np.concatenate([image[-1:], image, image[:1]])
        image = extreme(image, extreme(wrapped[:-2], wrapped[2:])).T
    return image


def _is_upright(offsets: FloatArray) -> bool:
    ranges = np.linalg.norm(offsets, axis=1).clip(min=1e-9)
    if np.mean(offsets[:, 1] / ranges) <= _UPRIGHT:
        return False
    near, far = np.percentile(ranges, [1, 99])
    return bool(far < _SHALLOW * near)


def _directions(offsets: FloatArray, rows: int) -> tuple[IndexArray, FloatArray]:
    """The poles lie along a diagonal that neither a level lidar nor a camera sees much of."""
    x, y, z = _POLAR_AXES @ offsets.T
    level = np.hypot(x, y)
    row = np.minimum(np.arctan2(level, z) * (rows / math.pi), rows - 1).astype(np.int64)
    column = np.minimum((np.arctan2(y, x) + math.pi) * (rows / math.pi), 2 * rows - 1)
    return row * 2 * rows + column.astype(np.int64), np.hypot(level, z)

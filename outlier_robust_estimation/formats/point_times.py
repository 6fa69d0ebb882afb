"""When each point of a scan was measured, as far as its message says."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..core.pose import FloatArray
from .cloud import numbers_in
from .laser import returns_of

# As Velodyne, Ouster, Livox, Hesai, RoboSense and Nebula call it, and then as converters do.
_NAMES = ("time", "t", "timestamp", "offset_time", "time_stamp", "timestamps", "time_offset", "ts")
# A sweep takes between these seconds. Only one of the units can bring a span within them.
_SHORTEST, _LONGEST, _UNITS = 0.002, 0.8, (1.0, 1e-3, 1e-6, 1e-9)
_SAMPLE = 500
# A laser that covers this share of a turn may begin its sweep anywhere in its array.
_WHOLE_TURN = 0.95


class PointTimes(NamedTuple):
    phases: FloatArray
    """Of each point, from -0.5 at the sweep's start to 0.5 at its end."""
    seconds: float
    """How long the sweep took."""
    middle: float
    """The seconds from the stamp to the sweep's middle."""
    is_dated: bool
    """Whether each point has its time on the stamp's clock. If not, `middle` is a guess."""
    is_ordered: bool = True
    """Whether the driver has said in which order the points came. A laser's driver may not."""
    is_whole_turn: bool = False

    def middle_with(self, delay: float) -> float:
        """`middle`, if the points are so many sweeps older than their message says."""
        return self.middle - delay * self.seconds


def laser_times(scan: Any) -> PointTimes | None:
    """Of the returns, by the message's definition, which many drivers do not follow."""
    count = len(scan.ranges)
    turns = count * abs(scan.angle_increment) / math.tau
    stated = count * abs(scan.time_increment), min(turns, 1.0) * scan.scan_time
    seconds = next((float(each) for each in stated if _SHORTEST <= each <= _LONGEST), 0.0)
    if not seconds:
        return None
    phases = (returns_of(scan) + 0.5) / count - 0.5
    return PointTimes(phases, seconds, seconds / 2, False, False, turns >= _WHOLE_TURN)


def cloud_times(cloud: Any, points: FloatArray) -> PointTimes | None:
    """Drivers differ in the unit and the origin, even for one name, so the values show both."""
    fields = {field.name.lower(): field for field in cloud.fields}
    for name in _NAMES:
        if name in fields and len(points):
            try:
                values = numbers_in(cloud, fields[name])
            except ValueError:
                continue  # The scan is of use without its times.
            stamp = cloud.header.stamp
            if times := _times_of(values, points, stamp.sec + 1e-9 * stamp.nanosec):
                return times
    return None


def _times_of(values: FloatArray, points: FloatArray, stamp: float) -> PointTimes | None:
    # A point with no return may have any time.
    rows = spread_rows(len(values), _SAMPLE)
    reach, sample = np.abs(points.take(rows, axis=0)).dot(np.ones(3)), values[rows]
    sample = np.sort(sample[(reach > 0) & (reach < math.inf) & np.isfinite(sample)])
    if not len(sample):
        return None
    strays = len(sample) // 400
    first, last = float(sample[strays]), float(sample[-1 - strays])
    unit = next((each for each in _UNITS if _SHORTEST <= (last - first) * each <= _LONGEST), 0.0)
    if not unit:
        return None
    centre, seconds = (first + last) / 2, (last - first) * unit
    with np.errstate(over="ignore", invalid="ignore"):
        phases = (values - centre) * (1 / (last - first))
    for middle in (centre * unit, centre * unit - stamp):
        if abs(middle) <= 1.5 * seconds:
            return PointTimes(phases, seconds, middle, is_dated=True)
    return PointTimes(phases, seconds, seconds / 2, is_dated=False)


def spread_rows(count: int, most: int) -> np.ndarray:
    """Evenly, but with no stride, which could fall into step with a lidar's rings."""
    if count <= most:
        return np.arange(count)
    return (_spread(most) * count).astype(np.int64)


@functools.cache
def _spread(count: int) -> FloatArray:
    steps = np.arange(count)
    return (steps + steps * ((math.sqrt(5) - 1) / 2) % 1) / count

"""LaserScan to points and back, for rclpy's messages and for those read from a bag."""

import math
from typing import Any

import numpy as np

from ..core.pose import FloatArray, IndexArray
from .cloud import Make


def decode_laser(scan: Any) -> FloatArray:
    """The returns as (n, 3), with z = 0."""
    first, step, count = float(scan.angle_min), float(scan.angle_increment), len(scan.ranges)
    if not (math.isfinite(first) and 0 < abs(step) < math.pi):
        raise ValueError(f"the laser's angle_min is {first:g} and its angle_increment {step:g}")
    if count * abs(step) > 1.1 * math.tau:
        raise ValueError(
            f"the laser's {count} steps of {step:g} make more than a turn; "
            "angle_increment must be in radians"
        )
    rays = returns_of(scan)
    angles, ranges = first + step * rays, np.asarray(scan.ranges)[rays].astype(np.float64)
    return np.column_stack([ranges * np.cos(angles), ranges * np.sin(angles), 0 * ranges])


def returns_of(scan: Any) -> IndexArray:
    """The rays that have one. REP 117's special ranges are no returns."""
    with np.errstate(invalid="ignore"):
        ranges = np.asarray(scan.ranges, dtype=np.float64)
    # Many drivers give range_max itself for no return.
    near, far = (ranges < scan.range_min) | (ranges <= 0), ranges >= scan.range_max
    valid = np.isfinite(ranges) & ~near & ~far
    if not valid.any():
        raise ValueError(
            f"none of the laser's {len(ranges)} ranges is a return: {near.sum()} are under "
            f"range_min {scan.range_min:g}, {(far & ~near).sum()} reach range_max "
            f"{scan.range_max:g}, and {np.isnan(ranges).sum()} are NaN"
        )
    return np.flatnonzero(valid)


def encode_laser(make: Make, header: Any, ranges: FloatArray, first: float, step: float) -> Any:
    return make(
        "sensor_msgs/LaserScan",
        header=header,
        angle_min=first,
        angle_max=first + step * (len(ranges) - 1),
        angle_increment=step,
        time_increment=0.0,
        scan_time=0.0,
        range_min=0.05,
        range_max=30.0,
        ranges=ranges.astype(np.float32),
        intensities=np.empty(0, np.float32),
    )

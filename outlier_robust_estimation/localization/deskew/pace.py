"""Where a sensor's last scan was, and how fast the sensor moves."""

from typing import NamedTuple

import numpy as np

from ...core.pose import IDENTITY, Pose, chained, inverse
from ..frames.rigid import difference
from .path import OdometryPath

# Seconds for which a pose and a pace say where the next scan is.
_RECENT = 1.0
# The seconds between two scans, until two have come.
_USUAL_PERIOD = 0.1


class Origin(NamedTuple):
    """A view's pose in the map, from which a scan is sought."""

    pose: Pose
    seconds_ago: float
    is_accepted: bool
    """Whether it is a pose, or a user's guess. If not, it is only the best hypothesis."""


class Pace:
    def __init__(self) -> None:
        self.twist = np.zeros(6)
        """A second's shift and rotation vector, in the sensor's frame."""
        self.period = _USUAL_PERIOD
        self._last: tuple[int, Pose, bool] | None = None

    def origin(self, stamp: int) -> Origin | None:
        if not self._last:
            return None
        before, pose, is_accepted = self._last
        seconds = (stamp - before) / 1e9
        return Origin(pose, seconds, is_accepted) if 0 < seconds <= _RECENT else None

    def note(
        self, stamp: int, pose: Pose | None, is_accepted: bool, odometry: OdometryPath | None
    ) -> None:
        last, self._last = self.origin(stamp), (stamp, pose, is_accepted) if pose else None
        self.period = last.seconds_ago if last else _USUAL_PERIOD
        if not (pose and is_accepted):
            self.twist = np.zeros(6)
        elif last and last.is_accepted:
            self.twist = difference(chained(inverse(last.pose), pose), IDENTITY) / self.period
        elif odometry:
            self.twist = difference(odometry.step(0.0, self.period), IDENTITY) / self.period

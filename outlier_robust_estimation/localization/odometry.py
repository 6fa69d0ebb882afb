"""A robot's odometry, at any stamp that its messages cover."""

import bisect
import math
from operator import attrgetter
from typing import Any, NamedTuple

from ..core.pose import Pose
from ..stream.frames import nanoseconds
from .rigid import pose_from

_TOLERANCE_SECONDS = 0.02
"""So far from a message, its pose may stand in where nothing can be interpolated."""
_LONGEST_GAP_SECONDS = 1.0
_STAMP = attrgetter("stamp")


class Reading(NamedTuple):
    stamp: int
    """Nanoseconds."""
    frame_ids: tuple[str, str]
    pose: Pose


class Odometry:
    """Takes Odometry messages, of rclpy or of a bag. One thread may add while another reads."""

    def __init__(self, memory_seconds: float = math.inf) -> None:
        self._memory = 1e9 * memory_seconds
        self._readings: list[Reading] = []
        self._fault = ""

    def add(self, message: Any) -> None:
        stamp, given = nanoseconds(message.header), message.pose.pose
        try:
            pose = pose_from(given.position, given.orientation, "each message")
        except ValueError as error:
            self._fault = f"; some was left out, as {error}"
            return
        names = message.header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/")
        reading, readings = Reading(stamp, names, pose), self._readings
        # What another thread may hold is only ever appended to.
        if not readings or stamp >= readings[-1].stamp:
            readings.append(reading)
        elif self._memory < math.inf and readings[-1].stamp - stamp > 1e9 * _LONGEST_GAP_SECONDS:
            readings = [reading]  # The clock jumped back, as when a simulation restarts.
        else:
            readings = readings.copy()
            bisect.insort(readings, reading, key=_STAMP)
        if stamp - readings[0].stamp > 2 * self._memory:
            readings = readings[bisect.bisect(readings, stamp - self._memory, key=_STAMP) :]
        self._readings = readings

    def is_about_to_reach(self, stamp: int) -> bool:
        readings = self._readings
        return bool(readings) and 0 < stamp - readings[-1].stamp < 1e9 * _LONGEST_GAP_SECONDS

    def at(self, stamp: int) -> Reading:
        """Raises ValueError, with the cause, for a stamp that the messages do not cover."""
        readings = self._readings
        if not readings:
            raise ValueError(f"no odometry has come{self._fault}")
        index = bisect.bisect(readings, stamp, key=_STAMP)
        around = readings[max(index - 1, 0) : index + 1]
        first, last = around[0], around[-1]
        brief = last.stamp - first.stamp <= 1e9 * _LONGEST_GAP_SECONDS
        if first.stamp < stamp < last.stamp and brief and first.frame_ids == last.frame_ids:
            share = (stamp - first.stamp) / (last.stamp - first.stamp)
            return Reading(stamp, first.frame_ids, _between(first.pose, last.pose, share))
        nearest = min(around, key=lambda reading: abs(reading.stamp - stamp))
        if (seconds := abs(nearest.stamp - stamp) / 1e9) > _TOLERANCE_SECONDS:
            raise ValueError(
                "the odometry does not cover the scan's stamp, "
                f"and its nearest message is {seconds:.3f} s away{self._fault}"
            )
        return nearest


def _between(first: Pose, last: Pose, share: float) -> Pose:
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_matrix(first.rotation.T @ last.rotation).as_rotvec()
    return Pose(
        first.rotation @ Rotation.from_rotvec(share * turn).as_matrix(),
        first.translation + share * (last.translation - first.translation),
    )

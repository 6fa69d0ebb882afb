"""The odometry that comes on a topic of its own."""

import math
from typing import Any

from ...stream.frames import nanoseconds
from .history import History


class Odometry(History):
    """Takes Odometry messages, of rclpy or of a bag."""

    def __init__(self, memory_seconds: float = math.inf) -> None:
        super().__init__("odometry", memory_seconds)

    def add(self, message: Any) -> None:
        names = message.header.frame_id.lstrip("/"), message.child_frame_id.lstrip("/")
        stamp, given, newest = nanoseconds(message.header), message.pose.pose, self.newest
        if newest is not None and newest - stamp > self._memory:
            self.clear()  # No driver is so late, so the clock has started again.
        self.record(stamp, names, given.position, given.orientation)

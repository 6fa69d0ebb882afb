"""The thread that repeats `map → odom`, whatever the executor and the worker are busy with."""

import threading
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ...localization.frames.robot import Robot
from ...localization.options import ScanOptions
from ...localization.reports.broadcast import Broadcast, Dated
from ...localization.reports.messages import transform_message
from ...localization.reports.outcome import ScanOutcome
from ...stream.frames import nanoseconds
from ..conversion import make

_PERIOD_SECONDS = 0.05
# The node's clock is taken for the robot's if it is this near to the stamps.
_SAME_CLOCK_NANOSECONDS = 2 * 10**9


class Repeater:
    def __init__(
        self,
        node: Node,
        robot: Robot,
        options: Callable[[], ScanOptions],
        publish: Callable[[Any], None],
    ) -> None:
        self._clock, self._robot, self._options = node.get_clock(), robot, options
        self._publish, self._broadcast = publish, Broadcast()
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._sensor, self._on_our_clock = "", False
        self._thread = threading.Thread(target=self._repeat, name="transform", daemon=True)
        self._thread.start()

    def after(self, outcome: ScanOutcome) -> None:
        with self._lock:
            link = outcome.correction
            if link:
                self._sensor = outcome.frame.header.frame_id
                newest = self._robot.newest_stamp(self._sensor, link.child)
                if newest is None:
                    newest = nanoseconds(outcome.frame.header)
                self._on_our_clock = (
                    abs(self._clock.now().nanoseconds - newest) < _SAME_CLOCK_NANOSECONDS
                )
            link = link or (self._broadcast.fix and self._broadcast.fix.link)
            self._send(self._broadcast.after(outcome, self._now(link.child) if link else None))

    def is_stopped(self) -> bool:
        """Whether the robot has had a pose, and has now been without one for `coast_limit`."""
        fix = self._broadcast.fix
        return bool(
            fix and self._now(fix.link.child) - fix.stamp > 1e9 * self._options().coast_limit
        )

    def forget(self) -> None:
        """Nothing goes out until a scan gives a transform again."""
        with self._lock:
            self._broadcast = Broadcast()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _repeat(self) -> None:
        while not self._stopping.wait(_PERIOD_SECONDS):
            with self._lock:
                if fix := self._broadcast.fix:
                    self._send(self._broadcast.repeated(self._now(fix.link.child), self._options()))

    def _now(self, odom: str) -> int:
        """The latest time at which the robot can ask for the transform."""
        newest = self._robot.newest_stamp(self._sensor, odom) or 0
        return max(newest, self._clock.now().nanoseconds if self._on_our_clock else 0)

    def _send(self, dated: Dated | None) -> None:
        if dated:
            self._robot.tree.note_sent(dated.link.parent, dated.link.child, dated.stamp)
            self._publish(transform_message(make, dated))

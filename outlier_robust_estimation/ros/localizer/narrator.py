"""Tells the log of each change of state, and of a start that Nav2 will not wait for."""

import math
import time
from typing import Any

from ...localization.reports.situation import Situation
from ...localization.track import State

# Nav2's global costmap waits for 60 s.
_FIRST_WARNING_SECONDS, _WARNING_EVERY_SECONDS = 10.0, 30.0
_NAV2_GIVES_UP = (
    "Nav2 aborts its bringup after 60 s without it, unless the global costmap has a longer "
    "initial_transform_timeout. To revive it later, send RESUME to "
    "lifecycle_manager_navigation/manage_nodes."
)
_GIVE_A_POSE = (
    "To start now, use RViz's 2D Pose Estimate, or drive by hand. To start at once next time, "
    "set the initial pose in the parameters."
)


class Narrator:
    def __init__(self, log: Any) -> None:
        self._log = log
        self.situation = Situation(State.WAITING, "The node is starting.")
        self.begin()

    def begin(self) -> None:
        """At the moment from which others wait for a pose."""
        self.has_had_pose = False
        self._said: State | None = None
        self._began = time.monotonic()
        self._warning_due = self._began + _FIRST_WARNING_SECONDS

    def tell(self, situation: Situation) -> None:
        self.situation = situation
        self.has_had_pose |= situation.state is State.TRACKING
        if situation.state is self._said:
            return
        self._said, line = situation.state, f"State: {situation.state}. {situation.reason}"
        # rclpy allows one severity for each line of code.
        if situation.state in (State.TRACKING, State.WAITING):
            self._log.info(line)
        else:
            self._log.warning(line)

    def wait_for(self, awaited: str) -> None:
        """A start waits for one thing after another, and each is named."""
        if self._said is State.WAITING and awaited != self.situation.reason:
            self._log.info(awaited)
        self.tell(Situation(State.WAITING, awaited))

    def transform_began(self) -> None:
        self._warning_due = math.inf

    def warn_of_late_transform(self, obstacle: str) -> None:
        """`obstacle` is what keeps a robot that has a pose from giving the transform."""
        now = time.monotonic()
        if now < self._warning_due:
            return
        self._warning_due = now + _WARNING_EVERY_SECONDS
        state, reason = self.situation
        needs_pose = state in (State.UNDECIDED, State.LOST)
        advice = [_GIVE_A_POSE, _NAV2_GIVES_UP] if needs_pose else [_NAV2_GIVES_UP]
        opening = f"There is no transform from the map after {now - self._began:.0f} s."
        self._log.warning(" ".join([opening, obstacle or reason, *advice]))

"""A moving link between two frames, at any stamp that its messages cover."""

import bisect
import math
from operator import attrgetter
from typing import Any, NamedTuple

from ...core.pose import Pose
from .rigid import Numbers, between, numbers_of, pose_of

_TOLERANCE_SECONDS = 0.02
"""So far from a message, its pose may stand in where nothing can be interpolated."""
_LONGEST_GAP_SECONDS = 1.0
# Only a choice of words: no driver lags by so much.
_OTHER_CLOCK_SECONDS = 5.0
_STAMP = attrgetter("stamp")


class Reading(NamedTuple):
    stamp: int
    """Nanoseconds."""
    frame_ids: tuple[str, str]
    pose: Pose


class _Message(NamedTuple):
    """Most are never looked up, so they stay plain numbers."""

    stamp: int
    frame_ids: tuple[str, str]
    numbers: Numbers


class History:
    """One thread may add while another reads."""

    def __init__(self, name: str, memory_seconds: float = math.inf) -> None:
        self._name, self._memory = name, 1e9 * memory_seconds
        self._messages: list[_Message] = []
        self.fault = ""

    @property
    def frame_ids(self) -> tuple[str, str] | None:
        return self._messages[-1].frame_ids if self._messages else None

    @property
    def newest(self) -> int | None:
        return self._messages[-1].stamp if self._messages else None

    def record(
        self, stamp: int, frame_ids: tuple[str, str], position: Any, orientation: Any
    ) -> None:
        try:
            message = _Message(stamp, frame_ids, numbers_of(position, orientation, "each message"))
        except ValueError as error:
            self.fault = f"; some was left out, as {error}"
            return
        messages = self._messages
        # What another thread may hold is only ever appended to.
        if not messages or stamp >= messages[-1].stamp:
            messages.append(message)
        elif self._memory < math.inf and messages[-1].stamp - stamp > 1e9 * _LONGEST_GAP_SECONDS:
            messages = [message]  # The clock jumped back, as when a simulation restarts.
        else:
            messages = messages.copy()
            bisect.insort(messages, message, key=_STAMP)
        if stamp - messages[0].stamp > 2 * self._memory:
            messages = messages[bisect.bisect(messages, stamp - self._memory, key=_STAMP) :]
        self._messages = messages

    def is_about_to_reach(self, stamp: int) -> bool:
        newest = self.newest
        return newest is not None and 0 < stamp - newest < 1e9 * _LONGEST_GAP_SECONDS

    def at(self, stamp: int) -> Reading:
        """Raises ValueError, with the cause, for a stamp that the messages do not cover."""
        messages = self._messages
        if not messages:
            raise ValueError(f"no {self._name} has come{self.fault}")
        index = bisect.bisect(messages, stamp, key=_STAMP)
        around = messages[max(index - 1, 0) : index + 1]
        first, last = around[0], around[-1]
        brief = last.stamp - first.stamp <= 1e9 * _LONGEST_GAP_SECONDS
        if first.stamp < stamp < last.stamp and brief and first.frame_ids == last.frame_ids:
            share = (stamp - first.stamp) / (last.stamp - first.stamp)
            pose = between(pose_of(first.numbers), pose_of(last.numbers), share)
            return Reading(stamp, first.frame_ids, pose)
        nearest = min(around, key=lambda message: abs(message.stamp - stamp))
        if (seconds := abs(nearest.stamp - stamp) / 1e9) > _TOLERANCE_SECONDS:
            clocks = (
                ". If it has not stopped, the sensor keeps another clock: have its driver stamp "
                "scans with ROS time, and give every node the same use_sim_time"
            )
            raise ValueError(
                f"the {self._name} does not cover the scan's stamp, and its nearest message is "
                f"{seconds:.3f} s away{self.fault}{clocks * (seconds > _OTHER_CLOCK_SECONDS)}"
            )
        return Reading(nearest.stamp, nearest.frame_ids, pose_of(nearest.numbers))

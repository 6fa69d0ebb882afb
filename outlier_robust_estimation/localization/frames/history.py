"""A moving link between two frames, at any stamp that its messages cover."""

import bisect
import math
import statistics
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

from ...core.pose import Pose
from .rigid import Numbers, numbers_between, numbers_of, pose_of

CACHE_SECONDS = 10.0
"""As long as tf2's buffer keeps a transform, and so the longest gap that it interpolates over."""
OUTAGE_SECONDS = 1.0
"""Odometry that is silent for longer has stopped, unless it is always so slow."""
_TOLERANCE_SECONDS = 0.02
"""So far from a message, its pose may stand in where nothing can be interpolated."""
# A slow link's gap may be this many of its usual ones: that allows jitter, but no lost message.
_JITTER = 1.5
_NEIGHBOURS = 8
# Stamps that go back by more than this, and then run on for as long, are those of a new clock.
_RESTART_SECONDS = 1.0
# Fewer may be a handful of late messages.
_RESTART_MESSAGES = 10
# Only a choice of words: no driver lags by so much.
_OTHER_CLOCK_SECONDS = 5.0
_STAMP = attrgetter("stamp")


class Lookup(NamedTuple):
    stamp: int
    """Nanoseconds."""
    frame_ids: tuple[str, str]
    pose: Pose


class Message(NamedTuple):
    """Most are never looked up, so they stay plain numbers."""

    stamp: int
    frame_ids: tuple[str, str]
    numbers: Numbers


class _Runs(NamedTuple):
    """Each is sorted by stamp. A list that another thread may hold is only ever appended to."""

    kept: list[Message]
    behind: list[Message]
    """The latest to come, if they lie far back. What follows shows if the clock has restarted."""


class History:
    """One thread may add while another reads. With no limit to its memory, it is a recording."""

    def __init__(self, name: str, memory_seconds: float = math.inf) -> None:
        self._name, self._memory = name, 1e9 * memory_seconds
        self._runs = _Runs([], [])
        self.fault = ""

    @property
    def is_recording(self) -> bool:
        return self._memory == math.inf

    @property
    def frame_ids(self) -> tuple[str, str] | None:
        kept = self._runs.kept
        return kept[-1].frame_ids if kept else None

    @property
    def newest(self) -> int | None:
        """On the clock of the message that came last."""
        kept, behind = self._runs
        return (behind or kept)[-1].stamp if kept else None

    def record(
        self, stamp: int, frame_ids: tuple[str, str], position: Any, orientation: Any
    ) -> None:
        try:
            numbers = numbers_of(position, orientation, "each message")
        except ValueError as error:
            self.leave_out(str(error))
        else:
            self.insert(stamp, frame_ids, numbers)

    def leave_out(self, cause: str) -> None:
        self.fault = f"; some was left out, as {cause}"

    def insert(self, stamp: int, frame_ids: tuple[str, str], numbers: Numbers) -> None:
        message = Message(stamp, frame_ids, numbers)
        kept, behind = self._runs
        if not self._is_behind(stamp):
            self._runs = _Runs(self._joined(kept, [*behind, message]), [])
            return
        if behind and stamp < behind[-1].stamp - 1e9 * _RESTART_SECONDS:
            kept, behind = self._joined(kept, behind), []
        behind = _with(behind, message)
        lasts = stamp - behind[0].stamp >= 1e9 * _RESTART_SECONDS
        restarted = lasts and len(behind) >= _RESTART_MESSAGES
        self._runs = _Runs(behind, []) if restarted else _Runs(kept, behind)

    def clear(self) -> None:
        self._runs = _Runs([], [])

    def is_about_to_reach(self, stamp: int) -> bool:
        return any(
            0 < stamp - run[-1].stamp < _longest_measured_gap(run, len(run))
            for run in self._runs
            if run
        )

    def begins_after(self, stamp: int) -> bool:
        return stamp < self._runs.kept[0].stamp - 1e9 * _TOLERANCE_SECONDS

    def ends_before(self, stamp: int) -> bool:
        return stamp > self._runs.kept[-1].stamp + 1e9 * _TOLERANCE_SECONDS

    def messages(self, after: int, until: int) -> list[Message]:
        run = self._runs.behind or self._runs.kept
        first, last = (bisect.bisect(run, stamp, key=_STAMP) for stamp in (after, until))
        return run[first:last]

    def parent_at(self, stamp: int) -> str:
        """That of the message before the stamp, or else of the first."""
        return _around(self._run_for(stamp), stamp)[0].frame_ids[0]

    def at(self, stamp: int) -> Lookup:
        """As a measurement, which an outage is not.

        Raises ValueError, with the cause, for a stamp that the messages do not cover.
        """
        messages = self._run_for(stamp)
        first, last = _around(messages, stamp)
        if first.stamp < stamp < last.stamp and first.frame_ids == last.frame_ids:
            gap, index = last.stamp - first.stamp, bisect.bisect(messages, stamp, key=_STAMP)
            if gap <= 1e9 * OUTAGE_SECONDS or gap <= _longest_measured_gap(messages, index):
                return _interpolated(first, last, stamp)
        return self._nearest(first, last, stamp)

    def transform_at(self, stamp: int) -> Lookup:
        """As tf2 gives it, over any gap that its buffer spans. It raises as `at` does."""
        first, last = _around(self._run_for(stamp), stamp)
        if not first.stamp < stamp < last.stamp or last.stamp - first.stamp > 1e9 * CACHE_SECONDS:
            return self._nearest(first, last, stamp)
        if first.frame_ids != last.frame_ids:
            return Lookup(stamp, first.frame_ids, pose_of(first.numbers))
        return _interpolated(first, last, stamp)

    def _is_behind(self, stamp: int) -> bool:
        kept, behind = self._runs
        if self.is_recording or not kept:
            return False
        lag = kept[-1].stamp - stamp
        follows_behind = bool(behind) and abs(stamp - behind[-1].stamp) < lag
        return follows_behind or lag > 1e9 * _RESTART_SECONDS

    def _joined(self, kept: list[Message], others: list[Message]) -> list[Message]:
        """Without what is too old to keep."""
        for message in others:
            if not kept or kept[-1].stamp - message.stamp <= self._memory:
                kept = _with(kept, message)
        if kept[-1].stamp - kept[0].stamp > 2 * self._memory:
            return kept[bisect.bisect_left(kept, kept[-1].stamp - self._memory, key=_STAMP) :]
        return kept

    def _run_for(self, stamp: int) -> list[Message]:
        """While it is open whether the clock has restarted, each clock's stamps get an answer."""
        kept, behind = self._runs
        if not kept:
            raise ValueError(f"no {self._name} has come{self.fault}")
        if not behind:
            return kept
        slack = 1e9 * _TOLERANCE_SECONDS
        if behind[0].stamp - slack <= stamp <= behind[-1].stamp + slack:
            return behind
        return self._joined(kept, behind)

    def _nearest(self, first: Message, last: Message, stamp: int) -> Lookup:
        nearest = min(first, last, key=lambda message: abs(message.stamp - stamp))
        seconds = abs(nearest.stamp - stamp) / 1e9
        if seconds <= _TOLERANCE_SECONDS:
            return Lookup(nearest.stamp, nearest.frame_ids, pose_of(nearest.numbers))
        cause = (
            f"the {self._name} does not cover the scan's stamp, and its nearest message is "
            f"{seconds:.3f} s away{self.fault}"
        )
        if seconds > _OTHER_CLOCK_SECONDS:
            cause += (
                ". If it has not stopped, the sensor keeps another clock: have its driver stamp "
                "scans with ROS time, and give every node the same use_sim_time"
            )
        raise ValueError(cause)


def _with(messages: list[Message], message: Message) -> list[Message]:
    """An exact repeat is dropped, so that a paused clock does not fill the memory."""
    if not messages or message.stamp > messages[-1].stamp:
        messages.append(message)
        return messages
    start = bisect.bisect_left(messages, message.stamp, key=_STAMP)
    end = bisect.bisect_right(messages, message.stamp, key=_STAMP)
    if message in messages[start:end]:
        return messages
    if end < len(messages):
        messages = messages.copy()
    messages.insert(end, message)
    return messages


def _around(messages: list[Message], stamp: int) -> tuple[Message, Message]:
    """The messages before and after a stamp. Beyond either end, that end stands for both."""
    # Of several with one stamp, tf2 takes the last to come, except at its oldest stamp.
    if stamp == messages[0].stamp < messages[-1].stamp:
        return messages[0], messages[0]
    index = bisect.bisect(messages, stamp, key=_STAMP)
    around = messages[max(index - 1, 0) : index + 1]
    return around[0], around[-1]


def _longest_measured_gap(messages: list[Message], index: int) -> float:
    """In nanoseconds, for the gap that ends at `index`, by the gaps on either side of it."""
    sides = messages[max(index - _NEIGHBOURS, 0) : index], messages[index : index + _NEIGHBOURS]
    gaps = [last.stamp - first.stamp for side in sides for first, last in pairwise(side)]
    usual = statistics.median_low([gap for gap in gaps if gap] or [0])
    return min(max(_JITTER * usual, 1e9 * OUTAGE_SECONDS), 1e9 * CACHE_SECONDS)


def _interpolated(first: Message, last: Message, stamp: int) -> Lookup:
    share = (stamp - first.stamp) / (last.stamp - first.stamp)
    pose = pose_of(numbers_between(first.numbers, last.numbers, share))
    return Lookup(stamp, first.frame_ids, pose)

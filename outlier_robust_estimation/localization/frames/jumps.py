"""Steps between two messages of the odometry that no robot makes, and the odometry without them.

It jumps when it is reset or takes in a GNSS fix, and it stops dead when an encoder fails.
"""

import bisect
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.pose import IDENTITY, Pose, chained, inverse
from .history import CACHE_SECONDS, History, Message
from .rigid import between, nudged, pose_of, squared_up

# A step is a jump if it misses the last pace by these metres or radians, plus this share of the
# pace, plus what these accelerations explain.
_LEAST_JUMP, _UNEVEN_PACE, _HARDEST_ACCELERATION = (0.15, 0.15), 0.5, (5.0, 10.0)
# In metres a second: no robot is faster, so even a first step can be a jump.
_FASTEST = 100.0
# The pace is a mean over so many seconds.
_PACE_SECONDS = 0.1
# Jumps that go on for so many seconds are a new pace.
_NEW_PACE_SECONDS = 0.19
# Some drivers repeat a pose until their next reading, for up to so many seconds and metres.
_REPEAT_SECONDS, _REPEAT_METRES = 0.25, 0.4
# In metres a second: no robot comes from this speed to a stand between two messages.
_DEAD_STOP = 1.0
# A scan's rays lie within so many nanoseconds of its stamp.
_ABOUT_A_SCAN = 10**9


class Mending(NamedTuple):
    """What has been wrong with the odometry, up to some stamp."""

    correction: Pose = IDENTITY
    """It takes all jumps out, when it is put before the odometry's pose."""
    dead_stops: int = 0


class _Fault(NamedTuple):
    start: int
    end: int
    mending: Mending
    """From its end on."""


class JumpRemover:
    def __init__(self) -> None:
        self._faults = [_Fault(0, 0, Mending())]
        self._last: Message | None = None
        self._read = 0
        """The stamp of the last message that it has seen."""
        self._pace: list[float] | None = None
        """A second's shift in the odometry's frame, and its turn about that frame's z."""
        self._period = self._jumping_seconds = 0.0

    def read(self, link: History, stamp: int) -> None:
        """The link's new messages, as far as a scan with this stamp needs them."""
        if not -2 * _ABOUT_A_SCAN <= stamp - self._read <= 1e9 * CACHE_SECONDS:
            self._faults = [self._faults[-1]._replace(start=0, end=0)]
            self._last, self._pace, self._read = None, None, stamp - _ABOUT_A_SCAN
        for message in link.messages(self._read, stamp + _ABOUT_A_SCAN):
            self._read = message.stamp
            self._take(message)
        while len(self._faults) > 1 and self._faults[1].end < stamp - 1e9 * CACHE_SECONDS:
            del self._faults[0]

    def mending(self, stamp: int) -> Mending:
        return self._faults[self._index(stamp)].mending

    def mended(self, look_up: Callable[[int], Pose], stamp: int) -> Pose:
        """`look_up` gives the odometry as it is, for any frame that it carries."""
        index = self._index(stamp)
        before, (start, end, after) = self._faults[max(index - 1, 0)].mending, self._faults[index]
        if stamp >= end or not index:
            pose = look_up(stamp)
            return pose if after.correction is IDENTITY else chained(after.correction, pose)
        ends = chained(before.correction, look_up(start)), chained(after.correction, look_up(end))
        return between(*ends, (stamp - start) / (end - start))

    def _index(self, stamp: int) -> int:
        """Of the last fault that began before the stamp."""
        return max(bisect.bisect_left(self._faults, stamp, key=lambda fault: fault.start) - 1, 0)

    def _take(self, message: Message) -> None:
        last = self._last
        if not last or last.frame_ids != message.frame_ids:
            self._last, self._pace = message, None
            return
        seconds = (message.stamp - last.stamp) / 1e9
        may_repeat = seconds < _REPEAT_SECONDS and self._speed * seconds < _REPEAT_METRES
        if seconds <= 0 or (message.numbers == last.numbers and may_repeat):
            return
        self._last, step = message, _step(last, message)
        is_jump = self._is_jump(step, seconds)
        self._jumping_seconds = self._jumping_seconds + min(seconds, 0.1) if is_jump else 0.0
        is_new_pace = self._jumping_seconds > _NEW_PACE_SECONDS
        is_possible = math.hypot(*step[:3]) <= _LEAST_JUMP[0] + _FASTEST * seconds
        if self._stops_dead(step):
            mending = self._faults[-1].mending
            stopped = mending._replace(dead_stops=mending.dead_stops + 1)
            self._faults.append(_Fault(last.stamp, last.stamp, stopped))
            self._pace = [0.0, 0.0, 0.0, step[3] / seconds]
        elif not is_possible or (is_jump and not is_new_pace):
            self._bridge(last, message, seconds)
        elif self._pace is None or is_new_pace:
            self._pace, self._period = [each / seconds for each in step], seconds
        else:
            span, misses = max(seconds, _PACE_SECONDS), self._misses(step, seconds)
            self._pace = [old + miss / span for old, miss in zip(self._pace, misses, strict=True)]
            self._period += 0.1 * (seconds - self._period)

    @property
    def _speed(self) -> float:
        return math.hypot(*self._pace[:3]) if self._pace else 0.0

    def _misses(self, step: list[float], seconds: float) -> list[float]:
        return [each - pace * seconds for each, pace in zip(step, self._pace or (), strict=True)]

    def _is_jump(self, step: list[float], seconds: float) -> bool:
        if self._pace is None:
            return False
        *shift, turn = self._misses(step, seconds)
        span = max(seconds, self._period)  # Messages may come in bursts.
        misses = math.hypot(*shift), abs(turn)
        paces = self._speed, abs(self._pace[3])
        return any(
            miss > least + _UNEVEN_PACE * pace * span + acceleration * span**2
            for miss, pace, least, acceleration in zip(
                misses, paces, _LEAST_JUMP, _HARDEST_ACCELERATION, strict=True
            )
        )

    def _stops_dead(self, step: list[float]) -> bool:
        is_sudden = self._speed >= max(_DEAD_STOP, _HARDEST_ACCELERATION[0] * self._period)
        return is_sudden and not any(step[:3])

    def _bridge(self, last: Message, message: Message, seconds: float) -> None:
        x, y, z, turn = (each * seconds for each in self._pace or (0.0,) * 4)
        expected = nudged(pose_of(last.numbers), np.array([x, y, z, 0.0, 0.0, turn]))
        mending = self._faults[-1].mending
        correction = chained(mending.correction, expected, inverse(pose_of(message.numbers)))
        mended = mending._replace(correction=squared_up(correction))
        self._faults.append(_Fault(last.stamp, message.stamp, mended))
        # The odometry's frame may have turned, and the pace is given in that.
        if self._pace:
            turned = pose_of(message.numbers).rotation @ expected.rotation.T @ self._pace[:3]
            self._pace[:3] = turned.tolist()


def _step(first: Message, second: Message) -> list[float]:
    """The shift, and the turn about z."""
    (x, y, z, w, i, j, k), (x2, y2, z2, w2, i2, j2, k2) = first.numbers, second.numbers
    cosine, sine = w * w2 + i * i2 + j * j2 + k * k2, w * k2 - k * w2 + i * j2 - j * i2
    return [x2 - x, y2 - y, z2 - z, math.remainder(2 * math.atan2(sine, cosine), math.tau)]

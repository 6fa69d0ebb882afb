"""How far the sensor has moved from scan to scan: by odometry, or else at its last pace."""

from typing import NamedTuple

from ..core.pose import IDENTITY, Pose, chained, inverse
from .frames.rigid import between, squared_up
from .views import View

# A pace is kept up for so many times the time over which it was seen.
_LONGEST_KEPT = 3.0


class Motion(NamedTuple):
    pose: Pose
    seconds: float
    measured: bool


class Mark(NamedTuple):
    """A moment of the drive."""

    pose: Pose
    stamp: int
    guesses: int
    """How many motions until then were not measured."""


class Reckoning:
    def __init__(self) -> None:
        self.now = Mark(IDENTITY, 0, 0)
        self._last: View | None = None
        self._pace: Motion | None = None
        self._fixed: tuple[Pose, int] | None = None

    def advance(self, view: View) -> Motion:
        last, self._last = self._last or view, view
        seconds, pace = (view.stamp - last.stamp) / 1e9, self._pace
        if last.odometry and view.odometry:
            motion = Motion(chained(inverse(last.odometry), view.odometry), abs(seconds), True)
        elif pace and 0 < seconds <= _LONGEST_KEPT * pace.seconds:
            motion = Motion(between(IDENTITY, pace.pose, seconds / pace.seconds), seconds, False)
        else:
            motion = Motion(IDENTITY, abs(seconds), False)
        pose = squared_up(chained(self.now.pose, motion.pose))
        self.now = Mark(pose, view.stamp, self.now.guesses + (not motion.measured))
        return motion

    def learn(self, pose: Pose | None) -> None:
        """The newest scan's pose, or None if it has none."""
        before, self._fixed = self._fixed, pose and (pose, self.now.stamp)
        self._pace = None
        if before and pose:
            seconds = (self.now.stamp - before[1]) / 1e9
            self._pace = Motion(chained(inverse(before[0]), pose), seconds, False)

    def since(self, mark: Mark) -> Motion:
        now = self.now
        pose, seconds = chained(inverse(mark.pose), now.pose), abs(now.stamp - mark.stamp) / 1e9
        return Motion(pose, seconds, now.guesses == mark.guesses)

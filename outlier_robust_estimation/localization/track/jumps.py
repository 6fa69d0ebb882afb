"""Steps of the odometry that no robot makes, as when it is reset or takes in a GNSS fix."""

from typing import NamedTuple

from ...core.pose import IDENTITY, Pose, chained, inverse
from ..frames.rigid import between
from . import thresholds
from .belief import extent


class Pace(NamedTuple):
    """A step of the body, and its seconds."""

    step: Pose
    seconds: float

    def over(self, seconds: float) -> Pose:
        return between(IDENTITY, self.step, seconds / self.seconds)


class JumpDetector:
    def __init__(self) -> None:
        self._smooth: Pace | None = None
        """The last step that was no jump."""
        self._jumped: Pace | None = None
        """The last step, if it was one. A second like it shows a sudden change of pace."""

    def bridge(self, new: Pace | None) -> Pose | None:
        """If this step is a jump, the one that would have followed from those before it."""
        smooth, jumped, self._jumped = self._smooth, self._jumped, None
        if new and smooth and _breaks(smooth, new) and (not jumped or _breaks(jumped, new)):
            self._jumped = new
            return smooth.over(new.seconds)
        self._smooth = new
        return None


def _breaks(old: Pace, new: Pace) -> bool:
    if not 1 / thresholds.PACE_KEPT <= new.seconds / old.seconds <= thresholds.PACE_KEPT:
        return False  # The stamps are too uneven to tell.
    expected = old.over(new.seconds)
    misses = extent(chained(inverse(expected), new.step))
    limits = zip(extent(expected), thresholds.JUMP, thresholds.HARDEST_ACCELERATION, strict=True)
    return any(
        miss > least + thresholds.UNEVEN_PACE * length + acceleration * new.seconds**2
        for miss, (length, least, acceleration) in zip(misses, limits, strict=True)
    )

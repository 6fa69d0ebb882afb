"""How far the sensor has moved since the newest key scan: by odometry, or else at its last pace."""

import numpy as np

from ...core.pose import IDENTITY, Pose, chained, inverse
from ..frames.rigid import between, squared_up
from ..views import View
from . import thresholds
from .belief import Belief, extent, independent


class MotionModel:
    def __init__(self) -> None:
        self._last: View | None = None
        self._since_key = self._before = IDENTITY
        """At the newest scan, and at the one before."""
        self._odometry_frame: Pose | None = None
        """In the key scan's frame. It is kept through a gap in the odometry, and so bridges it."""
        self._step_seconds = 0.0
        self._pace: tuple[Pose, float] | None = None
        """The last step that the scans showed, and its seconds."""
        self._guessed_seconds = 0.0
        """For which neither the odometry nor the scans have shown the motion."""
        self._unheld = 0.0
        """The way since the scans last held every motion."""

    def advance(self, view: View) -> Belief:
        last, self._last = self._last or view, view
        seconds, self._before = (view.stamp - last.stamp) / 1e9, self._since_key
        if view.odometry and self._odometry_frame:
            self._since_key = chained(self._odometry_frame, view.odometry)
            self._guessed_seconds = 0.0
        else:
            self._guessed_seconds += abs(seconds)
            if self._pace and 0 < seconds <= thresholds.PACE_KEPT * self._pace[1]:
                step = between(IDENTITY, self._pace[0], seconds / self._pace[1])
                self._since_key = chained(self._since_key, step)
            self._anchor()
        self._step_seconds, self._pace = seconds, None
        return Belief(self._since_key, self._covariance())

    def learn(self, since_key: Pose) -> None:
        """What the scans have shown of the motion. It stands in for odometry that is missing."""
        if not self._guessed_seconds:
            return
        if 0 < self._guessed_seconds <= self._step_seconds:
            self._pace = chained(inverse(self._before), since_key), self._step_seconds
        self._since_key, self._guessed_seconds = squared_up(since_key), 0.0

    def start_at_key(self, is_held: bool) -> None:
        """The newest scan has become a key scan. `is_held` says whether it held every motion."""
        self._unheld = 0.0 if is_held else self._unheld + extent(self._since_key)[0]
        if self._odometry_frame:
            self._odometry_frame = squared_up(
                chained(inverse(self._since_key), self._odometry_frame)
            )
        self._since_key, self._guessed_seconds = IDENTITY, 0.0
        self._anchor()

    def _anchor(self) -> None:
        if self._last and self._last.odometry:
            self._odometry_frame = chained(self._since_key, inverse(self._last.odometry))

    def _covariance(self) -> np.ndarray:
        way, turn = extent(self._since_key)
        straying = thresholds.STRAYING * self._guessed_seconds
        metres = thresholds.JITTER_METRES + thresholds.DRIFT * way
        radians = thresholds.JITTER_RADIANS + thresholds.TURN_DRIFT * turn + thresholds.VEER * way
        covariance = independent(metres + straying, radians + straying)
        if way and self._unheld:
            # An error of scale does not average out, so along a corridor the deviations add up.
            ahead = self._since_key.translation
            covariance[:3, :3] += (
                2 * thresholds.DRIFT**2 * self._unheld / way * np.outer(ahead, ahead)
            )
        return covariance

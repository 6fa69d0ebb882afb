"""One scan, laid on the map under each way of reading its times."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...clouds.bending import Laid
from ...core.pose import IDENTITY, FloatArray, Pose, chained, inverse
from ...formats.point_times import PointTimes
from ..frames.rigid import difference, nudged
from .pace import Origin
from .path import OdometryPath
from .reading import AS_IT_IS, Reading, Source
from .sample import Sample, Start
from .stamp import DELAYS

# The gain from which a trial counts: after a scan that had a pose, and after a mere hypothesis.
_LEAST_GAIN, _LEAST_GAIN_OF_A_GUESS = 0.3, 0.65
# As a gain: a laser fits as well with its rays in either order, if it is bent the other way too.
# The order in which it would have moved against its own step loses this much.
_AGAINST = 0.03
# A scan's own motion may miss its step by this share, plus what these accelerations in m/s² and
# rad/s² explain, plus so many voxels.
_UNEVEN_PACE, _HARDEST_ACCELERATION, _LEEWAY = 0.4, np.array([10.0, 15.0]), 0.5


class Trial:
    """It finds the scan with a motion of its own, which needs no knowledge of the driver."""

    best: Laid
    """What `find` has found. The other methods come after that."""

    def __init__(
        self,
        sample: Sample,
        times: PointTimes,
        odometry: OdometryPath | None,
        origin: Origin,
    ) -> None:
        self._sample, self._times, self._odometry, self._origin = sample, times, odometry, origin
        self.fits: dict[Reading, Laid] = {}

    def find(self, readings: Sequence[Reading], pace: FloatArray, delays: Sequence[float]) -> bool:
        """From where the pace leads, and the odometry with each delay. False if it is not there."""
        origin = self._origin
        paced = chained(origin.pose, nudged(IDENTITY, origin.seconds_ago * pace))
        starts = [self._driven(delay) for delay in delays if self._odometry]
        starts.append(Start(paced, self._times.seconds * pace))
        for reading in readings:
            if reading.source is Source.SCANS:
                self.fits[reading] = self._sample.bent(reading, starts, is_near=len(readings) == 1)
        self.best = max(self.fits.values(), key=lambda fit: fit.gain)
        is_followed = origin.is_accepted and origin.seconds_ago
        return self.best.gain >= (_LEAST_GAIN if is_followed else _LEAST_GAIN_OF_A_GUESS)

    def steps(self, found: Pose) -> tuple[FloatArray, FloatArray]:
        """From the origin, in voxels: to that pose, and by the odometry with each of `DELAYS`."""
        poses = [
            found,
            *(self._driven_to(self._times.middle_with(delay)) for delay in DELAYS.tolist()),
        ]
        back = inverse(self._origin.pose)
        steps = np.array([difference(chained(back, pose), IDENTITY) for pose in poses])
        steps = self._sample.in_voxels(steps)
        return steps[0], steps[1:]

    def gains(self, readings: Sequence[Reading], delay: float) -> dict[Reading, float]:
        """Without a motion of the scan's own that is not borne out."""
        sample, found = self._sample, self.best.pose
        self.fits[AS_IT_IS] = sample.rigid(AS_IT_IS, np.zeros((2, 6)), [found])
        for reading in readings:
            if reading.source is Source.ODOMETRY and self._odometry:
                middle = self._times.middle_with(delay)
                path = self._odometry.through(middle, self._times.seconds)
                self.fits[reading] = sample.rigid(reading, path, [found, self._driven_to(middle)])
        against = 0.0 if self._times.is_ordered else _AGAINST
        return {
            reading: fit.gain - (against if sample.opposes(fit.twist, self._step) else 0.0)
            for reading, fit in self.fits.items()
            if reading.source is not Source.SCANS or self.is_borne_out(fit.twist)
        }

    @property
    def agreement(self) -> float:
        """The voxels by which the scan's own motion goes along its step, or else against it."""
        if not (self._origin.is_accepted and self._origin.seconds_ago):
            return 0.0
        own, shown = self._sample.in_voxels(np.array([self.best.twist, self._step]))
        return float(own @ shown / max(np.linalg.norm(own), np.linalg.norm(shown), 1.0))

    def is_borne_out(self, twist: FloatArray) -> bool:
        """A free motion could bend another room's scan until it fits. So the step must show it."""
        origin, seconds = self._origin, self._times.seconds
        if not origin.seconds_ago:
            driven = self._driven(0.0).twist if self._odometry else twist
            is_opposed = self._sample.voxels(driven) > _LEEWAY and self._sample.opposes(
                twist, driven
            )
            return origin.is_accepted and not is_opposed
        expected = self._step * (seconds / origin.seconds_ago)
        # A place that is only a hypothesis is granted no change of pace.
        change = origin.is_accepted * seconds * origin.seconds_ago * _HARDEST_ACCELERATION
        misses, lengths = (
            np.linalg.norm(x.reshape(2, 3), axis=1) for x in (twist - expected, expected)
        )
        excess = (misses - _UNEVEN_PACE * lengths - change).clip(min=0.0)
        return self._sample.voxels(np.array([excess[0], 0, 0, excess[1], 0, 0])) <= _LEEWAY

    @cached_property
    def _step(self) -> FloatArray:
        return difference(chained(inverse(self._origin.pose), self.best.pose), IDENTITY)

    def _driven(self, delay: float) -> Start:
        assert self._odometry
        middle, half = self._times.middle_with(delay), self._times.seconds / 2
        twist = difference(self._odometry.step(middle - half, middle + half), IDENTITY)
        return Start(self._driven_to(middle), twist)

    def _driven_to(self, middle: float) -> Pose:
        assert self._odometry
        step = self._odometry.step(middle - self._origin.seconds_ago, middle)
        return chained(self._origin.pose, step)

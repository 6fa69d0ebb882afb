"""One scan, laid on the map under each way of reading its times."""

from collections.abc import Sequence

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


class Trial:
    """It finds the scan with a motion of its own, which needs no knowledge of the driver."""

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
                self.fits[reading] = self._sample.bent(reading, starts)
        self.best = max(self.fits.values(), key=lambda fit: fit.gain)
        return self.best.gain >= (_LEAST_GAIN if origin.is_accepted else _LEAST_GAIN_OF_A_GUESS)

    def steps(self, found: Pose) -> tuple[FloatArray, FloatArray]:
        """From the origin, in voxels: to that pose, and by the odometry with each of `DELAYS`."""
        poses = [found, *(self._driven_to(self._middle(delay)) for delay in DELAYS.tolist())]
        back = inverse(self._origin.pose)
        steps = np.array([difference(chained(back, pose), IDENTITY) for pose in poses])
        steps = self._sample.in_voxels(steps)
        return steps[0], steps[1:]

    def gains(self, readings: Sequence[Reading], delay: float) -> dict[Reading, float]:
        sample, found = self._sample, self.best.pose
        self.fits[AS_IT_IS] = sample.rigid(AS_IT_IS, np.zeros((2, 6)), [found])
        for reading in readings:
            if reading.source is Source.ODOMETRY and self._odometry:
                middle = self._middle(delay)
                path = self._odometry.through(middle, self._times.seconds)
                self.fits[reading] = sample.rigid(reading, path, [found, self._driven_to(middle)])
        step = difference(chained(inverse(self._origin.pose), found), IDENTITY)
        against = 0.0 if self._times.is_ordered else _AGAINST
        return {
            reading: fit.gain - (against if sample.opposes(fit.twist, step) else 0.0)
            for reading, fit in self.fits.items()
        }

    def _middle(self, delay: float) -> float:
        return self._times.middle - delay * self._times.seconds

    def _driven(self, delay: float) -> Start:
        assert self._odometry
        middle, half = self._middle(delay), self._times.seconds / 2
        twist = difference(self._odometry.step(middle - half, middle + half), IDENTITY)
        return Start(self._driven_to(middle), twist)

    def _driven_to(self, middle: float) -> Pose:
        assert self._odometry
        step = self._odometry.step(middle - self._origin.seconds_ago, middle)
        return chained(self._origin.pose, step)

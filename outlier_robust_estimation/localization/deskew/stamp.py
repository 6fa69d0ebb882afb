"""Where in its sweep a scan is stamped.

At a steady pace a wrong stamp moves the whole scan, and bends nothing, so no map shows it. It
shows when the pace changes: the odometry's step between two scans then depends on their times.
"""

import numpy as np

from ...core.pose import FloatArray
from ...formats.point_times import PointTimes

_STEP = 1 / 8
DELAYS = _STEP * np.arange(-2, 15)
"""In sweeps: by how much the points may be older than their message says."""
_STATED = int(np.flatnonzero(DELAYS == 0)[0])
# In squared voxels: a delay is ruled out once its steps have missed by so much more than the best.
_TELLING = 3.0
# In voxels: a scan tells delays apart if their steps differ by the first, and none misses by more
# than the second, so that one odd scan decides nothing.
_LEAST_SPREAD, _WORST_MISS = 0.7, 4.0
# In sweeps: an error this small is not worth more trials.
_KNOWN = 0.13
# In sweeps: a stamp at the other end of the sweep lies within twice this.
_MOST_DOUBT = 0.5


class StampFinder:
    def __init__(self) -> None:
        self._misses = np.zeros(len(DELAYS))
        self.delay, self.doubt = 0.0, _MOST_DOUBT
        """In sweeps. The doubt is a standard deviation."""

    def _best_delay(self) -> float:
        """The stated one, until that is ruled out and another misses by less than half as much."""
        misses, k = self._misses, int(self._misses.argmin())
        if misses[_STATED] - misses[k] <= max(_TELLING, misses[k]):
            return 0.0
        if not 0 < k < len(misses) - 1:
            return float(DELAYS[k])
        before, after = misses[k - 1] - misses[k], misses[k + 1] - misses[k]
        # The lowest point of the parabola through the three.
        return float(DELAYS[k] + _STEP * (before - after) / (2 * (before + after)))

    @property
    def is_known(self) -> bool:
        return self.doubt <= _KNOWN

    def middle(self, times: PointTimes) -> float:
        """The seconds from the stamp to the sweep's middle."""
        return times.middle - self.delay * times.seconds

    def add(self, misses: FloatArray) -> None:
        """For each delay, the voxels by which the odometry's step has missed the scan's."""
        is_odometry_right = misses.min() < 0.5 * misses.max()
        if is_odometry_right and np.ptp(misses) > _LEAST_SPREAD:
            self._misses += misses.clip(max=_WORST_MISS) ** 2
            self.delay = self._best_delay()
            possible = DELAYS[self._misses <= self._misses.min() + _TELLING]
            self.doubt = min(float(np.abs(possible - self.delay).max()) / 2, _MOST_DOUBT)

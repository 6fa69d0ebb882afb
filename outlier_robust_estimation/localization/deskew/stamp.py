"""Where in its sweep a scan is stamped.

At a steady pace a wrong stamp moves the whole scan, and bends nothing, so no map shows it. It
shows when the pace changes: the odometry's step between two scans then depends on their times.
Lengths are in voxels, and a turn is the way that it moves a typical point.
"""

import numpy as np

from ...core.pose import FloatArray
from ...formats.point_times import PointTimes

_STEP = 1 / 8
DELAYS = _STEP * np.arange(-2, 15)
"""In sweeps: by how much the points may be older than their message says."""
_STATED = int(np.flatnonzero(DELAYS == 0)[0])
# A delay is ruled out once it has missed by this many more variances than the best one.
_TELLING = 16.0
# The best one's squared misses start from the first, and their variance is at least the second.
_FIRST_MISSES, _LEAST_VARIANCE = 0.2, 0.02
# Odometry that misses a step by more than the first, plus the second share of it, shows nothing.
_WORST_MISS, _WORST_SHARE = 1.0, 0.3
# A step of this squared length says as much of the odometry's scale as is known without it.
_SCALE_PRIOR = 10.0
# A scan tells delays apart if their misses differ by this much.
_LEAST_SPREAD = 0.7
# In sweeps: with no more doubt the stamp is known. It is sought in so many such scans all the same.
_KNOWN, _ENOUGH_SCANS = 0.13, 15
# A cloud whose points have their own times is believed for so many such scans.
_AGAINST_A_DATE = 5
# In sweeps: a stamp at the other end of the sweep lies within twice this.
_MOST_DOUBT = 0.5


class StampFinder:
    """Least squares over the delay, and over the scales of the odometry's way and of its turns."""

    def __init__(self) -> None:
        self._sums = np.zeros((3, len(DELAYS), 2))
        """Miss by miss, miss by step, and step by step: for each delay, of the way and the turn."""
        self._scans = self._telling_scans = 0
        self.delay, self.doubt = 0.0, _MOST_DOUBT
        """In sweeps. The doubt is a standard deviation."""

    @property
    def is_known(self) -> bool:
        return self.doubt <= _KNOWN

    @property
    def is_sought(self) -> bool:
        return not self.is_known or self._telling_scans < _ENOUGH_SCANS

    @property
    def may_be_at_either_end(self) -> bool:
        return not self.delay and self.doubt >= _MOST_DOUBT

    def middle(self, times: PointTimes) -> float:
        """The seconds from the stamp to the sweep's middle."""
        return times.middle_with(self.delay)

    def add(self, shown: FloatArray, claimed: FloatArray, is_dated: bool) -> None:
        """The step since the last scan: as the map shows it, and by the odometry at each delay."""
        misses = shown - claimed
        lengths = np.linalg.norm(misses, axis=1)
        if not lengths.min() <= _WORST_MISS + _WORST_SHARE * np.linalg.norm(shown):
            return
        products = np.array([misses * misses, misses * claimed, claimed * claimed])
        self._sums += products.reshape(3, len(DELAYS), 2, 3).sum(axis=3)
        self._scans += 1
        self._telling_scans += bool(np.ptp(lengths) > _LEAST_SPREAD)
        squares, mixed, steps = self._sums
        costs = (squares - mixed**2 / (steps + _SCALE_PRIOR)).sum(axis=1)
        variance = max((costs.min() + _FIRST_MISSES) / (self._scans + 1), _LEAST_VARIANCE)
        is_possible = costs <= costs.min() + _TELLING * variance
        is_too_early = is_dated and self._telling_scans < _AGAINST_A_DATE
        self.delay = 0.0 if is_possible[_STATED] or is_too_early else _lowest(costs)
        self.doubt = min(float(np.abs(DELAYS[is_possible] - self.delay).max()) / 2, _MOST_DOUBT)


def _lowest(costs: FloatArray) -> float:
    """By the parabola through the best delay and its neighbours."""
    k = int(costs.argmin())
    if not 0 < k < len(costs) - 1:
        return float(DELAYS[k])
    before, after = costs[k - 1] - costs[k], costs[k + 1] - costs[k]
    return float(DELAYS[k] + _STEP * (before - after) / (2 * (before + after)))

"""The ways in which a scan's times may be meant, and how well each has fitted the map."""

import itertools
from enum import Enum
from typing import NamedTuple

from ...core.pose import FloatArray
from ...formats.point_times import PointTimes


class Source(Enum):
    """Of the motion within the sweep."""

    NONE = "none"
    ODOMETRY = "the odometry"
    SCANS = "the motion that fits each scan to the map"


class Reading(NamedTuple):
    source: Source
    is_reversed: bool = False
    """Whether the last ray came first, as on most lasers that spin clockwise."""
    has_seam: bool = False
    """Whether the sweep began in the middle of the rays."""

    def phases(self, stated: FloatArray) -> FloatArray:
        phases = stated % 1.0 - 0.5 if self.has_seam else stated
        return -phases if self.is_reversed else phases


AS_IT_IS, AS_STATED = Reading(Source.NONE), Reading(Source.ODOMETRY)
# As a gain. The scans' own motion has six more unknowns, with which it always fits a little better.
_HANDICAP = 0.015
# Between readings that fit alike, a dated cloud is undone as stated, and a laser is left alone.
_PREFERENCE = 0.0005
# A scan that is bent by so many voxels weighs 1. The fits are means over about so much weight.
_TELLING_SKEW, _MEMORY = 2.0, 6.0
# With so much weight, the best reading is taken for the driver's.
_ESTABLISHING = 3.0
# As a gain: twice the noise of those means on a real laser.
_CLEAR_LEAD = 0.008


def readings_of(times: PointTimes, has_odometry: bool) -> list[Reading]:
    sources = (Source.ODOMETRY, Source.SCANS) if has_odometry else (Source.SCANS,)
    orders = (False,) if times.is_ordered else (False, True)
    seams = (False, True) if times.is_whole_turn else (False,)
    return [AS_IT_IS, *itertools.starmap(Reading, itertools.product(sources, orders, seams))]


class Tally:
    """How much better each reading has fitted than the scans did as they were."""

    def __init__(self) -> None:
        self._fits: dict[Reading, float] = {AS_IT_IS: 0.0}
        self._weight = 0.0

    @property
    def is_established(self) -> bool:
        return self._weight >= _ESTABLISHING

    def best(self, among: list[Reading]) -> Reading:
        return max(among, key=lambda reading: self._fits.get(reading, -1.0))

    def is_clear(self, among: list[Reading]) -> bool:
        """Whether the best reading leads all others by more than noise."""
        *_, second, first = sorted(self._fits.get(reading, -1.0) for reading in among)
        return self.is_established and first - second >= _CLEAR_LEAD

    def choice(self, gains: dict[Reading, float], times: PointTimes) -> Reading:
        """For a scan with these gains, which has as much to say as all those before it."""
        fits = _fits(gains, times)
        return max(fits, key=lambda reading: fits[reading] + self._fits.get(reading, fits[reading]))

    def add(self, gains: dict[Reading, float], times: PointTimes, skew: float) -> None:
        weight = min(skew / _TELLING_SKEW, 1.0) ** 2
        self._weight += weight
        share = weight / min(self._weight, _MEMORY) if weight else 0.0
        for reading, fit in _fits(gains, times).items():
            earlier = self._fits.get(reading, fit)
            self._fits[reading] = earlier + share * (fit - earlier)


def best_for(gains: dict[Reading, float], times: PointTimes) -> Reading:
    """By one scan alone."""
    fits = _fits(gains, times)
    return max(fits, key=fits.__getitem__)


def _fits(gains: dict[Reading, float], times: PointTimes) -> dict[Reading, float]:
    return {each: gain - gains[AS_IT_IS] + _bonus(each, times) for each, gain in gains.items()}


def _bonus(reading: Reading, times: PointTimes) -> float:
    if reading.source is Source.NONE:
        return 0.0
    if reading.source is Source.SCANS:
        return -_HANDICAP
    return _PREFERENCE if times.is_dated else -_PREFERENCE

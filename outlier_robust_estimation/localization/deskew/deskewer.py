"""Undoes the motion within one sensor's scans, in the way that has made them fit the map best.

Drivers disagree on what their times mean, and some clouds have been undone already. So now and
then a scan is put on trial: it is laid on the map under each reading, and the readings are tallied.
"""

import random
from typing import NamedTuple

import numpy as np

from ...clouds.bending import Laid, straightened
from ...clouds.voxels import Voxels
from ...core.pose import IDENTITY, FloatArray, Pose, chained, inverse
from ...formats.point_times import PointTimes
from ..frames.rigid import difference, nudged
from ..views import Sweep
from .path import KNOTS, OdometryPath
from .reading import AS_IT_IS, AS_STATED, Reading, Source, Tally, readings_of
from .smear import LONGEST_SWEEP
from .stamp import DELAYS, StampFinder
from .trial import Sample, Start
from .words import choice_in_words

# In voxels: a scan that is bent by less is left as it is.
_LEAST_SKEW = 0.15
# Seconds for which a pose and a pace say where the next scan is.
_RECENT = 1.0
# The gain from which a trial counts: after a scan that had a pose, and after a mere hypothesis.
_LEAST_GAIN, _LEAST_GAIN_OF_A_GUESS = 0.3, 0.65
# Once a reading is established, every so many bent scans are tried, and any that is bent so many
# times as much as all before it, or whose bend has changed by so many voxels.
_TRIAL_PERIOD, _MORE_BENT, _CHANGE_OF_PACE = 20, 1.5, 0.5
# Until then, a scan is tried once the scans since the last trial are bent by so many voxels in all.
_EARLY_PERIOD = 2.0
# While the stamp is unknown, the odometry is also tried with these delays, in sweeps.
_OTHER_DELAYS = (0.0, 0.5, 1.0, 1.5)
# As a gain: a laser fits as well with its rays in either order, if it is bent the other way too.
# The order in which it would have moved against its own step loses this much.
_AGAINST = 0.03
# In voxels: a new reading that moves the view by more needs a new start of the track.
_JUMP = 1.0
# In voxels: a scan that was bent by more, and was read wrongly, is localised again.
_WORTH_REDOING = 0.5
# In sweeps: the scans' own motion puts the pose at the stamp to about this.
_FITTED_DOUBT = 0.08


class Deskewed(NamedTuple):
    sweep: Sweep
    doubt: float | None
    """The seconds by which the pose may miss the stamp, if the scan has times."""
    reading: Reading = AS_IT_IS
    found: Pose | None = None
    """The pose of the sweep's frame, if a trial has shown it."""
    has_jumped: bool = False
    """Whether the reading has changed, so that the odometry does not lead here from the last."""
    awaits_trial: bool = False
    """Whether it was due one, but no earlier pose led to it."""
    skew: float = 0.0
    """The voxels by which the motion has bent it."""

    def differs_from(self, other: "Deskewed") -> bool:
        return bool(self.found) and self.reading != other.reading and self.skew > _WORTH_REDOING


class _Last(NamedTuple):
    stamp: int
    pose: Pose
    """Of the sweep's frame."""
    is_accepted: bool


class Deskewer:
    def __init__(self, target: Voxels) -> None:
        self._target = target
        self.news = ""
        """What has just been chosen, for the log. Each choice is told once."""
        self._told: set[Reading] = set()
        self.tally, self.stamps = Tally(), StampFinder()
        self._last: _Last | None = None
        self._pace = np.zeros(6)
        """A second's shift and rotation vector, in the sensor's frame."""
        self._odometry_time = 0.0
        """The seconds from the last scan's stamp to where its view was placed by the odometry."""
        self._untried, self._most_skew, self._last_skew = 0, 0.0, 0.0
        self._dice = random.Random(0)

    def use_map(self, target: Voxels) -> None:
        if target is not self._target:
            self._target, self._last = target, None

    def deskewed(
        self, sweep: Sweep, odometry: OdometryPath | None, found: Pose | None = None
    ) -> Deskewed:
        """`found` is where this scan has been found, if it is put on trial after that."""
        assert sweep.times
        times = sweep.times
        sample = Sample(sweep.points, times.phases, sweep.ranges, self._target)
        if sample.is_empty:
            return Deskewed(sweep, 0.0)
        readings, middle = readings_of(times, bool(odometry)), self.stamps.middle(times)
        knots = odometry.through(middle, times.seconds) if odometry else np.zeros((2, 6))
        skew = max(sample.voxels(knots[-1] - knots[0]), sample.voxels(self._pace * times.seconds))
        is_due = self._is_trial_due(skew, bool(odometry))
        usual = self.tally.best(readings)
        if odometry and skew < _LEAST_SKEW and not found:
            undone = self._undone(sweep, sample, AS_IT_IS, None, odometry)
            is_first = not (self._recent(sweep.stamp) or self.tally.is_established)
            return undone._replace(awaits_trial=is_first)  # The odometry may be lying.
        needs_map = not odometry or usual.source is Source.SCANS
        if found or is_due or needs_map:
            among = readings
            if self.tally.is_established and not (is_due or found):
                among = [self.tally.best([x for x in readings if x.source is Source.SCANS])]
            if tried := self._tried(sweep, sample, among, odometry, found, skew):
                return self._undone(sweep, sample, *tried, odometry)
        undone = self._undone(sweep, sample, self._without_trial(times, readings), None, odometry)
        return undone._replace(awaits_trial=needs_map or not self.tally.is_established)

    def note(
        self, scan: Deskewed, odometry: OdometryPath | None, pose: Pose | None, is_accepted: bool
    ) -> FloatArray | None:
        """`pose` is the scan's best hypothesis. Returns its smear, in the map's frame."""
        stamp, last = scan.sweep.stamp, self._recent(scan.sweep.stamp)
        self._last = _Last(stamp, pose, is_accepted) if pose else None
        self._tell(scan.sweep, bool(odometry))
        if not (pose and is_accepted):
            self._pace = np.zeros(6)
            return None
        seconds = LONGEST_SWEEP / 2
        if last and last.is_accepted:
            seconds = (stamp - last.stamp) / 1e9
            self._pace = difference(chained(inverse(last.pose), pose), IDENTITY) / seconds
        elif odometry:
            self._pace = difference(odometry.step(0.0, seconds), IDENTITY) / seconds
        doubt = min(seconds, LONGEST_SWEEP) / 2 if scan.doubt is None else scan.doubt
        return (doubt * self._pace).reshape(2, 3).dot(pose.rotation.T).ravel()

    def _recent(self, stamp: int) -> _Last | None:
        last = self._last
        return last if last and 0 < stamp - last.stamp <= 1e9 * _RECENT else None

    def _is_trial_due(self, skew: float, has_odometry: bool) -> bool:
        change, self._last_skew = abs(skew - self._last_skew), skew
        if skew < _LEAST_SKEW:
            return False
        self._untried += 1
        return (
            not (self._last and self._last.is_accepted)
            or self._untried
            >= (_TRIAL_PERIOD if self.tally.is_established else _EARLY_PERIOD / skew)
            or skew > _MORE_BENT * self._most_skew
            or (change > _CHANGE_OF_PACE and has_odometry and not self.stamps.is_known)
        )

    def _without_trial(self, times: PointTimes, readings: list[Reading]) -> Reading:
        """A search may fail on a scan that is read wrongly, so a lost robot tries each in turn."""
        by_odometry = [each for each in readings if each.source is not Source.SCANS] or [AS_IT_IS]
        if self.tally.is_established:
            return self.tally.best(by_odometry)
        if self._untried > 1:
            return self._dice.choice(by_odometry)
        return AS_STATED if times.is_dated and AS_STATED in by_odometry else AS_IT_IS

    def _tried(
        self,
        sweep: Sweep,
        sample: Sample,
        readings: list[Reading],
        odometry: OdometryPath | None,
        found: Pose | None,
        skew: float,
    ) -> tuple[Reading, Laid] | None:
        """Returns the reading for this scan, unless the scan is not where it was expected."""
        assert sweep.times
        times, last = sweep.times, None if found else self._recent(sweep.stamp)
        if not (origin := found or (last and last.pose)):
            return None
        since = (last.stamp - sweep.stamp) / 1e9 if last else 0.0
        is_full = len(readings) > 1

        def driven(delay: float) -> Start:
            assert odometry
            middle, half = times.middle - delay * times.seconds, times.seconds / 2
            twist = difference(odometry.step(middle - half, middle + half), IDENTITY)
            return Start(chained(origin, odometry.step(since + middle, middle)), twist)

        paced = chained(origin, nudged(IDENTITY, -since * self._pace))
        delays = (
            self.stamps.delay,
            *(() if self.stamps.is_known or not is_full else _OTHER_DELAYS),
        )
        starts = [
            *map(driven, delays if odometry else ()),
            Start(paced, times.seconds * self._pace),
        ]
        fits = {x: sample.bent(x, starts) for x in readings if x.source is Source.SCANS}
        best = max(fits.values(), key=lambda fit: fit.gain)
        if best.gain < (_LEAST_GAIN if last and last.is_accepted else _LEAST_GAIN_OF_A_GUESS):
            return None
        if odometry and last and is_full:
            delay = self.stamps.delay
            middles = (times.middle - DELAYS * times.seconds).tolist()
            steps = (odometry.step(since + each, each) for each in middles)
            self.stamps.add(np.array([sample.apart(chained(origin, x), best.pose) for x in steps]))
            if abs(self.stamps.delay - delay) > 0.3:
                self.tally = Tally()  # The odometry was judged at the wrong time.
        if odometry and is_full:
            path = odometry.through(self.stamps.middle(times), times.seconds)
            poses = [best.pose, driven(self.stamps.delay).pose]
            fits |= {
                x: sample.rigid(x, path, poses) for x in readings if x.source is Source.ODOMETRY
            }
        fits[AS_IT_IS] = sample.rigid(AS_IT_IS, np.zeros((2, 6)), [best.pose])
        step = difference(chained(inverse(origin), best.pose), IDENTITY)
        gains = {
            reading: fit.gain
            - _AGAINST * (sample.opposes(fit.twist, step) and not times.is_ordered)
            for reading, fit in fits.items()
        }
        reading = self.tally.choice(gains, times)
        if is_full:
            self.tally.add(gains, times, max(skew, sample.voxels(best.twist)))
            self._untried, self._most_skew = 0, max(self._most_skew, skew)
        if found and reading.source is Source.SCANS and times.is_ordered:
            self._pace = fits[reading].twist / times.seconds
        return reading, fits[reading]

    def _undone(
        self,
        sweep: Sweep,
        sample: Sample,
        reading: Reading,
        fit: Laid | None,
        odometry: OdometryPath | None,
    ) -> Deskewed:
        """The sweep's frame becomes the sensor's in the middle of the sweep."""
        assert sweep.times
        times, middle = sweep.times, self.stamps.middle(sweep.times)
        doubt = 0.0 if times.is_dated else self.stamps.doubt
        if reading.source is Source.ODOMETRY and odometry:
            path, at_stamp = odometry.through(middle, times.seconds), odometry.step(middle, 0.0)
        elif reading.source is Source.SCANS and fit:
            if not (times.is_dated or self.stamps.is_known):
                middle = 0.0  # Whichever end the stamp is at, the middle is not far from it.
            path, doubt = np.outer(KNOTS, fit.twist), max(doubt, _FITTED_DOUBT)
            at_stamp = nudged(IDENTITY, -middle / times.seconds * fit.twist)
        else:
            middle, is_meant = 0.0, self.tally.is_established and self._is_left_alone(times)
            doubt = 0.0 if is_meant else 0.5
        shift, self._odometry_time = abs(middle - self._odometry_time), middle
        has_jumped = bool(odometry) and shift / times.seconds * self._last_skew > _JUMP
        skew = self._last_skew
        if reading.source is not Source.NONE:
            skew = sample.voxels(path[-1] - path[0])
            points = straightened(sweep.points, reading.phases(times.phases), path, *sweep.ranges)
            sweep = sweep._replace(points=points, at_stamp=at_stamp)
        found = fit.pose if fit else None
        return Deskewed(sweep, doubt * times.seconds, reading, found, has_jumped, skew=skew)

    def _tell(self, sweep: Sweep, has_odometry: bool) -> None:
        """Once the choice is clear, and the stamp is known if it can be."""
        times, self.news = sweep.times, ""
        if not (times and self.tally.is_clear(readings := readings_of(times, has_odometry))):
            return
        reading, is_dated = self.tally.best(readings), times.is_dated or self.stamps.is_known
        if reading not in self._told and (is_dated or reading.source is not Source.ODOMETRY):
            middle = self.stamps.middle(times) if is_dated else None
            self.news = choice_in_words(sweep.frame_id, reading, times, middle)
            self._told.add(reading)

    def _is_left_alone(self, times: PointTimes) -> bool:
        return self.tally.best(readings_of(times, has_odometry=True)) == AS_IT_IS

"""Undoes the motion within one sensor's scans, in the way that has made them fit the map best.

Drivers disagree on what their times mean, and some clouds have been undone already. So now and
then a scan is put on trial: it is laid on the map under each reading, and the readings are tallied.
"""

import random
from typing import NamedTuple

import numpy as np

from ...clouds.bending import Laid, straightened
from ...clouds.voxels import Voxels
from ...core.pose import IDENTITY, FloatArray, Pose
from ...core.result import Result
from ...formats.point_times import PointTimes
from ..frames.rigid import difference, nudged
from ..views import Sweep, View
from .pace import Origin, Pace
from .path import KNOTS, OdometryPath
from .reading import AS_IT_IS, AS_STATED, Reading, Source, Tally, best_for, readings_of
from .sample import Sample
from .schedule import LEAST_SKEW, Schedule
from .smear import smear_of
from .stamp import StampFinder
from .trial import Trial
from .words import choice_in_words

# In sweeps: while the stamp is unknown, a scan is also sought with these delays.
_OTHER_DELAYS = (0.0, 0.5, 1.0, 1.5)
# In sweeps: after a larger change of the delay, the odometry has been judged at the wrong time.
_NEW_DELAY = 0.3
# In voxels: a scan that was bent by more, and was read wrongly, is localised again. If a new
# reading moves the view by more than the second, the track cannot follow it by the odometry.
_WORTH_REDOING, _JUMP = 0.5, 1.0
# In voxels: a cloud whose own motion has gone so far against its steps has its times backwards.
_BACKWARDS = -1.0
# In voxels: for speed, a scan whose own motion bends it by more is not tried as it is.
_PLAINLY_BENT = 1.0
# Two scans show a step if they are no more sweeps apart, and meet with this gain.
_SWEEPS_APART, _LEAST_OVERLAP = 5.0, 0.4
# In sweeps: the scans' own motion puts the pose at the stamp to about this.
_FITTED_DOUBT = 0.08


class Deskewed(NamedTuple):
    sweep: Sweep
    unsure_seconds: float | None
    """By which the pose may miss the stamp, if the scan has times."""
    reading: Reading = AS_IT_IS
    found: Pose | None = None
    """The pose of the sweep's frame, if a trial has shown it."""
    is_retimed: bool = False
    """Whether the reading has changed, so that the odometry does not lead here from the last."""
    is_guessed: bool = False
    """Whether it needed a trial, but no earlier pose led to it."""


class _Scan(NamedTuple):
    sweep: Sweep
    times: PointTimes
    sample: Sample
    odometry: OdometryPath | None

    @property
    def readings(self) -> list[Reading]:
        return readings_of(self.times, bool(self.odometry))


class Deskewer:
    _scan: _Scan
    """The newest that has times."""

    def __init__(self, target: Voxels) -> None:
        self._target = target
        self._tally, self._stamps = Tally(), StampFinder()
        self._pace, self._schedule = Pace(), Schedule()
        self._middle = 0.0
        """The seconds from the last scan's stamp to the moment of its view."""
        self._found: tuple[int, Pose] | None = None
        """The last trial's stamp and pose, which no wrong reading has bent."""
        self._agreement, self._is_backwards = 0.0, False
        """The sum of the trials' agreements, and whether a cloud's times have been turned round."""
        self._unplaced: View | None = None
        """The last scan, if it had no pose."""
        self._dice = random.Random(0)
        self._told: set[tuple[Reading, bool]] = set()

    def use_map(self, target: Voxels) -> None:
        if target is not self._target:
            self._target, self._pace, self._found = target, Pace(), None

    def deskewed(self, sweep: Sweep, times: PointTimes, odometry: OdometryPath | None) -> Deskewed:
        if self._agreement < _BACKWARDS:
            self._agreement, self._is_backwards = -self._agreement, not self._is_backwards
            self._tally = Tally()
        if self._is_backwards:
            times = times._replace(phases=-times.phases)
        sample = Sample(sweep.points, times.phases, sweep.ranges, self._target)
        self._scan = scan = _Scan(sweep, times, sample, odometry)
        if sample.is_empty:
            return Deskewed(sweep, 0.0)
        self._schedule.note_scan(skew := self._expected_skew())
        origin, is_established = self._pace.origin(sweep.stamp), self._tally.is_established
        if not (origin and origin.is_accepted) and (paced := self._paced_without_map()):
            return paced
        if odometry and skew < LEAST_SKEW:
            # At the first scan, nothing has shown that the odometry tells the truth.
            return self._undone(AS_IT_IS)._replace(is_guessed=not (origin or is_established))

        needs_map = not odometry or self._tally.best(scan.readings).source is Source.SCANS
        is_due = self._schedule.is_due(is_established, bool(odometry) and self._stamps.is_sought)
        tried = None
        if origin and (is_due or not origin.is_accepted or (needs_map and not is_established)):
            tried = self._tried(origin)
        elif origin and needs_map:
            tried = self._fitted(origin)
        if origin and tried:
            # Until the scan has a pose, nothing bears out a motion of its own.
            is_open = not origin.is_accepted and tried[0] == AS_IT_IS and not is_established
            return self._undone(*tried)._replace(is_guessed=is_open)
        return self._undone(self._untried())._replace(is_guessed=needs_map or not is_established)

    def on_second_thought(
        self, first: Deskewed, found: Origin | None, is_lost: bool
    ) -> Deskewed | None:
        """The same scan, if it should have been read otherwise than when it was `found`."""
        if not first.is_guessed:
            return None
        scan, source = self._scan, first.reading.source
        is_bent = source is Source.SCANS or (
            source is Source.ODOMETRY and self._schedule.skew > _WORTH_REDOING
        )
        if found and (tried := self._tried(found)):
            (reading, fit), paced = tried, self._pace.twist * scan.times.seconds
            skew = max(self._schedule.skew, *map(scan.sample.voxels, (fit.twist, paced)))
            if reading.source is Source.SCANS and scan.times.is_ordered:
                self._pace.twist = fit.twist / scan.times.seconds
            if reading == first.reading:
                skew = scan.sample.voxels(fit.twist - paced) if source is Source.SCANS else 0.0
            if skew > _WORTH_REDOING:
                return self._undone(reading, fit)._replace(is_retimed=True)
        elif is_lost and scan.times.is_dated and is_bent:
            return self._undone(AS_IT_IS)._replace(is_retimed=True)
        return None

    def note(
        self, scan: Deskewed, view: View, odometry: OdometryPath | None, result: Result
    ) -> FloatArray | None:
        """What has become of a scan. Returns its smear, if it has a pose."""
        pose = result.hypotheses[0].as_pose() if result.hypotheses else None
        is_accepted = bool(result.pose)
        self._pace.note(view.stamp, pose, is_accepted, odometry)
        self._unplaced = None if is_accepted else view
        return smear_of(pose, self._pace, scan.unsure_seconds) if pose and is_accepted else None

    def news(self) -> str:
        """Each choice is told once: when it is clear, and the stamp is known if it can be."""
        # Until the tally is established, there may have been no scan with times.
        if not (self._tally.is_established and self._tally.is_clear(self._scan.readings)):
            return ""
        times, reading = self._scan.times, self._tally.best(self._scan.readings)
        is_dated = times.is_dated or self._stamps.is_known
        may_show = self._scan.odometry and reading != AS_IT_IS and not self._schedule.is_late
        choice = reading, is_dated or reading == AS_IT_IS
        if choice in self._told or (may_show and not is_dated):
            return ""
        self._told.add(choice)
        middle = self._stamps.middle(times) if is_dated else None
        if self._is_backwards:
            times, reading = times._replace(is_ordered=False), reading._replace(is_reversed=True)
        return choice_in_words(self._scan.sweep.frame_id, reading, times, middle)

    def _expected_skew(self) -> float:
        _, times, sample, odometry = self._scan
        skew = sample.voxels(self._pace.twist * times.seconds)
        if not odometry:
            return skew
        path = odometry.through(self._stamps.middle(times), times.seconds)
        return max(skew, sample.voxels(path[-1] - path[0]))

    def _tried(self, origin: Origin) -> tuple[Reading, Laid] | None:
        """Under every reading. Returns the best, unless the scan is not where it was expected."""
        (_, times, sample, odometry), readings = self._scan, self._scan.readings
        before = self._scan.sweep.stamp - round(1e9 * origin.seconds_ago)
        if origin.is_accepted and self._found and self._found[0] == before:
            origin = origin._replace(pose=self._found[1])
        trial, delay = Trial(sample, times, odometry, origin), self._stamps.delay
        delays = [delay] if self._stamps.is_known else [delay, *_OTHER_DELAYS]
        if not trial.find(readings, self._pace.twist, delays):
            return None
        gains = trial.gains(readings, delay)
        if times.is_ordered:
            self._agreement += trial.agreement
        if self._agreement < 0:
            gains = {x: gain for x, gain in gains.items() if x.source is not Source.SCANS}
        self._found = self._scan.sweep.stamp, trial.fits[best_for(gains, times)].pose
        if odometry and origin.seconds_ago:
            self._stamps.add(*trial.steps(self._found[1]), times.is_dated)
        if abs(self._stamps.delay - delay) > _NEW_DELAY:
            self._tally, gains = Tally(), trial.gains(readings, self._stamps.delay)
        reading = self._tally.choice(gains, times)
        self._tally.add(gains, times, max(self._schedule.skew, sample.voxels(trial.best.twist)))
        self._schedule.note_trial()
        return reading, trial.fits[reading]

    def _fitted(self, origin: Origin) -> tuple[Reading, Laid] | None:
        """With its own motion, in the order that the trials have shown; or else as it is."""
        _, times, sample, odometry = self._scan
        usual = [self._tally.best([x for x in self._scan.readings if x.source is Source.SCANS])]
        trial = Trial(sample, times, odometry, origin)
        if not trial.find(usual, self._pace.twist, [self._stamps.delay]):
            return None
        is_usual = self._tally.best(self._scan.readings) == usual[0]
        is_bent = is_usual and sample.voxels(trial.best.twist) > _PLAINLY_BENT
        if is_bent and trial.is_borne_out(trial.best.twist):
            return usual[0], trial.best
        reading = self._tally.choice(trial.gains(usual, self._stamps.delay), times)
        return reading, trial.fits[reading]

    def _paced_without_map(self) -> Deskewed | None:
        """A search may fail on a bent cloud. So a lost one is undone by its step from the last."""
        sweep, times, sample, odometry = self._scan
        is_straight = (
            self._tally.is_established and self._tally.best(self._scan.readings) == AS_IT_IS
        )
        if not (self._unplaced and times.is_dated) or is_straight:
            return None
        seconds = (sweep.stamp - self._unplaced.stamp) / 1e9
        if not 0 < seconds <= _SWEEPS_APART * times.seconds:
            return None
        fit = sample.step_from(self._unplaced.cloud)
        twist = difference(fit.pose, IDENTITY) * (times.seconds / seconds)
        path = odometry.through(times.middle, times.seconds) if odometry else np.zeros((2, 6))
        beyond_odometry = sample.voxels(twist) - 2 * sample.voxels(path[-1] - path[0])
        if fit.gain < _LEAST_OVERLAP or beyond_odometry < _JUMP:
            return None
        self._pace.twist = twist / times.seconds
        undone = self._undone(Reading(Source.SCANS), fit._replace(twist=twist))
        return undone._replace(found=None, is_guessed=True)

    def _untried(self) -> Reading:
        readings = [each for each in self._scan.readings if each.source is not Source.SCANS]
        if self._tally.is_established:
            return self._tally.best(readings)
        if self._scan.times.is_ordered:
            return AS_STATED if self._scan.times.is_dated and self._scan.odometry else AS_IT_IS
        # A search may fail on a laser that is read wrongly, so a lost robot tries the readings.
        is_lost = self._schedule.untried > 2 and not self._pace.origin(self._scan.sweep.stamp)
        return self._dice.choice(readings) if is_lost and self._dice.random() < 0.5 else AS_IT_IS

    def _undone(self, reading: Reading, fit: Laid | None = None) -> Deskewed:
        """The sweep's frame becomes the sensor's in the middle of the sweep."""
        sweep, times, _, odometry = self._scan
        # Some converters count from the first point, and stamp the last. Odometry can show that.
        is_checked = self._stamps.delay or (odometry and times.middle > 0)
        middle = self._stamps.middle(times)
        doubt = self._stamps.doubt if is_checked or not times.is_dated else 0.0
        if reading.source is Source.ODOMETRY and odometry:
            path, at_stamp = odometry.through(middle, times.seconds), odometry.step(middle, 0.0)
            if reading != AS_STATED and self._stamps.may_be_at_either_end:
                middle, at_stamp = 0.0, IDENTITY  # This driver has not followed its message.
        elif reading.source is Source.SCANS and fit:
            if not (times.is_dated or self._stamps.is_known):
                middle = 0.0  # Whichever end the stamp is at, the middle is not far from it.
            path, doubt = np.outer(KNOTS, fit.twist), max(doubt, _FITTED_DOUBT)
            at_stamp = nudged(IDENTITY, -middle / times.seconds * fit.twist)
        else:
            readings = self._scan.readings
            is_straight = self._tally.best(readings) == AS_IT_IS and self._tally.is_clear(readings)
            middle, doubt = 0.0, 0.0 if is_straight else 0.5
        if reading != AS_IT_IS:
            points = straightened(sweep.points, reading.phases(times.phases), path, *sweep.ranges)
            sweep = sweep._replace(points=points, at_stamp=at_stamp)
        shift, self._middle = abs(middle - self._middle) / times.seconds, middle
        is_retimed = bool(odometry) and shift * self._schedule.skew > _JUMP
        found = fit.pose if fit else None
        return Deskewed(sweep, doubt * times.seconds, reading, found, is_retimed)

"""The last stretch of the drive, as key scans, and the places that are judged on all of them."""

import math
from dataclasses import dataclass

from ...core.pose import IDENTITY, Pose, chained, inverse
from ..views import View
from . import thresholds
from .belief import Belief, extent, independent, is_near, is_same_place
from .leaps import first_leap, second_leap
from .motion_model import MotionModel
from .sensor_model import Comparison, Match, SensorModel, Shortlist


@dataclass(eq=False)
class KeyScan:
    view: View
    motion: Belief | None = None
    """From the key scan before, if there was one."""
    novelty: float = 1.0
    """How much it adds to that one, from 0 to 1."""
    offset: Pose = IDENTITY
    """From the first scan that stood in this position of the drive."""
    shortlist: Shortlist | None = None


Place = list[Match]
"""A path through the map, with one match for each key scan."""


class Drive:
    """Only key scans change a place. So however long a robot stands, its scan counts once."""

    _view: View
    """The newest."""
    _motion: Belief
    """To that one, from the newest key scan."""

    def __init__(self, model: SensorModel) -> None:
        self._model, self.motion_model = model, MotionModel()
        self.keys: list[KeyScan] = []
        self.track: Place | None = None
        """The place that is believed, or was until its scans stopped fitting."""
        self.rivals: list[Place] = []
        self.is_followed = False
        """Whether the newest scan goes on from the track's scans before it."""
        self._followed_by_sensor: dict[str, Match] = {}
        self._leap: list[Match] = []
        self._patience, self._scans_since_key = thresholds.FIRST_PATIENCE, 0

    @property
    def places(self) -> list[Place]:
        return [self.track, *self.rivals] if self.track else self.rivals

    @property
    def last_followed(self) -> Match | None:
        """The track's last scan from the sensor that gave the first key scan."""
        return self._followed_by_sensor.get(self.keys[0].view.frame_id)

    def at(self, place: Place) -> Match:
        """The newest scan, where this place leads."""
        if place[-1].view is self._view:
            return place[-1]
        return self._next(place[-1], self._view, self._motion)

    def predicted(self, view: View) -> Belief | None:
        """The track at the next scan, by the odometry alone. It ends this drive."""
        return self.track[-1].belief.moved(self.motion_model.advance(view)) if self.track else None

    def last_searched(self) -> KeyScan:
        """Or the newest, if none has been searched."""
        return next((key for key in reversed(self.keys) if key.shortlist), self.keys[-1])

    def advance(self, view: View) -> Match | None:
        """Take the next scan. Returns its match at the track, if there is a track."""
        if not (self.keys and self.keys[-1].view is view):
            self._view, self._motion = view, self.motion_model.advance(view)
        if not self.keys:
            self._restart(None)
        if self.keys[-1].view is view:
            return self.track[-1] if self.track else None
        self._scans_since_key += 1
        # Scan matching sharpens the odometry. A track that fits well needs that only at key scans.
        last = self._followed_by_sensor.get(view.frame_id)
        fits_well = self.is_followed and last and last.evidence.hits >= thresholds.WELL_HELD
        compared = None if fits_well and not self._has_moved_on() else self._compared()
        match = self.at(self.track) if self.track else None
        leap, self._leap = self._leap, []
        goes_on = bool(match and self._goes_on(match))
        if second := self._second_try(match if goes_on else None):
            self._follow(match := second, None)
        elif match and goes_on:
            self._follow(match, compared)
        elif leap and self.track and (second := second_leap(self._model, leap, view)):
            self._restart(match := second)
            self._take_up(match)
            self.motion_model.relearn([*leap, match])
        else:
            is_unproven = view.odometry and not self.motion_model.check.way.is_proven
            if self.is_followed and last and is_unproven:
                self._leap = first_leap(self._model, last, view)
            self._wander(match, compared)
        return match

    def start_from(self, guess: Match) -> None:
        self._view, self._motion = guess.view, self.motion_model.advance(guess.view)
        self._restart(guess)
        self._take_up(guess)

    def believe(self, place: Place) -> Match:
        """Make it the track, and return the newest scan's match there."""
        self.track, self.rivals = place, []
        if not all(each.free for each in place):
            self.motion_model.forgive()
        self._take_up(match := self.at(place))
        return match

    def _take_up(self, match: Match) -> None:
        self.is_followed, self._followed_by_sensor = True, {match.view.frame_id: match}
        self.motion_model.check.interrupt()
        self.motion_model.check_against(match)

    def forget(self) -> None:
        self.keys, self.rivals = [], []

    def give_up(self) -> None:
        """The track becomes one place among the others."""
        self.rivals, self.track, self.is_followed = self.places, None, False

    def admit(self, view: View, shortlist: Shortlist) -> None:
        """Follow each newly listed place through the whole drive, backwards and forwards."""
        index = next((k for k, key in enumerate(self.keys) if key.view is view), None)
        if index is None:
            return
        self.keys[index].shortlist, size = shortlist, view.cloud.voxel_size
        voxels, degrees = thresholds.LISTED_DEVIATION
        covariance = independent(voxels * size, math.radians(degrees))
        voxels, degrees = thresholds.KNOWN_PLACE
        known = [place[index].pose for place in self.places]
        for pose in shortlist.poses:
            if not any(is_near(pose, x, voxels * size, math.radians(degrees)) for x in known):
                self.rivals.append(self._followed(index, Belief(pose, covariance)))

    def keep(self, ranked: list[Place]) -> None:
        """The best of these as rivals, without those that have met a better one."""
        size, self.rivals = self._view.cloud.voxel_size, []
        for place in ranked:
            met = (is_same_place(place[-1].pose, other[-1].pose, size) for other in self.rivals)
            if len(self.rivals) < thresholds.MOST_PLACES and not any(met):
                self.rivals.append(place)

    def _goes_on(self, match: Match) -> bool:
        """Two sensors may have no view in common, so each is held to its own last scan."""
        before = self._followed_by_sensor.get(match.view.frame_id)
        if not before:
            return self.is_followed and match.is_convincing
        return match.is_plausible and self._model.continues(before, match, is_next=self.is_followed)

    def _second_try(self, first: Match | None) -> Match | None:
        """From another prior than that of `first`, if the scan holds every motion there."""
        is_open = self.is_followed and (not first or self.motion_model.has_bridged)
        guess = self.motion_model.second_guess() if is_open else None
        if not (self.track and guess):
            return None
        match = self._model.match(self._view, self.track[-1].belief.moved(guess))
        if first and match.evidence.hits < first.evidence.hits + thresholds.TIE:
            return None
        if not (match.is_convincing and not match.free and self._goes_on(match)):
            return None
        self._motion = self.motion_model.overrule(chained(inverse(self.track[-1].pose), match.pose))
        return match

    def _follow(self, match: Match, compared: Comparison | None) -> None:
        assert self.track
        self.is_followed, self._followed_by_sensor[match.view.frame_id] = True, match
        self._patience = thresholds.FIRST_PATIENCE
        shown = chained(inverse(self.track[-1].pose), match.pose)
        if not match.free:
            self.motion_model.learn(shown)
        self.motion_model.check_against(match)
        # Wheels that slip, or a gyro that drifts, would otherwise leave the prior ever farther off.
        has_slipped = not is_near(shown, self._motion.pose, *thresholds.SLIPPED)
        if has_slipped or self._has_moved_on():
            self._extend(compared or self._compared(), match)

    def _wander(self, match: Match | None, compared: Comparison | None) -> None:
        """There is no track, or the scan does not fit it and so must not move it."""
        if match and self.track:
            match = match._replace(belief=self.track[-1].belief.moved(self._motion))
        has_broken, self.is_followed = self.is_followed, False
        self.motion_model.check.interrupt()
        if compared and compared.is_held:
            self.motion_model.learn(self._motion.pose)
        if has_broken or not compared or compared.change > thresholds.JUMPED:
            self._restart(match)
        elif self._has_moved_on():
            self._patience = thresholds.FIRST_PATIENCE
            self._extend(compared, match)
        elif self._is_stale(compared):
            self._patience = min(2 * self._patience, thresholds.LONGEST_PATIENCE)
            self._extend(compared, match)

    def _is_stale(self, compared: Comparison) -> bool:
        """Whether a robot that stands has waited long enough to search a fresh scan."""
        seconds = abs(self._view.stamp - self.keys[-1].view.stamp) / 1e9
        # Stamps may stand still, so the scans are counted too.
        waited = max(seconds, self._scans_since_key / thresholds.MOST_SCANS_A_SECOND)
        if sum(extent(self._motion.pose)) > thresholds.STANDING:
            return waited >= thresholds.STOPPED_SECONDS
        if compared.novelty > thresholds.JUMPED:
            return True
        is_same_view = compared.change < thresholds.CHANGED
        return waited >= self._patience * (thresholds.SAME_VIEW_PATIENCE if is_same_view else 1)

    def _has_moved_on(self) -> bool:
        way, turn = extent(chained(self.keys[-1].offset, self._motion.pose))
        return way >= thresholds.KEY_METRES or turn >= thresholds.KEY_RADIANS

    def _compared(self) -> Comparison:
        if self.keys[-1].view.frame_id != self._view.frame_id:
            return Comparison(self._motion, False, 0.0, 0.0)
        compared = self._model.compare(self.keys[-1].view, self._view, self._motion)
        self._motion = compared.motion
        return compared

    def _restart(self, track: Match | None) -> None:
        """At a scan that the ones before do not lead to."""
        self.keys, self.rivals = [KeyScan(self._view)], []
        self.track = [track] if track else None
        self._patience, self._scans_since_key = thresholds.FIRST_PATIENCE, 0
        self.motion_model.start_at_key(is_held=True)

    def _extend(self, compared: Comparison, track: Match | None) -> None:
        """By a further key scan, or by one in place of the newest if the robot is still there."""
        view, motion, newest = self._view, self._motion, self.keys[-1]
        if self._has_moved_on():
            parallax = thresholds.PARALLAX * extent(chained(newest.offset, motion.pose))[0]
            key = KeyScan(view, motion, min(compared.novelty + parallax, 1.0))
            kept = slice(1 - thresholds.KEY_SCANS, None)
        else:
            whole = newest.motion.moved(motion) if newest.motion else None
            key = KeyScan(view, whole, newest.novelty, chained(newest.offset, motion.pose))
            kept = slice(-1)
        self.keys, self._scans_since_key = [*self.keys[kept], key], 0
        self.rivals = [[*place[kept], self.at(place)] for place in self.rivals]
        if self.track and track:
            self.track = [*self.track[kept], track]
        held_by_map = bool(self.is_followed and track and not track.free)
        self.motion_model.start_at_key(compared.is_held or held_by_map)

    def _followed(self, index: int, listed: Belief) -> Place:
        place = [self._model.match(self.keys[index].view, listed)]
        for k in range(index, 0, -1):
            motion = self.keys[k].motion
            assert motion
            place.insert(0, self._next(place[0], self.keys[k - 1].view, motion.reversed()))
        for key in self.keys[index + 1 :]:
            assert key.motion
            place.append(self._next(place[-1], key.view, key.motion))
        return place

    def _next(self, match: Match, view: View, motion: Belief) -> Match:
        return self._model.match(view, match.belief.moved(motion))

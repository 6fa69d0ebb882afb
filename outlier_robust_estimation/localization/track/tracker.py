"""The state machine, which is the same in the plane and in space."""

import math
from typing import NamedTuple

from ...core.pose import Pose
from ..views import View
from . import decisions, thresholds
from .belief import Belief, independent, is_same_place
from .drive import Drive, Place
from .searcher import Searcher
from .sensor_model import Match, SensorModel, Shortlist
from .state import State


class Step(NamedTuple):
    state: State
    matches: list[Match]
    """The scan at the track; or else at each place that may be right, the best first."""
    started: bool = False
    """Whether the search has just given the track."""


class Tracker:
    def __init__(self, model: SensorModel, searcher: Searcher) -> None:
        self._model, self._searcher = model, searcher
        self.drive, self.state = Drive(model), State.WAITING
        self.confirmed: int | None = None
        """The stamp of the scan on which a search last agreed with the track."""
        self.dispute: Pose | None = None
        """The one place that the last search found, if the track is elsewhere."""
        self._last_pose = 0
        self._searched = -math.inf

    def step(self, view: View, coast_limit: float) -> Step:
        drive = self.drive
        match = drive.advance(view)
        is_believed = self._is_believed(view, coast_limit)
        has_pose = is_believed and drive.is_followed and decisions.can_be_published(drive, match)
        self._search(view, match if has_pose else None)

        is_overdue = not has_pose and self.has_coasted_too_long(view.stamp, coast_limit)
        if decisions.is_contradicted(drive) or (
            is_overdue and not decisions.is_carried_by_odometry(drive)
        ):
            drive.give_up()
            self.dispute = None
        if drive.track and match and has_pose:
            step = Step(State.TRACKING, [match])
        elif winner := decisions.winner(drive):
            step = Step(State.TRACKING, [drive.believe(winner)], started=True)
            self._note_start(winner)
        elif drive.track and match and is_believed and not is_overdue:
            step = Step(State.COASTING, [match])
        elif contenders := decisions.contenders(drive):
            step = Step(State.UNDECIDED, [drive.at(place) for place in contenders])
        else:
            step = Step(State.LOST, [])

        self.state = step.state
        if step.state is State.TRACKING:
            self._last_pose = view.stamp
        return step

    def suggest(self, view: View, guess: Belief) -> Match:
        """Before this view's step. The guess replaces the track, unless the scan contradicts it."""
        match = self._model.match_guess(view, guess)
        if match.is_convincing:
            self._searcher.abandon()
            self.drive.start_from(match)
            self.drive.motion_model.forgive()
            self.state, self._last_pose = State.TRACKING, view.stamp
            self.confirmed, self.dispute, self._searched = None, None, -math.inf
        return match

    def retake(self, view: View) -> None:
        """Before this view's step. The track goes on where it was found, as sure as it was.

        With no track, the scans that were read in the old way no longer count.
        """
        if not self.drive.track:
            self._searcher.abandon()
            self.drive.forget()
        elif view.found and self.state is State.TRACKING:
            voxels, degrees = thresholds.LISTED_DEVIATION
            room = independent(voxels * view.cloud.voxel_size, math.radians(degrees))
            match = self._model.match(
                view, Belief(view.found, self.drive.track[-1].belief.covariance + room)
            )
            if match.is_plausible:
                self.drive.start_from(match)

    def has_coasted_too_long(self, stamp: int, coast_limit: float) -> bool:
        return abs(stamp - self._last_pose) > 1e9 * coast_limit

    def _is_believed(self, view: View, coast_limit: float) -> bool:
        if self.state not in (State.TRACKING, State.COASTING):
            return False
        pause = max(coast_limit, thresholds.LONGEST_SCAN_PERIOD)
        has_odometry = view.odometry and self.drive.motion_model.check.way.is_usable
        return bool(has_odometry) or not self.has_coasted_too_long(view.stamp, pause)

    def _search(self, view: View, posed: Match | None) -> None:
        """Each key scan while there is no pose. With one, a scan now and then, to confirm it."""
        drive, searcher, seconds = self.drive, self._searcher, view.stamp / 1e9
        wants_rivals = not posed or decisions.is_doubtful(drive)
        is_due = not posed or abs(seconds - self._searched) >= thresholds.CONFIRM_SECONDS
        if is_due and not searcher.is_busy:
            newest = drive.keys[-1]
            if wants_rivals and not newest.shortlist:
                tracked = drive.track[-1].pose if posed and drive.track else None
                searcher.start(newest.view, tracked, wants_rivals=True)
                self._searched = seconds
            elif posed:
                searcher.start(view, posed.pose, wants_rivals=False)
                self._searched = seconds
        # With no place there is no pose that waiting could hold up.
        if found := searcher.result(wait=not drive.places):
            self._note_agreement(found.view, found.tracked, found.shortlist)
            if found.wants_rivals:
                drive.admit(found.view, found.shortlist)
        if not wants_rivals:
            drive.keep([])
        elif found or drive.keys[-1].view is view:
            drive.keep(decisions.ahead_of_track(drive) if posed else decisions.ranked(drive))

    def _note_start(self, track: Place) -> None:
        """A search that is still running would speak of the track before."""
        self._searcher.abandon()
        self.confirmed = None
        for key, match in zip(self.drive.keys, track, strict=True):
            if key.shortlist:
                self._note_agreement(key.view, match.pose, key.shortlist)
        self.dispute = None

    def _note_agreement(self, view: View, tracked: Pose | None, shortlist: Shortlist) -> None:
        if not tracked:
            return
        listed = shortlist.poses
        agrees = any(is_same_place(pose, tracked, view.cloud.voxel_size) for pose in listed)
        if agrees:
            self.confirmed = view.stamp
        self.dispute = listed[0] if len(listed) == 1 and not agrees else None

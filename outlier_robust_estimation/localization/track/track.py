"""A tracker with what it is given from outside: its map, its options, and the user's guesses."""

import functools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ...core.pose import IDENTITY, FloatArray, Pose, chained, inverse
from ...planar import Plan
from ...scans import Scan
from ...stream.outcome import Solved
from ..options import ScanOptions
from ..views import View
from . import report, thresholds
from .belief import Belief, independent
from .in_plane import InPlane
from .in_space import InSpace
from .searcher import Search, Searcher
from .sensor_model import SensorModel
from .state import State
from .tracker import Tracker

# The refusal of a guess, or a jump, is repeated for so long, so that /diagnostics shows it.
_SAID_FOR_NANOSECONDS = 2 * 10**9
# RViz's own variances, for a guess that states none. In m² and rad².
HAND_DRAWN = np.diag([0.25, 0.25, 0.25, 0.01, 0.01, 0.07])


class Tracked(NamedTuple):
    solved: Solved
    state: State
    found_by: str
    confirmed_age: float
    notes: tuple[str, ...]
    refused: Pose | None
    """The view's pose by a guess that this scan has refused."""


class Guess(NamedTuple):
    base: Belief
    stamp: int
    """When the base was there, or 0 for the next scan."""


class Track:
    def __init__(self, thread: Executor | None) -> None:
        self.searcher = Searcher(self._search_for, thread)
        self._guesses: list[Guess] = []
        self._last_guess: list[Guess] = []
        self._must_forget = False
        self._refused = "", 0
        self._target: Scan | Plan | None = None
        self._tracker: Tracker | None = None

    def suggest(self, base: Pose, covariance: FloatArray = HAND_DRAWN, stamp: int = 0) -> None:
        """From any thread. It is tried on the next usable scan."""
        # Scripts repeat a guess until there is a pose, and a wrong one must not end each search.
        known = (*self._guesses, *self._last_guess)
        is_repeated = any(_is_same(base, each.base.pose) for each in known)
        self._guesses = [Guess(Belief(base, covariance), stamp)]
        if not is_repeated:
            self.searcher.hurry()

    def start_over(self) -> None:
        """From any thread. The next scan is sought as if it were the first."""
        self._guesses, self._must_forget = [], True
        self.searcher.hurry()

    def forget_if_asked(self) -> bool:
        """Between two scans."""
        if not self._must_forget:
            return False
        self._must_forget, self._tracker = False, None
        self._last_guess, self._refused = [], ("", 0)
        return True

    def step(
        self,
        view: View,
        earlier: Sequence[View],
        target: Scan | Plan,
        options: ScanOptions,
        body_in_view: Callable[[], Pose],
        moved_since: Callable[[int], Pose],
    ) -> Tracked:
        self._earlier, self._options = [*earlier, view], options
        tracker = self._tracker_for(target, view)
        if view.is_retimed:
            tracker.retake(view)
        # A scan that comes again, read in another way, gets the guess that it has refused.
        is_again = view.is_retimed and self._refused[0] and self._refused[1] == view.stamp
        refused = None
        guesses = self._guesses or (self._last_guess.copy() if is_again else [])
        if guesses and not self._must_forget:
            self._last_guess = [guess := guesses.pop()]
            moved = moved_since(guess.stamp) if guess.stamp else IDENTITY
            to_view = Belief(chained(moved, inverse(body_in_view())), np.zeros((6, 6)))
            match = tracker.suggest(view, _widened(guess.base).moved(to_view))
            self._refused = "" if match.is_convincing else report.refusal_of(match), view.stamp
            refused = None if match.is_convincing else match.pose
        step = tracker.step(view, options.coast_limit)
        notes = [report.dispute(tracker.dispute)] if tracker.dispute else []
        refusal, since = self._refused
        if refusal and abs(view.stamp - since) < _SAID_FOR_NANOSECONDS:
            notes.append(refusal)
        motion_model = tracker.drive.motion_model
        if complaint := motion_model.check.complaint:
            notes.append(complaint)
        if motion_model.has_stopped_dead:
            notes.append(report.DEAD_STOP)
        if (jumped := motion_model.jumped) and abs(view.stamp - jumped[0]) < _SAID_FOR_NANOSECONDS:
            notes.append(report.jump(jumped[1]))
        confirmed = tracker.confirmed if tracker.drive.track else None
        age = math.nan if confirmed is None else abs(view.stamp - confirmed) / 1e9
        solved, found_by = report.solved_by(step, tracker.drive, view, options)
        return Tracked(solved, step.state, found_by, age, tuple(notes), refused)

    def state_without_scan(self, stamp: int, coast_limit: float) -> State:
        """At the stamp of a scan that could not be used."""
        tracker = self._tracker
        if tracker is None:
            return State.WAITING
        if tracker.state not in (State.TRACKING, State.COASTING):
            return tracker.state
        return State.LOST if tracker.has_coasted_too_long(stamp, coast_limit) else State.COASTING

    def _tracker_for(self, target: Scan | Plan, view: View) -> Tracker:
        """In a new map, the last pose is a mere guess."""
        old = self._tracker
        if old and target is self._target:
            return old
        self.searcher.abandon()
        self._model: SensorModel = InPlane(target) if isinstance(target, Plan) else InSpace(target)
        self._target, self._tracker = target, Tracker(self._model, self.searcher)
        if (
            old
            and old.state in (State.TRACKING, State.COASTING)
            and (guess := old.drive.predicted(view))
        ):
            self._tracker.suggest(view, _widened(guess))
        return self._tracker

    def _search_for(self, view: View, wants_rivals: bool) -> Search:
        earlier = [each for each in self._earlier if each.stamp < view.stamp]
        return functools.partial(self._model.search, view, earlier, self._options, wants_rivals)


def _is_same(first: Pose, second: Pose) -> bool:
    same_turn = np.array_equal(first.rotation, second.rotation)
    return same_turn and np.array_equal(first.translation, second.translation)


def _widened(guess: Belief) -> Belief:
    """Scripts state any covariance, down to none. Only so much of it is heeded."""
    least = independent(thresholds.GUESS_LEAST_METRES, thresholds.GUESS_LEAST_RADIANS)
    most = independent(thresholds.GUESS_MOST_METRES, thresholds.GUESS_MOST_RADIANS)
    return Belief(guess.pose, guess.covariance.clip(least, most))

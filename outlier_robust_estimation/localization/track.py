"""A tracker with what it is given from outside: its map, its options, and the user's guesses."""

import functools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from ..clouds.fit import Fit
from ..core.pose import FloatArray, Pose, chained, inverse
from ..planar import Plan
from ..planar.plan import planar_pose
from ..scans import Scan
from ..scans.kinds import followed
from ..stream.outcome import Solved
from .finding import searched
from .options import ScanOptions
from .places import Place
from .searching import Search, Searcher
from .track_report import dispute, solved_by
from .tracking import Tracker
from .views import View

# An arrow that is drawn by hand may be off by more than a scan settles.
_GUESS_TURNS = tuple(map(math.radians, (0, -12, 12, -24, 24)))
# The refusal of a guess is repeated for so long, so that /diagnostics shows it.
_SAID_FOR_NANOSECONDS = 2 * 10**9


class Tracked(NamedTuple):
    solved: Solved
    found_by: str
    confirmed_age: float
    notes: tuple[str, ...]


class Track:
    def __init__(self, thread: Executor | None) -> None:
        self.searcher = Searcher(self._search_for, thread)
        self._tracker = Tracker(self._follow, self.searcher)
        self._guesses: list[tuple[Pose, FloatArray]] = []
        self._refused = "", 0
        self._target: Scan | Plan | None = None

    def suggest(self, base: Pose, covariance: FloatArray) -> None:
        """From any thread. It is tried on the next usable scan."""
        self._guesses = [(base, covariance)]
        self.searcher.hurry()

    def step(
        self,
        view: View,
        earlier: Sequence[View],
        target: Scan | Plan,
        options: ScanOptions,
        body_in_view: Callable[[], Pose],
    ) -> Tracked:
        self._earlier, self._options = earlier, options
        if target is not self._target:
            self._target = target
            self._tracker.doubt()
        if guesses := self._guesses:
            self._try(*guesses.pop(), view, inverse(body_in_view()))
        step = self._tracker.step(view, options.coast_limit)
        refusal, since = self._refused
        notes = dispute(step), refusal * (abs(view.stamp - since) < _SAID_FOR_NANOSECONDS)
        return Tracked(*solved_by(step, view, options), step.confirmed_age, (*filter(None, notes),))

    def _try(self, base: Pose, covariance: FloatArray, view: View, view_in_body: Pose) -> None:
        poses = (chained(base, planar_pose(0, 0, turn), view_in_body) for turn in _GUESS_TURNS)
        best = self._tracker.suggest(
            [Place(pose, covariance, is_rough=True) for pose in poses], view
        )
        assert best.tried
        refusal = "" if best.fits else f"The initialpose was not taken. {best.tried.reason}"
        self._refused = refusal, view.stamp

    def _follow(self, view: View, guess: Pose, enough: Callable[[Fit], bool]) -> Fit:
        assert self._target
        return followed(view.cloud, self._target, guess, enough)

    def _search_for(self, view: View) -> Search:
        assert self._target
        return functools.partial(searched, view, self._earlier, self._target, self._options)

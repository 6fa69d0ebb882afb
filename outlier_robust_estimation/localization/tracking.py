"""The track: the places where the robot may be, from scan to scan.

With no place it is lost, and waits for a global search. With several it is undecided, until the
drive leaves one. With one it gives poses, or coasts while the scans do not fit.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.result import Status
from .places import Follow, Place
from .reckoning import Reckoning
from .searching import Found, Searcher
from .views import View

CONFIRM_SECONDS = 5.0
# A place is out when one that passes the strict check leads it by this share, so many times.
_CLEAR_LEAD, _STRIKES = 0.08, 3
# What a search's place must fit better than the track, to cast doubt on it.
_BETTER = 0.01


class Step(NamedTuple):
    places: list[Place]
    """Best first."""
    found: Found | None
    """The search that ended during this step."""
    rival: Place | None
    """Where the last search put the robot, if the track is not there."""
    withheld: bool
    """Whether that place fits better than the track."""
    started: bool
    """Whether the search has replaced the places."""
    confirmed_age: float

    @property
    def place(self) -> Place | None:
        """The one to act on."""
        settled = len(self.places) == 1 and self.places[0].fits and not self.withheld
        return self.places[0] if settled else None


class Tracker:
    def __init__(self, follow: Follow, searcher: Searcher) -> None:
        self._follow, self._searcher, self._reckoning = follow, searcher, Reckoning()
        self._places: list[Place] = []
        self._rival: Place | None = None
        self._withheld = False
        self._searched = self._confirmed = -math.inf

    def step(self, view: View, coast_limit: float) -> Step:
        motion, now = self._reckoning.advance(view), view.stamp / 1e9
        aged = (_aged(place, view, coast_limit) for place in self._places)
        tried = [place.moved(motion).fitted(view, self._follow) for place in aged]
        self._places = _thinned([place for place in tried if place.last], view)
        in_doubt = self._withheld or not any(place.fits for place in self._places)
        if in_doubt or abs(now - self._searched) >= CONFIRM_SECONDS:
            self._searched = (
                now if self._searcher.start(view, self._reckoning.now) else self._searched
            )
        # With no place there is no pose that waiting could hold up.
        found = self._searcher.result(wait=not self._places)
        started = self._weigh(found, view) if found else False
        age = abs(now - self._confirmed) if self._confirmed > -math.inf else math.nan
        step = Step(self._places, found, self._rival, self._withheld, started, age)
        self._reckoning.learn(step.place.pose if step.place else None)
        return step

    def _weigh(self, found: Found, view: View) -> bool:
        """Confirm the track, dispute it, or replace it. Returns whether it was replaced."""
        since, size = self._reckoning.since(found.mark), view.cloud.voxel_size
        carried = (place.moved(since).fitted(view, self._follow) for place in found.places)
        offered = _thinned([place for place in carried if place.fits], view)
        pairs = [(a, b) for a in self._places for b in offered if a.is_at(b.pose, size)]
        leader = next((place for place in self._places if place.fits), None)
        better = bool(offered and leader and offered[0].share > leader.share + _BETTER)
        replaced = bool(offered and not pairs and (not leader or (better and self._withheld)))
        if pairs or replaced:
            self._places = _thinned([min(pair, key=_doubt) for pair in pairs], view) or offered
            self._confirmed = found.mark.stamp / 1e9
        self._rival = offered[0] if offered and not (pairs or replaced) else None
        self._withheld = bool(self._rival and better)
        return replaced

    def suggest(self, guesses: list[Place], view: View) -> Place:
        """Before this view's step. The best guess replaces the track, if it fits."""
        tried = (guess.fitted(view, self._follow) for guess in guesses)
        best = max(tried, key=lambda place: (place.fits, place.share))
        if best.fits:
            self._reckoning.learn(None)
            self._reckoning.advance(view)
            self.doubt([best])
        return best

    def doubt(self, places: list[Place] | None = None) -> None:
        """Start anew from these places; or by default from its own, as mere guesses."""
        self._searcher.abandon()
        self._places = places or [replace(place, last=None) for place in self._places]
        self._rival, self._withheld = None, False
        self._searched = self._confirmed = -math.inf


def _aged(place: Place, view: View, coast_limit: float) -> Place:
    """After so long it is a mere guess, which goes unless it passes the strict check."""
    return replace(place, last=None) if abs(view.stamp - place.seen) > 1e9 * coast_limit else place


def _doubt(place: Place) -> tuple[bool, float]:
    return not place.fits, float(np.trace(place.covariance))


def _thinned(places: list[Place], view: View) -> list[Place]:
    """Best first, without those that have met a better one, or that it has ruled out."""
    kept: list[Place] = []
    for place in sorted(places, key=lambda each: (not each.fits, -each.share)):
        best = kept[0] if kept else place
        sure = bool(best.fits and best.tried and best.tried.status is not Status.NO_CONSENSUS)
        behind = sure and (not place.fits or place.share < best.share - _CLEAR_LEAD)
        strikes = place.strikes + 1 if behind else 0
        exact = place.exactly()
        if strikes < _STRIKES and not any(exact.is_at(x.pose, view.cloud.voxel_size) for x in kept):
            kept.append(replace(place, strikes=strikes))
    return kept

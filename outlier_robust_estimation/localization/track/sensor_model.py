"""What the tracker asks of a kind of scan. `in_plane.py` and `in_space.py` answer it."""

import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from ...clouds.evidence import Evidence
from ...core.pose import Pose
from ...problems import Registration
from ...stream.outcome import Solved
from ..options import ScanOptions
from ..views import View
from .belief import Belief


class Match(NamedTuple):
    """One scan at one place."""

    view: View
    belief: Belief
    """The prior, corrected by the scan as far as that can be trusted."""
    evidence: Evidence
    free: str
    """In words, a motion that the scan leaves to the prior, if there is one."""
    is_plausible: bool
    """Whether the scan will do for a robot that has been followed to here."""
    is_convincing: bool
    """Whether it will do for a robot that is only said to be here."""
    pairs: Callable[[], Registration]
    """The scan's points, each with the nearest of the map's."""
    has_changed: bool = False
    """Whether only the place's walls and pillars are as they were mapped."""

    @property
    def pose(self) -> Pose:
        return self.belief.pose


class Comparison(NamedTuple):
    """A scan beside an earlier one, with no map."""

    motion: Belief
    is_held: bool
    """Whether the two scans showed all of that motion."""
    change: float
    """The share of what both should show on which they disagree."""
    novelty: float
    """The share of the later scan that the earlier one lacks."""


class Shortlist(NamedTuple):
    """What a search of the whole map says of one scan."""

    poses: list[Pose]
    solved: Callable[[], Solved]
    """What `register` gives for the scan. It may take as long again."""
    ceiling: float = 1.0
    """It is proved that no pose away from those listed has a larger share of the gain."""
    gain_at: Callable[[Pose], float] = lambda _: 0.0
    """That share at a pose, or less."""
    vouches: bool = False
    """Whether the search has checked its one pose, and ruled out others, by itself."""
    refusal: Solved | None = None
    """If the search can say why it has no pose."""


class SensorModel(Protocol):
    def match(self, view: View, prior: Belief) -> Match: ...

    def match_guess(self, view: View, guess: Belief) -> Match:
        """From a pose that may have been drawn by hand."""

    def continues(self, before: Match, after: Match, is_next: bool) -> bool:
        """Whether the robot can have driven from one to the other, and was not carried.

        Unless it `is_next`, some scan between the two did not go on from the first.
        """

    def compare(self, earlier: View, view: View, motion: Belief) -> Comparison: ...

    def search(
        self,
        view: View,
        earlier: Sequence[View],
        options: ScanOptions,
        wants_rivals: bool,
        cancel: threading.Event,
    ) -> Shortlist:
        """It may run on another thread, and ends early when `cancel` is set.

        Unless it `wants_rivals`, it may list only the places that fit about as well as the best.
        """

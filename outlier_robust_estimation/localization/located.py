"""A scan that has been sought, by the track or by a search, before it is reported."""

from dataclasses import replace
from typing import Any, NamedTuple

from ..core.result import Result, Status
from ..problems import Problem
from ..stream.solving import Solving
from .deskew.pace import Origin
from .inputs.viewer import Sighting
from .reports.outcome import ScanOutcome
from .track.track import Tracked


class Located(NamedTuple):
    sighting: Sighting
    problem: Problem
    attempt: Solving
    estimate: Result
    tracked: Tracked | None = None
    lever: float = 0.0
    """How far the reported frame lies from the view's."""

    @property
    def likeliest(self) -> Origin | None:
        """Where the scan is, or else where the user says so, or else its best hypothesis."""
        result, guessed = self.estimate, self.tracked and self.tracked.refused
        if guessed and not result.pose:
            return Origin(guessed, 0.0, is_accepted=True)
        best = result.hypotheses[0].as_pose() if result.hypotheses else None
        return Origin(best, 0.0, bool(result.pose)) if best else None

    @property
    def is_lost(self) -> bool:
        """Whether this scan has been searched for, and fits nowhere."""
        is_searched = not self.tracked or self.tracked.found_by == "search"
        return is_searched and self.estimate.status is Status.NO_CONSENSUS

    def after(self, first: "Located") -> "Located":
        """For the same scan, read in another way. What found it the first time has found it."""
        if not (self.tracked and first.tracked and first.estimate.pose):
            return self
        return self._replace(tracked=self.tracked._replace(found_by=first.tracked.found_by))

    def added_to(self, outcome: ScanOutcome) -> ScanOutcome:
        deskewer = self.sighting.deskewer
        changes: dict[str, Any] = {
            "view": self.sighting.view,
            "lever": self.lever,
            "news": deskewer.news() if deskewer else "",
        }
        if self.tracked:
            _, state, found_by, age, said, _ = self.tracked
            changes.update(tracked=state, found_by=found_by, confirmed_age=age)
            changes.update(notes=outcome.notes + said)
        return replace(outcome, **changes)

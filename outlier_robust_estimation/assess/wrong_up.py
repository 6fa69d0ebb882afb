"""An `up` that the matches contradict, as when it is upside down or in another frame."""

import math

import numpy as np

from ..core.budget import Budget
from ..core.result import Status
from ..core.settings import Settings
from ..core.solvers import gain
from ..estimate import propose
from ..estimate.point_pairs import strongest_from
from ..estimate.selection import Proposal, Scored, winner_and_rival
from ..problems import Problem, Registration
from .status import assess

# Against an IMU's own error: a tilt below this, in degrees, is never held against `up`.
_LEAST_TILT = 2.0
# Against what two more unknowns gain on any data: a share of the gain, and a multiple of its root.
_MORE_GAIN, _MORE_ROOTS = 0.3, 2.0


def tilted_answer(problem: Problem, proposal: Proposal, budget: Budget) -> Scored | None:
    """The pose that the matches give without `up`, if it is clear and contradicts it."""
    if not (isinstance(problem, Registration) and problem.up and proposal.candidates):
        return None
    upright = max(proposal.candidates, key=lambda entry: gain(entry.squared))
    free, settings = problem.free, Settings()
    # A quick look settles nearly every case, and spares them the search for rivals.
    if not _contradicts(problem, strongest_from(free, upright, budget), upright):
        return None
    proposal = propose(free, settings, budget)
    found = winner_and_rival(free, settings, proposal.candidates)
    is_clear = assess(free, settings, found, proposal).verdict.status is Status.OK
    return found[0] if is_clear else None


def wrong_up(problem: Problem, tilted: Scored | None, found: list[Scored]) -> str:
    """A reason, if that answer clearly beats the best upright pose; or else an empty string."""
    if not (isinstance(problem, Registration) and problem.up and tilted):
        return ""
    if found and not _contradicts(problem, tilted, found[0]):
        return ""
    against = f", and the best upright one {np.count_nonzero(found[0].inliers)}" if found else ""
    return suspicion(
        problem.up.tilt(tilted.pose.rotation),
        f"has {np.count_nonzero(tilted.inliers)} inliers{against}",
    )


def suspicion(tilt: float, evidence: str) -> str:
    cause = (
        "one direction is upside down: up is opposite to gravity"
        if tilt > 150
        else "a direction is in another frame, or from another moment"
    )
    return (
        f"up looks wrong: a pose that is tilted by {tilt:.0f} degrees {evidence}; "
        f"check whether {cause}."
    )


def _contradicts(problem: Registration, free: Scored, upright: Scored) -> bool:
    assert problem.up
    held = gain(upright.squared)
    lead = max(_MORE_GAIN * held, _MORE_ROOTS * math.sqrt(held))
    return gain(free.squared) > held + lead and problem.up.tilt(free.pose.rotation) > _LEAST_TILT

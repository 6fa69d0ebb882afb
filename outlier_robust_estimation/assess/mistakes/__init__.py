"""Ordinary mistakes in the input, which would give a wrong pose or wrong advice."""

from typing import NamedTuple

import numpy as np

from ...core.result import Status
from ...core.settings import Settings
from ...estimate.selection import Scored
from ...problems import Problem
from ..tight_bound import tight_bound_warnings
from .frames import wrong_frame
from .loose_bound import angle_warnings, too_loose
from .repeats import decided_by_copies, repeated, set_aside_warnings


class Verdict(NamedTuple):
    status: Status
    reason: str
    warnings: tuple[str, ...] = ()
    wrong_frame: bool = False
    """Whether the reason is a mirror or another scale, which no other evidence can make up for."""


def reviewed(
    problem: Problem, settings: Settings, found: list[Scored], verdict: Verdict
) -> Verdict:
    """The verdict on these poses, with any mistake that explains the matches better.

    A refusal stays one, and the work is limited by counts, so no clock changes the outcome.
    """
    status, reason = verdict.status, verdict.reason
    accepted = status is Status.OK
    copies = repeated(problem)
    warnings = (
        *verdict.warnings,
        *set_aside_warnings(problem),
        *(each.warning for each in copies),
        *angle_warnings(problem, found),
    )
    if not accepted and (cause := _too_few(problem, settings)):
        return Verdict(status, cause, warnings)
    if cause := decided_by_copies(problem, found, copies, accepted):
        return Verdict(Status.NO_CONSENSUS if accepted else status, cause, warnings)
    if cause := wrong_frame(problem, settings, found, accepted):
        return Verdict(Status.NO_CONSENSUS, cause, warnings, wrong_frame=True)
    if not accepted and (cause := too_loose(problem)):
        # NO_CONSENSUS would blame a tight bound. What the other refusals say stays true.
        return Verdict(
            status, cause if status is Status.NO_CONSENSUS else f"{cause} {reason}", warnings
        )
    return Verdict(status, reason, warnings + tight_bound_warnings(problem, found, status))


def _too_few(problem: Problem, settings: Settings) -> str:
    given, needed = len(problem), problem.minimal_size
    usable = int(np.count_nonzero(problem.finite))
    quorum = settings.rule.goal(given).quorum
    if problem.placeholders.any() and usable < quorum:
        return "Too many matches hold placeholders, NaN or inf to reach inlier_rate; lower it."
    if usable == 0 or usable < quorum or (distinct := problem.distinct(problem.finite)) >= needed:
        return ""
    counted = (
        f"Only {given} {'match was' if given == 1 else 'matches were'} given"
        if distinct == given
        else f"Only {distinct} of the {given} matches are usable and distinct"
    )
    return f"{counted}, and a pose needs {needed}; add at least {needed - distinct} more."

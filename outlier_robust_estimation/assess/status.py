"""Whether the matches pin a pose down."""

import math
from typing import NamedTuple

import numpy as np

from ..core.result import Hypothesis, Status
from ..core.settings import Settings
from ..core.solvers import gain
from ..estimate.selection import AMBIGUOUS_RATIO, Proposal, Scored, ranked, shares_inliers
from ..problems.base import Linearisation, Problem
from .chance import could_be_chance
from .covariance import hypothesis_of
from .margin import Margin, margin_of
from .mistakes import Verdict, reviewed

_PLAIN_MARGIN, _MANY = 3.0, 6


class Assessment(NamedTuple):
    verdict: Verdict
    hypotheses: tuple[Hypothesis, ...]
    margin: float


def assess(
    problem: Problem, settings: Settings, found: list[Scored], proposal: Proposal
) -> Assessment:
    """Judge the poses, which come best first."""
    local = [problem.linearise(entry.pose, entry.inliers) for entry in found]
    hypotheses = tuple(hypothesis_of(problem, *each) for each in zip(found, local, strict=True))
    margin = Margin()
    if found:
        margin = _margin(problem, settings, found, proposal)
        verdict = Verdict(*_verdict(problem, settings, found, local[0], margin))
    else:
        verdict = Verdict(Status.NO_CONSENSUS, _nothing_found(problem, settings))
    return Assessment(reviewed(problem, settings, found, verdict), hypotheses, margin.value)


def _margin(
    problem: Problem, settings: Settings, found: list[Scored], proposal: Proposal
) -> Margin:
    if settings.rule.lists:
        return margin_of(problem, found, proposal)
    winner, estimate = found[0], ranked(proposal.candidates, settings)[0]
    margin = margin_of(problem, [winner], proposal)
    if winner is estimate or not shares_inliers(estimate, winner):
        return margin
    # A proof polishes the winner and not its rival, which must not count in the winner's favour.
    return min(margin, margin_of(problem, [estimate], proposal))


def _nothing_found(problem: Problem, settings: Settings) -> str:
    if not problem.finite.any():
        return "Every match holds NaN or inf; check the front-end."
    if np.count_nonzero(problem.finite) < settings.quorum(len(problem)):
        return "Too many matches hold NaN or inf to reach inlier_rate; lower it."
    return (
        f"No pose was found with {settings.quorum(len(problem))} inliers; "
        "lower inlier_rate or raise noise_bound."
    )


def _verdict(
    problem: Problem, settings: Settings, found: list[Scored], local: Linearisation, margin: Margin
) -> tuple[Status, str]:
    best = found[0]
    support = problem.distinct(best.inliers)
    advice = "check that the points are matched row by row, and that noise_bound is not too tight"
    if support < problem.minimal_size:
        return Status.NO_CONSENSUS, (
            f"The best pose has {support} distinct inliers, and a pose needs "
            f"{problem.minimal_size}; {advice}."
        )
    # The many matches that are left over have shown already what chance gives here.
    outdone = margin.value > _PLAIN_MARGIN and _MANY * problem.minimal_size < support < margin.left
    if not outdone and could_be_chance(problem, best, support, local):
        return Status.NO_CONSENSUS, (
            f"The best pose has {support} distinct inliers of {len(problem)} matches, "
            f"no more than chance gives; {advice}."
        )
    if freedom := problem.free_motion(best.pose, best.inliers, local):
        return Status.DEGENERATE, (
            f"The inliers leave {freedom} free; add matches that are spread more widely."
        )
    listing = settings.rule.lists
    if not listing and len(found) > 1 and _too_close(*(_evidence(problem, each) for each in found)):
        return Status.AMBIGUOUS, (
            f"A clearly different pose, with {np.count_nonzero(found[1].inliers)} inliers against "
            f"{np.count_nonzero(best.inliers)}, scores nearly as well; add matches, or list "
            f"both with solver 'slide'. {shortfall(margin.value, settings)}".rstrip()
        )
    if margin.value < settings.min_margin:
        return Status.AMBIGUOUS, f"{shortfall(margin.value, settings)} {_remedy(margin, best)}"
    if listing:
        return Status.OK, f"Poses with at least inlier_rate of the matches: {len(found)}."
    return Status.OK, f"{support} distinct inliers of {len(problem)} matches agree on the pose."


def shortfall(margin: float, settings: Settings) -> str:
    if margin >= settings.min_margin:
        return ""
    value = math.floor(100 * margin) / 100
    return f"The margin is {value:.2f}, short of min_margin {settings.min_margin:g}."


def _remedy(margin: Margin, best: Scored) -> str:
    inliers = np.count_nonzero(best.inliers)
    if margin.hurried:
        return (
            f"The solve ended before a rival with {margin.rival} inliers, against {inliers}, was "
            "ruled out; raise time_limit."
        )
    return (
        f"Other matches agree on a pose with {margin.rival} inliers, so the best pose's {inliers} "
        "could be a cluster of wrong ones too; send more matches from a wider overlap, or lower "
        "min_margin and accept more wrong poses."
    )


def _too_close(winner: float, rival: float) -> bool:
    """Wrong matches cluster, and clusters vary in size by about the root of that size."""
    return winner - rival <= max((1 - AMBIGUOUS_RATIO) * winner, math.sqrt(rival))


def _evidence(problem: Problem, entry: Scored) -> float:
    """The gain, discounted for inliers that repeat a point."""
    inliers = entry.inliers
    return gain(entry.squared) * problem.distinct(inliers) / max(1, int(inliers.sum()))

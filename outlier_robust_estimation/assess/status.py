"""Whether the matches pin a pose down."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..core.pose import IndexArray
from ..core.result import Hypothesis, Status
from ..core.settings import Settings
from ..core.solvers import gain
from ..estimate.selection import AMBIGUOUS_RATIO, Scored
from ..problems.base import Linearisation, Problem
from .covariance import hypothesis_of
from .mistakes import Verdict, reviewed

_CROSSED_PAIRS = (500, 20_000)
_NEAREST_CROSSED = 16
_TOLERATED_FALSE_ALARMS = 0.1


class Assessment(NamedTuple):
    status: Status
    reason: str
    warnings: tuple[str, ...]
    hypotheses: tuple[Hypothesis, ...]


def assess(problem: Problem, settings: Settings, found: list[Scored]) -> Assessment:
    """Judge the poses, which come best first."""
    local = [problem.linearise(entry.pose, entry.inliers) for entry in found]
    hypotheses = tuple(hypothesis_of(problem, *each) for each in zip(found, local, strict=True))
    if found:
        verdict = Verdict(*_verdict(problem, settings, found, local[0]))
    else:
        verdict = Verdict(Status.NO_CONSENSUS, _nothing_found(problem, settings))
    return Assessment(*reviewed(problem, settings, found, verdict), hypotheses)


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
    problem: Problem, settings: Settings, found: list[Scored], local: Linearisation
) -> tuple[Status, str]:
    best = found[0]
    support = problem.distinct(best.inliers)
    advice = "check that the points are matched row by row, and that noise_bound is not too tight"
    if support < problem.minimal_size:
        return Status.NO_CONSENSUS, (
            f"The best pose has {support} distinct inliers, and a pose needs "
            f"{problem.minimal_size}; {advice}."
        )
    if _could_be_chance(problem, best, support, len(local.information)):
        return Status.NO_CONSENSUS, (
            f"The best pose has {support} distinct inliers of {len(problem)} matches, "
            f"no more than chance gives; {advice}."
        )
    if freedom := problem.free_motion(best.pose, best.inliers, local):
        return Status.DEGENERATE, (
            f"The inliers leave {freedom} free; add matches that are spread more widely."
        )
    if settings.rule.lists:
        return Status.OK, f"Poses with at least inlier_rate of the matches: {len(found)}."
    if len(found) > 1 and _too_close(_evidence(problem, best), _evidence(problem, found[1])):
        return Status.AMBIGUOUS, (
            f"A clearly different pose, with {np.count_nonzero(found[1].inliers)} inliers against "
            f"{np.count_nonzero(best.inliers)}, scores nearly as well; add matches, or list "
            "both with solver 'slide'."
        )
    return Status.OK, f"{support} distinct inliers of {len(problem)} matches agree on the pose."


def _too_close(winner: float, rival: float) -> bool:
    """Wrong matches cluster, and clusters vary in size by about the root of that size."""
    return winner - rival <= max((1 - AMBIGUOUS_RATIO) * winner, math.sqrt(rival))


def _evidence(problem: Problem, entry: Scored) -> float:
    """The gain, discounted for inliers that repeat a point."""
    inliers = entry.inliers
    return gain(entry.squared) * problem.distinct(inliers) / max(1, int(inliers.sum()))


def _could_be_chance(problem: Problem, best: Scored, support: int, unknowns: int) -> bool:
    """Whether shuffled matches would be expected to give some pose this much support."""
    matches = problem.distinct(problem.finite)
    if support == matches:
        return False
    absorbed = min(unknowns / problem.chance_dimension, problem.minimal_size)
    log_subsets = _log_choose(matches, support) + _log_choose(support, problem.minimal_size)
    # Few pairs overstate the rate, which is enough to clear most poses quickly.
    return all(
        log_subsets + (support - absorbed) * math.log(_chance_rate(problem, best, pairs))
        > math.log(_TOLERATED_FALSE_ALARMS)
        for pairs in _CROSSED_PAIRS
    )


def _chance_rate(problem: Problem, best: Scored, pairs: int) -> float:
    """How often this pose accepts one match's source with another's target."""
    usable = problem.finite.nonzero()[0]
    first, second = _wrong_pairs(len(usable), pairs)
    squared = problem.crossed_squared_residuals(best.pose, usable[first], usable[second])
    nearest = float(np.partition(squared, _NEAREST_CROSSED - 1)[_NEAREST_CROSSED - 1])
    if nearest <= 1.0:
        return np.count_nonzero(squared <= 1.0) / len(squared)
    # Too few hits to count, so scale down from the radius that holds enough.
    return max(_NEAREST_CROSSED / len(squared) * nearest ** (-problem.chance_dimension / 2), 1e-300)


@functools.lru_cache(maxsize=8)
def _wrong_pairs(matches: int, pairs: int) -> tuple[IndexArray, IndexArray]:
    """Two different matches for each pair, spread by multiples of large primes."""
    turn = np.arange(pairs)
    first = turn * 1_000_003 % matches
    return first, (first + 1 + turn * 104_729 % (matches - 1)) % matches


def _log_choose(total: int, chosen: int) -> float:
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)

"""The proofs for `tls`, `mc` and `lts`: screen, relax, round and refine."""

import math
from typing import NamedTuple

import numpy as np

from ...core.budget import Budget
from ...core.goal import COUNT, GAIN, TRIMMED
from ...core.pose import FloatArray, IndexArray, Pose
from ...core.settings import Settings
from ...estimate.selection import Scored, ranked, score
from ...problems import Problem
from ...problems.lifting import Lifting
from ..engine import Proof
from .program import (
    Method,
    Program,
    least_trimmed_squares,
    maximum_consensus,
    truncated_least_squares,
)
from .rounding import refined, rounded
from .screening import possible_members


class _Incumbent(NamedTuple):
    """The best pose so far, and what a better one must do."""

    entry: Scored
    cost: float
    """As the programs count it: minus the gain, minus the inlier count, or the LTS cost."""
    aim: float
    """A bound on that cost which certifies the pose, with room to spare."""
    support: int
    """A better pose has at least so many matches …"""
    within: float
    """… with r / c no larger than this."""


def prove(
    method: Method,
    problem: Problem,
    settings: Settings,
    estimate: Pose,
    budget: Budget,
    screen: bool = True,
) -> Proof:
    """Start again whenever rounding finds a better pose, as that rules more matches out."""
    finite = np.flatnonzero(problem.finite)
    best = _incumbent(score(problem, [estimate])[0], settings)
    proof = Proof([], settings.rule.trivial_bound(len(problem), len(finite)))
    while math.isfinite(best.cost) and not _closed(best, proof.bound, settings):
        matches = possible_members(problem, best.support, best.within) if screen else finite
        attempt, found = _relax(method, problem, settings, matches, best, budget)
        # Of two bounds that differ in their region or in what they left out, report one whole.
        new, old = (settings.rule.as_score(each.bound, len(problem)) for each in (attempt, proof))
        tighter = new <= old
        poses = proof.poses + attempt.poses
        proof = (attempt if tighter else proof)._replace(poses=poses, cut_short=attempt.cut_short)
        if found is best or budget.spent():
            break
        best = found
    return proof


def _relax(
    method: Method,
    problem: Problem,
    settings: Settings,
    matches: IndexArray,
    best: _Incumbent,
    budget: Budget,
) -> tuple[Proof, _Incumbent]:
    """A bound over these matches, and the incumbent, or the first pose to beat it."""
    ruled_out = int(np.count_nonzero(problem.finite)) - len(matches)
    if len(matches) < best.support:
        return Proof([], _reported(best.cost, len(problem), settings), "", ruled_out), best
    with np.errstate(over="ignore", invalid="ignore"):
        lifting = problem.lift(matches, best.entry.pose)
        program = _program(lifting, settings, best)
    least = -settings.rule.ceiling(len(matches))
    found, cut_short = best, False
    for iterate in method(program, budget, best.aim):
        least, cut_short = max(least, iterate.bound), iterate.cut_short
        candidate = _rounded_incumbent(problem, settings, lifting, iterate.moments, best, budget)
        if candidate.cost < best.cost - 1e-9 * (1 + abs(best.cost)):
            found = candidate
            break
        if _closed(best, _reported(least, len(problem), settings), settings):
            break
    # A pose that needs a match which was ruled out is no better than the incumbent.
    bound = _reported(min(least, best.cost), len(problem), settings)
    poses = [] if found is best else [found.entry.pose]
    return Proof(poses, bound, lifting.region, ruled_out, cut_short), found


def _incumbent(entry: Scored, settings: Settings) -> _Incumbent:
    rule = settings.rule
    best = rule.score(entry.squared)
    room = {GAIN: rule.slack(best) / 4, COUNT: 0.8, TRIMMED: rule.slack(best) / 2}[rule.kind]
    return _Incumbent(entry, -best, -best - room, *rule.support_to_beat(best, len(entry.squared)))


def _program(lifting: Lifting, settings: Settings, best: _Incumbent) -> Program:
    if settings.rule.kind == TRIMMED:
        return least_trimmed_squares(lifting, best.support, best.cost)
    return (truncated_least_squares if settings.rule.kind == GAIN else maximum_consensus)(lifting)


def _reported(least: float, matches: int, settings: Settings) -> float:
    """A bound on a program's cost, as one on the solver's objective."""
    ceiling = float(math.floor(-least)) if settings.rule.kind == COUNT else -least
    return settings.rule.as_objective(ceiling, matches)


def _closed(best: _Incumbent, bound: float, settings: Settings) -> bool:
    squared = best.entry.squared
    return settings.rule.closes(settings.rule.objective(squared), bound, len(squared))


def _rounded_incumbent(
    problem: Problem,
    settings: Settings,
    lifting: Lifting,
    moments: FloatArray,
    best: _Incumbent,
    budget: Budget,
) -> _Incumbent:
    """The paper rounds W₀. That blends poses which nearly tie, but each match's Wᵢ does not."""
    whole, *each = score(problem, rounded(lifting, moments))
    nearest = min(each, key=lambda raw: np.sort(raw.squared)[: best.support].sum())
    poses = [refined(problem, settings, raw.pose, best.support, budget) for raw in (whole, nearest)]
    return _incumbent(ranked(score(problem, poses), settings)[0], settings)

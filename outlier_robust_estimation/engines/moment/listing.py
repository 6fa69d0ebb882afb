"""SLIDE's list from the moment matrix, and the proof that it is complete."""

import itertools
from typing import NamedTuple

import numpy as np

from ...core.budget import Budget
from ...core.pose import FloatArray, IndexArray, Pose
from ...core.settings import Settings
from ...estimate.selection import Scored, merge_into_list, novelty, score, unexplained
from ...problems import Problem
from ...problems.lifting import Lifting
from ..engine import ListProof
from .program import Method, list_decoding, maximum_consensus
from .rounding import refined, rounded
from .screening import possible_members

# The estimates settle long before the objective does, and what they miss the proof then finds.
_ITERATES_FOR_THE_LIST = 2


class _Attempt(NamedTuple):
    complete: bool
    missing: Scored | None = None
    region: str = ""
    ruled_out: int = 0
    cut_short: bool = False


def prove_list(
    method: Method, problem: Problem, settings: Settings, listed: list[Pose], budget: Budget
) -> ListProof:
    quorum, finite = settings.quorum(len(problem)), np.flatnonzero(problem.finite)
    if len(finite) < quorum:
        return ListProof([], quorum, quorum, complete=True)
    anchor = listed[0] if listed else problem.fit(problem.finite.astype(np.float64))
    with np.errstate(over="ignore", invalid="ignore"):
        lifting = problem.lift(finite, anchor)
    # Weights that sum to the quorum have the least squares when they are equal.
    bound, found = quorum**2 / len(finite), []
    iterates = method(list_decoding(lifting, quorum), budget)
    reached = list(itertools.islice(iterates, _ITERATES_FOR_THE_LIST))
    if reached:
        bound = min(max(bound, reached[-1].bound), quorum)
        found = _supported_poses(problem, settings, lifting, finite, reached[-1].moments, budget)
    entries = merge_into_list(problem, settings, found + score(problem, listed))
    while True:
        anchor = entries[0].pose if entries else anchor
        attempt = _seek_missing(method, problem, settings, entries, anchor, budget)
        if attempt.missing is None:
            break
        entries.append(attempt.missing)
    region = "; and ".join(filter(None, dict.fromkeys([lifting.region, attempt.region])))
    poses = [entry.pose for entry in entries]
    return ListProof(
        poses, quorum, bound, attempt.complete, region, attempt.ruled_out, attempt.cut_short
    )


def _supported_poses(
    problem: Problem,
    settings: Settings,
    lifting: Lifting,
    matches: IndexArray,
    moments: FloatArray,
    budget: Budget,
) -> list[Scored]:
    """Each match's estimate, refined, if it has a quorum. Heavy matches go first."""
    quorum = settings.quorum(len(problem))
    estimates = rounded(lifting, moments[1:])
    weights = np.tensordot(moments[1:], lifting.domain.normaliser, axes=2)
    covered = np.zeros(len(problem), dtype=bool)
    found = []
    for slot in np.argsort(-weights, kind="stable"):
        if budget.spent():
            break
        if not covered[matches[slot]]:
            [entry] = score(problem, [refined(problem, settings, estimates[slot], quorum, budget)])
            if np.count_nonzero(entry.inliers) >= quorum:
                found.append(entry)
                covered |= entry.inliers
    return found


def _seek_missing(
    method: Method,
    problem: Problem,
    settings: Settings,
    entries: list[Scored],
    anchor: Pose,
    budget: Budget,
) -> _Attempt:
    """Bound how many of a quorum of inliers can be unexplained. Below half, nothing is missing."""
    quorum = settings.quorum(len(problem))
    novel, needed = unexplained(problem, entries), novelty(quorum)
    matches = possible_members(problem, quorum, 1.0, novel, needed)
    ruled_out = int(np.count_nonzero(problem.finite)) - len(matches)
    if not len(matches):
        return _Attempt(True, ruled_out=ruled_out)
    with np.errstate(over="ignore", invalid="ignore"):
        lifting = problem.lift(matches, anchor)
    program = maximum_consensus(lifting, novel[matches], quorum)
    cut_short = False
    for iterate in method(program, budget, 0.2 - needed):
        cut_short = iterate.cut_short
        if -iterate.bound < needed:
            return _Attempt(True, None, lifting.region, ruled_out)
        for entry in _supported_poses(problem, settings, lifting, matches, iterate.moments, budget):
            if np.count_nonzero(entry.inliers & novel) >= needed:
                return _Attempt(False, entry)
    return _Attempt(False, cut_short=cut_short)

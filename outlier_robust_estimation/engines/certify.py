"""From candidates and an engine's proof to the poses that are reported, and their certificate."""

import numpy as np

from ..core.budget import Budget
from ..core.result import Certificate, StopReason
from ..core.settings import Settings
from ..estimate.selection import (
    Scored,
    merge_into_list,
    novelty,
    ranked,
    score,
    unexplained,
    winner_and_rival,
)
from ..problems import Problem
from .engine import Engine, ListProof, Proof


def certified(
    problem: Problem, settings: Settings, candidates: list[Scored], engine: Engine, budget: Budget
) -> tuple[list[Scored], Certificate]:
    """The poses come best first. The engine may have found better ones than the candidates."""
    conclude = _list if settings.rule.lists else _optimum
    return conclude(problem, settings, candidates, engine, budget)


def _optimum(
    problem: Problem, settings: Settings, candidates: list[Scored], engine: Engine, budget: Budget
) -> tuple[list[Scored], Certificate]:
    matches = len(problem)
    finite = int(np.count_nonzero(problem.finite))
    found = winner_and_rival(problem, settings, candidates)
    proof = Proof([], settings.rule.trivial_bound(matches, finite))
    if settings.certify and found:
        proof = engine.prove(problem, settings, found[0].pose, budget)
        if proof.poses:
            found = winner_and_rival(problem, settings, candidates + score(problem, proof.poses))
    value = settings.rule.objective(found[0].squared if found else np.full(matches, np.inf))
    closed = bool(found) and settings.rule.closes(value, proof.bound, matches)
    return found, _certificate(settings, budget, value, proof, closed)


def _list(
    problem: Problem, settings: Settings, candidates: list[Scored], engine: Engine, budget: Budget
) -> tuple[list[Scored], Certificate]:
    listed = merge_into_list(problem, settings, candidates)
    poses = [entry.pose for entry in listed]
    if settings.certify:
        proof = engine.prove_list(problem, settings, poses, budget)
        listed = ranked(score(problem, proof.poses), settings)
    else:
        allowed = novelty(settings.quorum(len(problem))) - 1
        left = int(np.count_nonzero(unexplained(problem, listed)))
        proof = ListProof(poses, allowed, max(left, allowed), complete=False)
    return listed, _certificate(settings, budget, proof.objective, proof, proof.complete)


def _certificate(
    settings: Settings, budget: Budget, value: float, proof: Proof | ListProof, closed: bool
) -> Certificate:
    if not settings.certify:
        stop = StopReason.NOT_REQUESTED
    else:
        stop = StopReason.PROVED if closed else budget.stop_reason()
    if stop is StopReason.STALLED and proof.cut_short:
        stop = StopReason.DEADLINE
    proved, bound = stop is StopReason.PROVED, float(proof.bound)
    return Certificate(
        float(value), bound, proved, settings.engine, stop, proof.region, proof.ruled_out
    )

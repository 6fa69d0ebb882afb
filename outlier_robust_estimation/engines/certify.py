"""From candidates and an engine's proof to the poses that are reported, and their certificate."""

from dataclasses import replace

import numpy as np

from ..core.budget import Budget
from ..core.pose import Pose
from ..core.result import Certificate, Enclosure, StopReason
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


def certified_as_it_is(
    problem: Problem, settings: Settings, estimate: Scored, engine: Engine, budget: Budget
) -> tuple[Certificate, Scored | None]:
    """The certificate of a pose that cannot be changed any more, and a pose that beats it."""
    rule, proof = settings.rule, engine.prove(problem, settings, estimate.pose, budget)
    value = rule.objective(estimate.squared)
    closed = rule.closes(value, proof.bound, len(problem))
    certificate = _certificate(
        problem, settings, budget, value, proof, closed, proof.estimate_enclosure
    )
    for other in ranked(score(problem, proof.poses), settings)[:1]:
        theirs = rule.objective(other.squared)
        proved_instead = not closed and rule.closes(theirs, proof.bound, len(problem))
        if proved_instead or not rule.closes(value, theirs, len(problem)):
            return replace(certificate, stop_reason=StopReason.BEATEN), other
    return certificate, None


def carried_to_list(
    problem: Problem,
    settings: Settings,
    certificate: Certificate,
    lists: tuple[list[Pose], list[Pose]],
    engine: Engine,
    budget: Budget,
) -> Certificate:
    """A certificate of the first list, made to speak of the second, which may lack some poses."""
    before, after = (unexplained(problem, score(problem, poses)) for poses in lists)
    allowed = novelty(settings.quorum(len(problem))) - 1
    lost = int(np.count_nonzero(after & ~before))
    if not lost:
        return certificate
    # The relaxations report the paper's bound instead, which speaks of no list.
    counts = settings.engine == "search" or not settings.certify
    # A pose has at most its unexplained inliers of before, and all those that were lost.
    bound = max(min(certificate.bound + lost, int(after.sum())), allowed)
    carried = replace(certificate, bound=float(bound)) if counts else certificate
    if not certificate.certified:
        return carried
    proof = engine.prove_list(problem, settings, lists[1], budget)
    # The engine may have added to the list, or traded a pose of it for another.
    if (after & ~unexplained(problem, score(problem, proof.poses))).any():
        return replace(carried, certified=False, stop_reason=StopReason.OVERRULED)
    if proof.complete:
        return _certificate(problem, settings, budget, proof.objective, proof, True)
    return replace(carried, certified=False, stop_reason=budget.stop_reason())


def _optimum(
    problem: Problem, settings: Settings, candidates: list[Scored], engine: Engine, budget: Budget
) -> tuple[list[Scored], Certificate]:
    rule, matches = settings.rule, len(problem)
    found, enclosure = winner_and_rival(problem, settings, candidates), None
    proof = Proof([], rule.trivial_bound(matches, int(np.count_nonzero(problem.finite))))
    if settings.certify and found:
        estimate = found[0].pose
        proof = engine.prove(problem, settings, estimate, budget)
        if proof.poses:
            found = winner_and_rival(problem, settings, candidates + score(problem, proof.poses))
        if found[0].pose is estimate:
            enclosure = proof.estimate_enclosure
        elif proof.poses and found[0].pose is proof.poses[-1]:
            enclosure = proof.enclosure
    value = rule.objective(found[0].squared if found else np.full(matches, np.inf))
    closed = bool(found) and rule.closes(value, proof.bound, matches)
    return found, _certificate(problem, settings, budget, value, proof, closed, enclosure)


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
    return listed, _certificate(problem, settings, budget, proof.objective, proof, proof.complete)


def _certificate(
    problem: Problem,
    settings: Settings,
    budget: Budget,
    value: float,
    proof: Proof | ListProof,
    closed: bool,
    enclosure: Enclosure | None = None,
) -> Certificate:
    if not settings.certify:
        stop = StopReason.NOT_REQUESTED
    else:
        stop = StopReason.PROVED if closed else budget.stop_reason()
    if stop is StopReason.STALLED and proof.cut_short:
        stop = StopReason.DEADLINE
    proved, bound = stop is StopReason.PROVED, float(proof.bound)
    if proved and isinstance(proof, Proof):
        enclosure = Enclosure(0.0, 0.0, 0.0)
    region = str(problem.up) if problem.up else proof.region
    return Certificate(
        float(value), bound, proved, settings.engine, stop, region, proof.ruled_out, enclosure
    )

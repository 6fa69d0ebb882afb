"""Propose, refine, certify, assess."""

import functools
import importlib
import math
import threading
from typing import cast

import numpy as np

from . import model_scenes, objectives, scenes
from .assess import assess
from .budget import Budget, now
from .contracts.pose_error import pose_contract
from .engine import Engine, ListProof, Proof
from .estimate import propose
from .estimate.selection import (
    Scored,
    merge_into_list,
    novelty,
    ranked,
    score,
    unexplained,
    winner_and_rival,
)
from .problems import Problem, RotationSearch
from .problems.linear import LinearProblem
from .problems.point_pairs import PointPairs
from .result import Certificate, Result, StopReason
from .settings import Settings
from .tight_bound import tight_bound_warnings

_ENGINE_MODULES = {"search": ".search", "sdp": ".moment.sdp", "clarabel": ".moment.clarabel"}
# Seconds kept back from the deadline, for judging what was found.
_ASSESSMENT_TIME, _ASSESSMENT_TIME_PER_MATCH = 1e-3, 4e-7
_CONTRACT_SHARE = 0.25


def solve(
    problem: Problem,
    solver: str = "tls",
    *,
    engine: str = "search",
    time_limit: float = 1.0,
    certify: bool = True,
    inlier_rate: float | None = None,
    tolerance: float = 1e-3,
    contract: bool = False,
    cancel: threading.Event | None = None,
) -> Result:
    """Estimate the pose that the matches support, and bound how good any pose can be.

    Args:
        problem: the matches, as a `Registration`, a `RotationSearch` or another model.
        solver: `tls`, `mc`, `lts` or `slide`.
        engine: how the bound is got: `search`, `sdp` or `clarabel`.
        time_limit: seconds. At the deadline the best pose so far returns, with a valid bound.
        certify: False stops after the estimate.
        inlier_rate: the share of matches that `lts` keeps, or that each pose of `slide` needs.
        tolerance: how close the bound must come, relative to the TLS gain or the LTS cost.
        contract: also bound the error against the truth, assuming that `inlier_rate` of the
            matches are true inliers. The last quarter of the time is kept for it.
        cancel: set it from another thread to end the solve as the deadline would.

    Raises:
        ValueError: for a bad argument, an unsupported combination, or too large a problem.
    """
    settings = Settings(solver, engine, time_limit, certify, inlier_rate, tolerance, contract)
    prover = checked_engine(problem, settings)
    # Before the clock starts, or a first call would spend its whole time on the compiler.
    if isinstance(problem, PointPairs):
        _compile_for_pairs(search=certify and engine == "search")
    elif problem.name in model_scenes.SCENES:
        _compile_for_model(problem.name, search=certify and engine == "search")
    return _run(problem, settings, prover, cancel)


def _run(
    problem: Problem, settings: Settings, prover: Engine, cancel: threading.Event | None
) -> Result:
    started = now()
    reserve = min(
        _ASSESSMENT_TIME + _ASSESSMENT_TIME_PER_MATCH * len(problem), settings.time_limit / 2
    )
    whole = Budget(started + settings.time_limit - reserve, cancel)
    budget = whole.share(1 - _CONTRACT_SHARE) if settings.contract else whole
    finite = int(np.count_nonzero(problem.finite))
    solvable = finite >= (1 if settings.solver in ("tls", "mc") else settings.quorum(len(problem)))
    candidates = score(problem, propose(problem, settings, budget) if solvable else [])
    conclude = _certified_list if settings.solver == "slide" else _certified_optimum
    found, certificate = conclude(problem, settings, candidates, prover, budget)
    status, reason, hypotheses = assess(problem, settings, found)
    contract = pose_contract(problem, settings, hypotheses, whole) if settings.contract else None

    return Result(
        status=status,
        reason=reason,
        hypotheses=hypotheses,
        certificate=certificate,
        solver=settings.solver,
        correspondences=len(problem),
        non_finite=len(problem) - finite,
        warnings=tight_bound_warnings(problem, found, status),
        solve_time=now() - started,
        contract=contract,
    )


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no later solve waits for it."""
    _compile_for_pairs(search=True)


@functools.cache
def _compile_for_pairs(search: bool) -> None:
    """Solve tiny scenes that, with each match given twice, reach every kernel."""
    prover = checked_engine(scenes.rotation_search(3, 0).problem, Settings())
    for objects, solver in ((1, "tls"), (2, "tls"), (2, "mc"), (1, "lts")):
        once = scenes.rotation_search(20, 0.2, objects=objects).problem
        problem = RotationSearch(
            np.tile(once.source, (2, 1)), np.tile(once.target, (2, 1)), scenes.NOISE_BOUND
        )
        settings = Settings(solver, time_limit=math.inf, certify=search, inlier_rate=0.8)
        _run(problem, settings, prover, None)


@functools.cache
def _compile_for_model(name: str, search: bool) -> None:
    """A loose tolerance keeps the search short."""
    problem = model_scenes.SCENES[name](12, 0.1).problem
    settings = Settings(time_limit=math.inf, certify=search, tolerance=0.05)
    _run(problem, settings, checked_engine(problem, settings), None)


def checked_engine(problem: Problem, settings: Settings) -> Engine:
    if isinstance(problem, LinearProblem):
        raise ValueError("problem is a LinearProblem, which has no pose: call solve_linear")
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem must be a model such as Registration, not {type(problem).__name__}"
        )
    engine = cast(Engine, importlib.import_module(_ENGINE_MODULES[settings.engine], __package__))
    engine.check(problem, settings)
    return engine


def _certified_optimum(
    problem: Problem, settings: Settings, candidates: list[Scored], engine: Engine, budget: Budget
) -> tuple[list[Scored], Certificate]:
    matches = len(problem)
    finite = int(np.count_nonzero(problem.finite))
    found = winner_and_rival(problem, settings, candidates)
    proof = Proof([], objectives.trivial_bound(matches, finite, settings))
    if settings.certify and found:
        proof = engine.prove(problem, settings, found[0].pose, budget)
        if proof.poses:
            found = winner_and_rival(problem, settings, candidates + score(problem, proof.poses))
    value = objectives.objective(found[0].squared if found else np.full(matches, np.inf), settings)
    closed = bool(found) and objectives.closes(value, proof.bound, matches, settings)
    return found, _certificate(settings, budget, value, proof, closed)


def _certified_list(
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
    proved, bound = stop is StopReason.PROVED, float(proof.bound)
    return Certificate(
        float(value), bound, proved, settings.engine, stop, proof.region, proof.ruled_out
    )

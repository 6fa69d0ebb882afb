"""Propose, certify, assess."""

import functools
import threading

import numpy as np

from .assess.status import assess
from .contracts.pose_error import pose_contract
from .core.budget import Budget, now
from .core.result import Result
from .core.settings import MIN_MARGIN, Settings
from .engines import checked_engine
from .engines.certify import certified
from .engines.engine import Engine
from .estimate import propose
from .kernels.cache import remove_stale
from .problems import Problem, Registration
from .scenes.rehearsals import rehearsals, stand_in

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
    min_margin: float = MIN_MARGIN,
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
        min_margin: a pose whose `Result.margin` is lower is not OK. Zero turns that test off.
        cancel: set it from another thread to end the solve as the deadline would.

    Raises:
        ValueError: for a bad argument, an unsupported combination, or too large a problem.
    """
    settings = Settings(
        solver, engine, time_limit, certify, inlier_rate, tolerance, contract, min_margin
    )
    prover = checked_engine(problem, settings)
    # Before the clock starts, or a first call would spend its whole time on the compiler.
    _compile(stand_in(type(problem)), search=certify and engine == "search")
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

    proposal = propose(problem, settings, budget)
    found, certificate = certified(problem, settings, proposal.candidates, prover, budget)
    status, reason, warnings, hypotheses, margin = assess(problem, settings, found, proposal)
    contract = (
        pose_contract(problem, settings, hypotheses, whole, certificate)
        if settings.contract
        else None
    )

    return Result(
        status=status,
        reason=reason,
        hypotheses=hypotheses,
        certificate=certificate,
        solver=settings.solver,
        correspondences=len(problem),
        non_finite=int(np.count_nonzero(~problem.finite)),
        warnings=warnings,
        solve_time=now() - started,
        contract=contract,
        margin=margin,
    )


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no later solve waits for it."""
    _compile(stand_in(Registration), search=True)


@functools.cache
def _compile(model: type[Problem], search: bool) -> None:
    for problem, settings in rehearsals(model, search):
        _run(problem, settings, checked_engine(problem, settings), None)
    remove_stale()

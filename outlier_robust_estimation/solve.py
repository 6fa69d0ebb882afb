"""Propose, certify, assess."""

import functools
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .assess.covariance import hypothesis_of
from .assess.status import assess
from .assess.wrong_up import tilted_answer, wrong_up
from .core.budget import Budget, now
from .core.result import Certificate, Hypothesis, Result, Status
from .core.settings import MIN_MARGIN, Settings
from .engines import checked_engine
from .engines.certify import carried_to_list, certified, certified_as_it_is
from .engines.contract import tightest_contract
from .engines.search.models import CHARTS, rehearse_on
from .engines.search.pairs.rehearsals import REHEARSALS as PROOF_OF_PAIRS
from .estimate import propose
from .estimate.selection import Scored
from .kernels.rehearsal import Rehearsal, rehearse
from .problems import Problem, Registration
from .problems.point_pairs import PointPairs
from .scenes.rehearsals import stand_in, tiny_solves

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
    threads: int = 1,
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
        threads: how many the proof may use. The answer does not depend on it.
        cancel: set it from another thread to end the solve as the deadline would.

    Raises:
        ValueError: for a bad argument, an unsupported combination, or too large a problem.
    """
    settings = Settings(
        solver, engine, time_limit, certify, inlier_rate, tolerance, contract, min_margin, threads
    )
    return Attempt(problem, settings, cancel).result()


class Proved(NamedTuple):
    result: Result
    """The estimate, now with its certificate and its contract."""
    better: Hypothesis | None
    """A pose that the proof found to beat it, if that is why it is not certified."""


class Attempt:
    """One solve, whose candidates are proposed at once.

    Ask it for the `result`; or for the `estimate`, to act on, and then for that one's `proof`.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        cancel: threading.Event | None = None,
        *,
        rehearsing: bool = False,
    ) -> None:
        self._problem, self._settings = problem, settings
        self._engine = checked_engine(problem, settings)
        if not rehearsing:
            # Before the clock starts, or a first call would spend its whole time on the compiler.
            rehearse(rehearsals_for(type(problem), settings.searches))
        self._started = now()
        reserve = min(
            _ASSESSMENT_TIME + _ASSESSMENT_TIME_PER_MATCH * len(problem), settings.time_limit / 2
        )
        self._whole = Budget(self._started + settings.time_limit - reserve, cancel)
        self._budget = self._whole.share(1 - _CONTRACT_SHARE) if settings.contract else self._whole
        self.proposal = propose(problem, settings, self._budget)
        self._tilted = tilted_answer(problem, self.proposal, self._budget)
        self.wrong_frame = ""
        """The reason of the last result, if that is a mirror, another scale or a wrong `up`."""

    def postpone(self, seconds: float) -> None:
        """Move the deadline, for work of the caller's that the time limit does not cover."""
        self._budget, self._whole = (
            each._replace(deadline=each.deadline + seconds) for each in (self._budget, self._whole)
        )

    def result(self) -> Result:
        return self._with_contract(self._assessed(*self._certified(self._settings)), self._whole)

    def estimate(self) -> Result:
        """As with `certify=False`, and no contract."""
        self._found, certificate = self._certified(replace(self._settings, certify=False))
        return self._assessed(self._found, certificate)

    def proof(self, estimate: Result, interrupt: threading.Event | None) -> Proved:
        """Not for a list. It ends at the time limit, or at `interrupt`, which replaces `cancel`."""
        problem, settings, better = self._problem, self._settings, None
        budget, whole = (each._replace(cancel=interrupt) for each in (self._budget, self._whole))
        if settings.certify and self._found:
            certificate, other = certified_as_it_is(
                problem, settings, self._found[0], self._engine, budget
            )
            better = other and hypothesis_of(
                problem, other, problem.linearise(other.pose, other.inliers)
            )
        else:
            certificate = self._certified(settings)[1]
        return Proved(
            self._with_contract(replace(estimate, certificate=certificate), whole), better
        )

    def certificate_of_list(self, result: Result, listed: Sequence[Hypothesis]) -> Certificate:
        """For poses that take the place of the list in `result`."""
        before, after = (
            [each.as_pose() for each in poses] for poses in (result.hypotheses, listed)
        )
        return carried_to_list(
            self._problem,
            self._settings,
            result.certificate,
            (before, after),
            self._engine,
            self._whole,
        )

    def _certified(self, settings: Settings) -> tuple[list[Scored], Certificate]:
        candidates = self.proposal.candidates
        return certified(self._problem, settings, candidates, self._engine, self._budget)

    def _assessed(self, found: list[Scored], certificate: Certificate) -> Result:
        problem = self._problem
        verdict, hypotheses, margin = assess(problem, self._settings, found, self.proposal)
        if cause := wrong_up(problem, self._tilted, found):
            verdict = verdict._replace(status=Status.NO_CONSENSUS, reason=cause, wrong_frame=True)
        self.wrong_frame = verdict.reason if verdict.wrong_frame else ""
        return Result(
            verdict.status,
            verdict.reason,
            hypotheses,
            warnings=verdict.warnings,
            margin=margin,
            certificate=certificate,
            solver=self._settings.solver,
            correspondences=len(problem),
            non_finite=int(np.count_nonzero(~problem.finite)),
            solve_time=now() - self._started,
        )

    def _with_contract(self, result: Result, budget: Budget) -> Result:
        contract = None
        if self._settings.contract:
            contract = tightest_contract(
                self._problem, self._settings, result.hypotheses, result.certificate, budget
            )
        return replace(result, contract=contract, solve_time=now() - self._started)


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, so that no later solve waits for it."""
    rehearse(rehearsals_for(Registration, True))


@functools.cache
def rehearsals_for(model: type[Problem], search: bool) -> tuple[Rehearsal, ...]:
    """They reach the kernels of this model's estimate, and with `search` those of its proof."""
    model = stand_in(model)
    estimate = functools.partial(_solve_tiny, model, False)
    if issubclass(model, PointPairs):
        return (Rehearsal("the estimate", estimate), *PROOF_OF_PAIRS * search)
    if model in CHARTS:
        proof = Rehearsal(f"the proof for {model.name}", functools.partial(rehearse_on, model))
        return (Rehearsal(f"the estimate for {model.name}", estimate), *[proof] * search)
    name = f"the estimate {'and the proof ' * search}for {model.name}"
    return (Rehearsal(name, functools.partial(_solve_tiny, model, search)),)


def _solve_tiny(model: type[Problem], search: bool) -> None:
    for problem, settings in tiny_solves(model, search):
        Attempt(problem, settings, rehearsing=True).result()

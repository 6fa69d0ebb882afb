"""Solving one frame: first its poses, and then their proof."""

import functools
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeVar

from ..assess.covariance import inverted, widened
from ..assess.within_noise import lies_within_noise
from ..core.result import Hypothesis, Result, StopReason
from ..formats.cloud import decode, decode_pair
from ..formats.matches.fields import Columns, build_problem
from ..problems import Problem
from ..solve import Attempt, Proved
from .frames import CORRESPONDENCES, SOURCE, TARGET, Frame
from .options import Options, SolveOptions
from .outcome import Outcome, Solved

AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)
Report = Callable[[Hypothesis], Hypothesis]


class Solving(Protocol):
    """What a task needs of an `Attempt`."""

    def result(self) -> Result: ...

    def estimate(self) -> Result: ...

    def proof(self, estimate: Result, interrupt: threading.Event | None) -> Proved: ...


class Task(NamedTuple):
    problem: Problem
    attempt: Solving
    reframe: Report
    """Gives a pose between the frames in which it is reported."""


def solve_columns(columns: Columns, options: SolveOptions) -> Solved:
    problem = _problem(columns, options)
    return Solved(problem, Attempt(problem, options.settings()).result())


def solve_frame(
    frame: Frame,
    options: Options,
    announce: Callable[[Outcome], None] = lambda _: None,
    cancel: threading.Event | None = None,
    next_frame: threading.Event | None = None,
) -> Outcome:
    """Whatever goes wrong in the solve costs this frame alone.

    `announce` is called once, as soon as the poses are final. The outcome that is returned has
    the same poses, and their certificate. `next_frame` takes the place of `cancel` in a proof
    that follows its pose.
    """

    def begin() -> Task:
        if frame.fault:
            raise ValueError(frame.fault)
        problem = _problem(_columns(frame), options)
        reframe = functools.partial(inverted, problem) if options.invert else lambda pose: pose
        return Task(problem, Attempt(problem, options.settings(), cancel), reframe)

    return solve_task(Outcome(frame, options), begin, announce, next_frame, cancel)


def solve_task(
    outcome: AnyOutcome,
    begin: Callable[[], Task],
    announce: Callable[[Outcome], None],
    next_frame: threading.Event | None,
    cancel: threading.Event | None,
    complete: Callable[[AnyOutcome, Report], AnyOutcome] = lambda outcome, _: outcome,
) -> AnyOutcome:
    """Fill in an outcome as `solve_frame` promises.

    `complete` adds to it before it goes out, and is given the way in which a pose is reported.
    """
    options = outcome.options

    def reported(hypothesis: Hypothesis) -> Hypothesis:
        return widened(reframe(hypothesis), options.covariance_scale, options.covariance_floor)

    try:
        problem, attempt, reframe = begin()
        estimate = attempt.estimate() if options.pose_first else attempt.result()
        solved, hypotheses = Solved(problem, estimate), tuple(map(reported, estimate.hypotheses))
        outcome = complete(replace(outcome, solved=solved, hypotheses=hypotheses), reported)
    except Exception as error:
        outcome = replace(outcome, refusal=cause_of(error))
    announce(outcome)
    if not (outcome.solved and options.pose_first):
        return outcome
    try:
        result, better = attempt.proof(estimate, next_frame or cancel)
        near = better is None or lies_within_noise(problem, outcome.certified_pose, better)
        unfinished = result.certificate.stop_reason in (StopReason.CANCELLED, StopReason.BEATEN)
        return replace(
            outcome,
            solved=Solved(problem, result),
            better=better and reported(better),
            clearly_beaten=not near,
            overtaken=bool(unfinished and next_frame and next_frame.is_set()),
        )
    except Exception as error:
        # The pose is out, so the frame can no longer be refused.
        return replace(outcome, solved=Solved(problem, _unproved(estimate, cause_of(error))))


def _columns(frame: Frame) -> Columns:
    if CORRESPONDENCES in frame.clouds:
        return decode(frame.clouds[CORRESPONDENCES])
    return decode_pair(frame.clouds[SOURCE], frame.clouds[TARGET])


def _problem(columns: Columns, options: SolveOptions) -> Problem:
    return build_problem(options.problem, columns, options.noise_bound, vars(options))


def _unproved(estimate: Result, cause: str) -> Result:
    return replace(
        estimate,
        certificate=replace(estimate.certificate, stop_reason=StopReason.STALLED),
        warnings=(*estimate.warnings, f"There is no proof: {cause}"),
    )


def cause_of(error: Exception) -> str:
    # The library raises these for bad input; anything else is our own fault.
    ours = type(error).__module__.partition(".")[0] == __name__.partition(".")[0]
    expected = type(error) is ValueError or (ours and isinstance(error, ValueError))
    return str(error) if expected else f"the solver failed with {error!r}"

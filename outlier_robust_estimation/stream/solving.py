"""Solving one frame: first its poses, and then their proof."""

import threading
from collections.abc import Callable
from dataclasses import replace

from ..assess.covariance import inverted, widened
from ..assess.within_noise import lies_within_noise
from ..core.result import Hypothesis, Result, StopReason
from ..formats.cloud import decode, decode_pair
from ..formats.fields import Columns, build_problem
from ..problems import Problem
from ..solve import Attempt
from .frames import CORRESPONDENCES, SOURCE, TARGET, Frame
from .options import Options, SolveOptions
from .outcome import Outcome, Solved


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
    outcome, attempt = Outcome(frame, options, refusal=frame.fault), None
    if not frame.fault:
        try:
            problem = _problem(_columns(frame), options)
            attempt = Attempt(problem, options.settings(), cancel)
            result = attempt.estimate() if options.pose_first else attempt.result()
            hypotheses = tuple(_reported(problem, options, entry) for entry in result.hypotheses)
            outcome = Outcome(frame, options, Solved(problem, result), hypotheses=hypotheses)
        except Exception as error:
            outcome = outcome._replace(refusal=_cause(error))
    announce(outcome)
    if not (attempt and outcome.solved and options.pose_first):
        return outcome
    problem, estimate = outcome.solved
    try:
        result, better = attempt.proof(estimate, next_frame or cancel)
        near = better is None or lies_within_noise(problem, estimate.hypotheses[0], better)
        unfinished = result.certificate.stop_reason in (StopReason.CANCELLED, StopReason.BEATEN)
        return outcome._replace(
            solved=Solved(problem, result),
            better=better and _reported(problem, options, better),
            clearly_beaten=not near,
            overtaken=bool(unfinished and next_frame and next_frame.is_set()),
        )
    except Exception as error:
        # The pose is out, so the frame can no longer be refused.
        return outcome._replace(solved=Solved(problem, _unproved(estimate, _cause(error))))


def _columns(frame: Frame) -> Columns:
    if CORRESPONDENCES in frame.clouds:
        return decode(frame.clouds[CORRESPONDENCES])
    return decode_pair(frame.clouds[SOURCE], frame.clouds[TARGET])


def _problem(columns: Columns, options: SolveOptions) -> Problem:
    return build_problem(options.problem, columns, options.noise_bound, vars(options))


def _reported(problem: Problem, options: Options, hypothesis: Hypothesis) -> Hypothesis:
    if options.invert:
        hypothesis = inverted(problem, hypothesis)
    return widened(hypothesis, options.covariance_scale, options.covariance_floor)


def _unproved(estimate: Result, cause: str) -> Result:
    return replace(
        estimate,
        certificate=replace(estimate.certificate, stop_reason=StopReason.STALLED),
        warnings=(*estimate.warnings, f"There is no proof: {cause}"),
    )


def _cause(error: Exception) -> str:
    # The library raises plain ValueError for bad input; anything else is our own fault.
    return str(error) if type(error) is ValueError else f"the solver failed with {error!r}"

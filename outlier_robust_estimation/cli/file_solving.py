"""Solving a file's matches, with a check that unnamed columns were read in the right order."""

from dataclasses import replace

import numpy as np

from ..core.pose import FloatArray
from ..core.result import Status
from ..formats.matches.matches_file import Matches
from ..formats.matches.unnamed import other_readings
from ..stream.options import SolveOptions
from ..stream.outcome import Solved
from ..stream.preparation import prepare
from ..stream.solving import solve_columns

_SECONDS_A_READING = 0.25
_MORE_INLIERS, _SMALLER_RESIDUALS, _LEAST_INLIERS = 1.5, 5.0, 8


def solve_matches(matches: Matches, options: SolveOptions) -> Solved:
    if not (options.noise_bound or "noise_bound" in matches.columns):
        raise ValueError("--noise-bound is needed: give the largest residual of an inlier")
    try:
        prepare(options)
        return _checked(matches, options)
    except MemoryError:
        raise ValueError("there is not enough memory to solve this; keep fewer matches") from None


def _checked(matches: Matches, options: SolveOptions) -> Solved:
    try:
        solved = solve_columns(matches.columns, options)
    except ValueError as error:
        if advice := _better_reading(matches, options, np.empty(0)):
            raise ValueError(f"{advice} As they were read, {error}") from None
        raise
    if advice := _better_reading(matches, options, _inlier_residuals(solved)):
        refused = replace(solved.result, status=Status.NO_CONSENSUS, reason=advice)
        return Solved(solved.problem, refused)
    return solved


def _better_reading(matches: Matches, options: SolveOptions, ours: FloatArray) -> str:
    """Words for the other order that fits best, if it has a pose and fits far better than ours."""
    if not matches.in_order:
        return ""
    seconds = min(options.time_limit, _SECONDS_A_READING)
    quick = replace(
        options, solver="tls", engine="search", certify=False, contract=False, time_limit=seconds
    )
    advice = ""
    for columns in other_readings(options.problem, matches.columns):
        try:
            solved = solve_columns(columns, quick)
        except ValueError:
            continue  # The options rule this order out, as when pixels have no intrinsics.
        theirs = _inlier_residuals(solved)
        if solved.result.pose is not None and _is_far_better(theirs, ours):
            ours = theirs
            advice = (
                f"The columns were read as {' '.join(matches.columns)}, but fit far better as "
                f"{' '.join(columns)}, with {len(theirs)} inliers: name them in a first line."
            )
    return advice


def _inlier_residuals(solved: Solved) -> FloatArray:
    """In noise bounds and in rising order, at the pose that has the most."""
    squares = (
        solved.problem.squared_residuals(pose.as_pose()) for pose in solved.result.hypotheses
    )
    return np.sqrt(np.sort(max((x[x <= 1] for x in squares), key=len, default=np.empty(0))))


def _is_far_better(theirs: FloatArray, ours: FloatArray) -> bool:
    if len(theirs) < max(len(ours), _LEAST_INLIERS):
        return False
    if len(theirs) >= _MORE_INLIERS * len(ours):
        return True
    # Two exact fits differ by rounding alone, which is no evidence.
    return bool(ours.mean() > max(_SMALLER_RESIDUALS * theirs[: len(ours)].mean(), 0.01))

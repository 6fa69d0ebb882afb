"""A step of the track, as a result and in words."""

import math

from ...core.pose import Pose
from ...core.result import Certificate, Hypothesis, Result, Status, StopReason
from ...stream.outcome import Solved
from ..finding import without_pose
from ..options import ScanOptions
from ..views import View
from .belief import extent, is_same_place
from .drive import Drive
from .sensor_model import Match
from .state import State
from .tracker import Step

DEAD_STOP = (
    "The odometry stands still, after a stop that no robot can make, so it carries no pose until "
    "the scans hold one."
)
_ADVICE = "Drive on, or give an initialpose."


def solved_by(step: Step, drive: Drive, view: View, options: ScanOptions) -> tuple[Solved, str]:
    """With what found it: `search` or `tracking`."""
    key = drive.last_searched()
    shortlist = key.shortlist if key.view is view else None
    if step.state is State.LOST:
        if shortlist and shortlist.refusal:
            return shortlist.refusal, "search"
        cause = key.shortlist and key.shortlist.refusal
        reason = cause.result.reason if cause else "No place fits the scans of the drive so far."
        return without_pose(view.cloud, options, reason), "tracking"
    if step.started and shortlist and (shortlist.vouches or len(drive.keys) == 1):
        # This scan has decided alone, so its own search, with its certificate, speaks for it.
        solved = shortlist.solved()
        pose, size = solved.result.pose, view.cloud.voxel_size
        if pose and is_same_place(pose.as_pose(), step.matches[0].pose, size):
            return solved, "search"
    return _solved(step, drive, options), "search" if step.started else "tracking"


def refusal_of(guess: Match) -> str:
    return f"The initialpose was not taken: near it, {_in_words(guess)}."


def dispute(found: Pose) -> str:
    x, y, z = found.translation
    return (
        f"The global search disagrees with the track: it puts the sensor at ({x:.2f}, {y:.2f}, "
        f"{z:.2f}). The drive does not contradict the track, so that is kept."
    )


def jump(step: Pose) -> str:
    metres, radians = extent(step)
    return (
        f"The odometry jumped by {metres:.3g} m and {math.degrees(radians):.0f} degrees, so its "
        "last pace stood in for that step."
    )


def _solved(step: Step, drive: Drive, options: ScanOptions) -> Solved:
    """Nothing is proved of these poses, so the bound is the one that holds before any work."""
    problems = [match.pairs() for match in step.matches]
    squared = [x.squared_residuals(at.pose) for x, at in zip(problems, step.matches, strict=True)]
    hypotheses = tuple(
        Hypothesis(match.pose.rotation, match.pose.translation, each <= 1, match.belief.covariance)
        for match, each in zip(step.matches, squared, strict=True)
    )
    cost = float(squared[0].clip(max=1.0).sum())
    certificate = Certificate(cost, 0.0, False, options.engine, StopReason.NOT_REQUESTED)
    status, reason = _verdict(step, drive)
    result = Result(status, reason, hypotheses, certificate, "tls", len(problems[0]), 0, 0.0)
    return Solved(problems[0], result)


def _verdict(step: Step, drive: Drive) -> tuple[Status, str]:
    best, count = step.matches[0], len(step.matches)
    if step.state is State.TRACKING:
        carried = f" The odometry carries {best.free}, which the scan leaves free."
        return (
            Status.OK,
            f"The scan fits the track: {_in_words(best)}.{carried if best.free else ''}",
        )
    if best.is_plausible and best.free and not drive.motion_model.is_aided:
        lack = "the odometry is too poor" if best.view.odometry else "there is no odometry"
        return Status.DEGENERATE, (
            f"The scan leaves {best.free} free, as a corridor does, and {lack} to carry the pose "
            "along it."
        )
    if step.state is State.COASTING:
        return Status.NO_CONSENSUS, f"The scan does not confirm the track: {_in_words(best)}."
    if count > 1:
        return Status.AMBIGUOUS, f"{count} places fit. {_ADVICE}"
    return Status.AMBIGUOUS, f"One place fits best, but the evidence is still weak. {_ADVICE}"


def _in_words(match: Match) -> str:
    evidence = match.evidence
    return (
        f"{evidence.hits:.0%} of the scan lies on the map, {evidence.blocked:.0%} is blocked by "
        f"it, and {evidence.unknown:.0%} is in unmapped space"
    )

"""A step of the track, as a result and in words."""

from dataclasses import replace

from ..clouds.fit import hypothesis_of, result_of
from ..core.result import Status
from ..stream.outcome import Solved
from .finding import without_pose
from .options import ScanOptions
from .places import Place
from .tracking import Step
from .views import View


def solved_by(step: Step, view: View, options: ScanOptions) -> tuple[Solved, str]:
    """With what found it: `search` or `tracking`."""
    found, tried = step.found, [place for place in step.places if place.tried]
    if found and found.view is view and (step.started or not tried):
        return found.solved, "search"
    if not tried:
        reason = "The robot is lost, and the map is being searched for it."
        return without_pose(view.cloud, options, reason), "tracking"
    assert tried[0].tried
    problem, result = result_of(tried[0].tried, options.settings())
    hypotheses = tuple(
        replace(
            hypothesis_of(place.tried),
            rotation=place.pose.rotation,
            translation=place.pose.translation,
            covariance=place.covariance,
        )
        for place in tried
        if place.tried
    )
    status, reason = _verdict(step, tried[0])
    result = replace(result, status=status, reason=reason, hypotheses=hypotheses)
    return Solved(problem, result), "search" if step.started else "tracking"


def _verdict(step: Step, best: Place) -> tuple[Status, str]:
    fit = best.tried
    assert fit
    free = fit.uncertainty.weakest
    if not best.fits and fit.plausible and free and fit.status is Status.DEGENERATE:
        return Status.DEGENERATE, f"{fit.reason} There is no odometry to carry the pose along it."
    if not best.fits:
        return Status.NO_CONSENSUS, f"The scan does not fit the track. {fit.reason}"
    if len(step.places) > 1:
        return Status.AMBIGUOUS, (
            f"{len(step.places)} places fit. Drive on until one is left, or give an initialpose."
        )
    if step.withheld:
        return Status.AMBIGUOUS, "The track is in doubt, until the next search decides."
    carried = f" The odometry carries {free}, which the scan leaves free." if free else ""
    return Status.OK, f"The scan fits the track, with {fit.share:.0%} of it on the map.{carried}"


def dispute(step: Step) -> str:
    if not (step.rival and step.places):
        return ""
    x, y, z = step.rival.pose.translation
    fits = "better" if step.withheld else "no better, so the track is kept"
    return (
        f"The global search disagrees with the track: it puts the sensor at ({x:.2f}, {y:.2f}, "
        f"{z:.2f}), where the scan fits {fits}."
    )

"""The search and the settling of a scan on its target, whether in space or in the plane."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..clouds.fit import BOUND_IN_VOXELS
from ..core.result import Certificate, Hypothesis, Result, Status, StopReason
from ..planar import Plan
from ..planar.placing import place
from ..problems import Registration
from ..scans import Scan
from ..scans.attempt import ScanAttempt
from ..scans.kinds import followed
from ..scans.matching import UnmatchedError
from ..solve import Proved
from ..stream.outcome import Solved
from ..stream.solving import Solving
from .options import ScanOptions
from .places import Place
from .views import View, joined


class Finished(NamedTuple):
    """A result to which no proof adds anything, where an attempt is asked for."""

    found: Result

    def result(self) -> Result:
        return self.found

    def estimate(self) -> Result:
        return self.found

    def proof(self, estimate: Result, interrupt: threading.Event | None) -> Proved:
        return Proved(estimate, None)


def attempted(
    view: View,
    earlier: Sequence[View],
    target: Scan | Plan,
    options: ScanOptions,
    cancel: threading.Event | None,
) -> tuple[Registration, Solving, bool]:
    """The matches, their solve, and whether its hypotheses are proved to be all that fit."""
    cloud = joined(view, earlier)
    if isinstance(cloud, Plan) and isinstance(target, Plan):
        result, fits, complete = place(cloud, target, options.planar_settings(), cancel)
        return fits[0].matches() if fits else unmatched(cloud), Finished(result), complete
    assert isinstance(cloud, Scan)
    assert isinstance(target, Scan)
    options.check_for_space()
    settings = options.match_settings() or options.settings()
    attempt = ScanAttempt(cloud, target, settings, cancel, options.noise_bound or None, view.up)
    return attempt.problem, attempt, False


def searched(
    view: View,
    earlier: Sequence[View],
    target: Scan | Plan,
    options: ScanOptions,
    cancel: threading.Event,
) -> tuple[Solved, list[Place]]:
    """For a track."""
    try:
        problem, attempt, complete = attempted(view, earlier, target, options, cancel)
    except UnmatchedError as error:
        return without_pose(view.cloud, options, str(error)), []
    result = attempt.result()
    hypotheses = result.hypotheses[:1] if result.pose else result.hypotheses * complete
    return Solved(problem, result), [_place_of(each, view, target) for each in hypotheses]


def _place_of(hypothesis: Hypothesis, view: View, target: Scan | Plan) -> Place:
    """The search vouches for it, so its fit sets the standard for the next scan's."""
    pose = hypothesis.as_pose()
    fit = followed(view.cloud, target, pose, lambda _: True)
    return Place(pose, hypothesis.covariance, fit, view.stamp)


def without_pose(cloud: Scan | Plan, options: ScanOptions, reason: str) -> Solved:
    problem = unmatched(cloud)
    certificate = Certificate(len(problem), 0.0, False, options.engine, StopReason.NOT_REQUESTED)
    return Solved(
        problem, Result(Status.NO_CONSENSUS, reason, (), certificate, options.solver, 0, 0, 0.0)
    )


def unmatched(cloud: Scan | Plan) -> Registration:
    points = cloud.in_own_frame(slice(3))
    return Registration(points, np.full_like(points, np.nan), BOUND_IN_VOXELS * cloud.voxel_size)

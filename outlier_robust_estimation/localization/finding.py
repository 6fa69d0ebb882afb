"""The search and the settling of a scan on its target, whether in space or in the plane."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..clouds.fit import BOUND_IN_VOXELS
from ..core.result import Certificate, Result, Status, StopReason
from ..planar import Plan
from ..planar.placing import place
from ..problems import Registration
from ..scans import Scan
from ..scans.attempt import ScanAttempt
from ..scans.matching import UnmatchedError
from ..solve import Proved
from ..stream.outcome import Solved
from ..stream.solving import Solving
from .options import ScanOptions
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
) -> tuple[Registration, Solving]:
    """The matches, and their solve."""
    cloud = joined(view, earlier)
    if isinstance(cloud, Plan) and isinstance(target, Plan):
        result, fits = place(cloud, target, options.planar_settings(), cancel)
        return fits[0].matches() if fits else unmatched(cloud), Finished(result)
    assert isinstance(cloud, Scan)
    assert isinstance(target, Scan)
    options.check_for_space()
    settings = options.match_settings() or options.settings()
    attempt = ScanAttempt(cloud, target, settings, cancel, options.noise_bound or None, view.up)
    return attempt.problem, attempt


def searched(
    view: View,
    earlier: Sequence[View],
    target: Scan | Plan,
    options: ScanOptions,
    cancel: threading.Event | None,
) -> Solved:
    """The same, run to its end."""
    try:
        problem, attempt = attempted(view, earlier, target, options, cancel)
    except UnmatchedError as error:
        return without_pose(view.cloud, options, str(error))
    return Solved(problem, attempt.result())


def without_pose(cloud: Scan | Plan, options: ScanOptions, reason: str) -> Solved:
    problem = unmatched(cloud)
    certificate = Certificate(len(problem), 0.0, False, options.engine, StopReason.NOT_REQUESTED)
    return Solved(
        problem, Result(Status.NO_CONSENSUS, reason, (), certificate, options.solver, 0, 0, 0.0)
    )


def unmatched(cloud: Scan | Plan) -> Registration:
    points = cloud.in_own_frame(slice(3))
    return Registration(points, np.full_like(points, np.nan), BOUND_IN_VOXELS * cloud.voxel_size)

"""Two unmatched clouds to their matches, or to their pose."""

import math
import threading
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..clouds.arguments import ALL_RANGES, checked_length, checked_ranges
from ..core.budget import now
from ..core.result import Certificate, Result, Status, StopReason
from ..core.settings import Settings
from ..problems import Registration
from .attempt import ScanAttempt
from .matching import UnmatchedError, matches_between
from .rehearsals import warm_up
from .scan import Scan
from .verdict import refusal


def match(
    source_points: ArrayLike | Scan, target_points: ArrayLike | Scan, voxel_size: float
) -> Registration:
    """The matches that `register` solves, most of them wrong.

    Raises:
        ValueError: for a bad argument, or a cloud that gives no matches.
    """
    return matches_between(*_scans(source_points, target_points, voxel_size))


def register(
    source_points: ArrayLike | Scan,
    target_points: ArrayLike | Scan,
    voxel_size: float,
    *,
    noise_bound: float | None = None,
    min_range: float = 0.0,
    max_range: float = math.inf,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Result:
    """The pose that lays the source cloud onto the target, refined and checked on the clouds.

    A cloud that cannot be registered gives a result with no pose, whose `reason` names the cause.

    Args:
        source_points: (n, 3), best in the frame of its sensor; or a `Scan`, to describe it once
            or to give its viewpoint.
        target_points: the same. It may be a map.
        voxel_size: the side of the cubes that the clouds are thinned to, in their own unit.
        noise_bound: how far a right match can be off. The default is two voxels.
        min_range, max_range: returns that are nearer to their sensor, or farther, are dropped.
            They never apply to a map.
        cancel: set it from another thread to end the solve as the deadline would.
        options: those of `solve`. `time_limit` starts once the matches are made.

    Raises:
        ValueError: for a bad argument, or a cloud over the limits.
    """
    settings = Settings(**options)
    if noise_bound is not None:
        checked_length("noise_bound", noise_bound)
    ranges = checked_ranges(min_range, max_range)
    warm_up(settings.searches)
    started = now()
    source, target = _scans(source_points, target_points, voxel_size, ranges)
    describing = now() - started
    try:
        result = ScanAttempt(source, target, settings, cancel, noise_bound).result()
    except UnmatchedError as error:
        usable = not (source.fault or target.fault)
        verdict = refusal(source, target, (Status.NO_CONSENSUS, str(error)), shapeless=usable)
        return _without_matches(*verdict, settings, now() - started)
    return replace(result, solve_time=describing + result.solve_time)


def _scans(
    source: ArrayLike | Scan,
    target: ArrayLike | Scan,
    size: float,
    ranges: tuple[float, float] = ALL_RANGES,
) -> tuple[Scan, Scan]:
    size = checked_length("voxel_size", size)

    def described(cloud: ArrayLike | Scan, name: str) -> Scan:
        if not isinstance(cloud, Scan):
            return Scan(cloud, size, name, min_range=ranges[0], max_range=ranges[1])
        if cloud.voxel_size != size:
            raise ValueError(f"{name} was described at voxel_size {cloud.voxel_size}, not {size}")
        return cloud.within(*ranges)

    return described(source, "source cloud"), described(target, "target cloud")


def _without_matches(status: Status, reason: str, settings: Settings, seconds: float) -> Result:
    stop = StopReason.STALLED if settings.certify else StopReason.NOT_REQUESTED
    certificate = Certificate(0.0, 0.0, False, settings.engine, stop)
    return Result(status, reason, (), certificate, settings.solver, 0, 0, seconds)

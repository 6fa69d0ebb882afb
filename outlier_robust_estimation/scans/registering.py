"""Two unmatched clouds to their matches, or to their pose."""

import math
import threading
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..clouds.arguments import checked_guess, checked_length, checked_ranges
from ..clouds.fit import result_of
from ..core.budget import now
from ..core.pose import Pose
from ..core.result import Certificate, Hypothesis, Result, Status, StopReason
from ..core.settings import Settings
from ..kernels.rehearsal import rehearse
from ..planar import Occupancy, Plan
from ..planar.placing import check_bound, place, planar_settings
from ..planar.rehearsals import REHEARSAL as PLANAR
from ..problems import Registration
from ..problems.upright import GivenUp, Up, checked_up
from .attempt import ScanAttempt
from .kinds import as_scan, followed, mismatch, prepared
from .matching import UnmatchedError, matches_between
from .rehearsals import FOLLOWING, warm_up
from .scan import Scan
from .verdict import if_upright, refusal


def match(
    source_points: ArrayLike | Scan, target_points: ArrayLike | Scan, voxel_size: float
) -> Registration:
    """The matches that `register` solves, most of them wrong.

    Raises:
        ValueError: for a bad argument, or a cloud that gives no matches.
    """
    size = checked_length("voxel_size", voxel_size)
    return matches_between(
        as_scan(source_points, size, "source cloud"), as_scan(target_points, size, "target cloud")
    )


def register(
    source_points: ArrayLike | Scan | Plan,
    target_points: ArrayLike | Scan | Plan | Occupancy,
    voxel_size: float,
    *,
    guess: ArrayLike | Hypothesis | None = None,
    up: GivenUp | None = None,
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
        target_points: the same. It may be a map. Two clouds of (n, 2), or with z = 0, are searched
            in the plane, where the target may also be a `planar.Occupancy`.
        voxel_size: the side of the cubes that the clouds are thinned to, in their own unit.
        guess: a 4×4 matrix or a `Hypothesis`. The pose is sought near it alone, and not proved.
        up: `(source_up, target_up)`, which way is up in each cloud. The matches' pose turns the
            first onto the second, and a pose that the clouds tilt far from that is refused.
        noise_bound: how far a right match can be off. The default is two voxels.
        min_range, max_range: returns that are nearer to their sensor, or farther, are dropped.
            They never apply to a map.
        cancel: set it from another thread to end the solve as the deadline would.
        options: those of `solve`. `time_limit` starts once the matches are made.

    Raises:
        ValueError: for a bad argument, or a cloud over the limits.
    """
    if noise_bound is not None:
        checked_length("noise_bound", noise_bound)
    size, ranges = checked_length("voxel_size", voxel_size), checked_ranges(min_range, max_range)
    start = None if guess is None else checked_guess(guess)
    known = None if up is None else checked_up(up)
    started = now()
    source = prepared(source_points, size, "source cloud", ranges)
    target = prepared(target_points, size, "target cloud", ranges)
    planar, preparing = isinstance(source, Plan) or isinstance(target, Plan), now() - started
    settings = planar_settings(options) if planar else Settings(**options)
    if planar:
        check_bound(noise_bound, size)
        rehearse([PLANAR])
    elif start:
        rehearse([FOLLOWING])
    else:
        warm_up(settings.searches)
    started = now() - preparing
    if fault := mismatch(source, target) or ((planar or start) and (source.fault or target.fault)):
        result = _without_matches(Status.NO_CONSENSUS, fault, settings, start)
    elif start:
        result = result_of(followed(source, target, start), settings)[1]
    elif isinstance(source, Plan) and isinstance(target, Plan):
        result = place(source, target, settings, cancel).result
    else:
        assert isinstance(source, Scan)
        assert isinstance(target, Scan)
        result = _in_space(source, target, settings, cancel, noise_bound, known)
    result = if_upright(result, known)
    return replace(result, solve_time=now() - started)


def _in_space(
    source: Scan,
    target: Scan,
    settings: Settings,
    cancel: threading.Event | None,
    noise_bound: float | None,
    up: Up | None,
) -> Result:
    try:
        return ScanAttempt(source, target, settings, cancel, noise_bound, up).result()
    except UnmatchedError as error:
        usable = not (source.fault or target.fault)
        verdict = refusal(source, target, (Status.NO_CONSENSUS, str(error)), shapeless=usable)
        return _without_matches(*verdict, settings, None)


def _without_matches(status: Status, reason: str, settings: Settings, guess: Pose | None) -> Result:
    stop = StopReason.STALLED if settings.certify and not guess else StopReason.NOT_REQUESTED
    certificate = Certificate(0.0, 0.0, False, settings.engine, stop)
    return Result(status, reason, (), certificate, settings.solver, 0, 0, 0.0)

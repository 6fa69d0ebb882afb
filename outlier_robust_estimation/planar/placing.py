"""From a search of every pose to the places that fit, and their certificate."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..clouds.alignment import Overlay, to_motion
from ..clouds.fit import BOUND_IN_VOXELS, Fit, hypothesis_of
from ..core.budget import Budget, now
from ..core.pose import FloatArray, Pose, chained, rotation_error_degrees
from ..core.result import Certificate, Result, Status, StopReason, Verification
from ..core.settings import Settings
from .field import FULL
from .following import checked
from .plan import MOST_PROBES, Plan, planar_pose
from .search import PlanarSearch, Vicinity
from .verdict import SAME_PLACE, by_free_space, is_within, verdict_on

PLANAR_TIME_LIMIT = 10.0
"""Seconds. A search that is cut short gives no pose, so by default it gets longer."""
# The thresholds here were set on two real buildings, with scans from elsewhere, scans among people,
# and maps with the right place cut out. Each is a share of the scan's points.
# The gain that a pose needs in a map, and on another scan, which shows only a part of the place.
_FLOOR_IN_MAP, _FLOOR_ON_SCAN = 0.85, 0.6
NO_RATE = 1.0
"""The `inlier_rate` of a `slide` that was given none. It lists only the best place's rivals."""
# Another place fits if it costs this much more than twice the best, or the second more than it.
_RIVAL_ROOM, _MOST_RIVAL_ROOM = 0.035, 0.12
# Against a small scan, in which that is a point or two.
_LEAST_RIVAL_POINTS = 3
# Against a nearly symmetric building: the lead by which a mirror image is clearly better. With no
# pose at all, the second is the most that one may cost.
_MIRROR_LEAD, _MIRROR_COST = 0.025, 0.08
# Refining may move a place by the second, so the search covers only what is left of its vicinity.
_MOST_REFINED = (1.0, 2.0)
# For speed: how many places `tls` and `slide` list, and up to how many the best is proved.
_ROOM, _ROOM_TO_SLIDE, _MOST_PROVED = 24, 256, 8
# In voxels and degrees: a pose that lies farther from the proved one is a second answer.
_NEAR_OPTIMUM = (3.0, 5.0)
MIRRORED = (
    "The scan's mirror image fits the walls better than the scan does: check whether the "
    "laser is upside down, or counts its angles the other way, or the map is flipped."
)
_BLURRED = "The walls are so thick or so doubled here that poses well apart fit alike."


class Placing(NamedTuple):
    result: Result
    fits: list[Fit]
    """For each hypothesis."""


def planar_settings(options: dict[str, Any]) -> Settings:
    """From the options of `solve`. A place needs most of the scan, so `slide` needs no rate."""
    if options.get("solver") == "slide" and options.get("inlier_rate") is None:
        options = options | {"inlier_rate": NO_RATE}
    settings = Settings(**{"time_limit": PLANAR_TIME_LIMIT, **options})
    if settings.solver not in ("tls", "slide") or settings.engine != "search" or settings.contract:
        raise ValueError(
            "planar scans take the solver tls or slide and the engine search, and have no contract"
        )
    return settings


def check_bound(noise_bound: float | None, voxel_size: float) -> None:
    if noise_bound and not math.isclose(noise_bound, BOUND_IN_VOXELS * voxel_size):
        raise ValueError(
            f"in the plane the noise bound is two voxels: for a noise_bound of {noise_bound:g}, "
            f"give a voxel_size of {noise_bound / BOUND_IN_VOXELS:g}"
        )


def place(
    scan: Plan, target: Plan, settings: Settings, cancel: threading.Event | None = None
) -> Placing:
    """Neither may have a fault."""
    target.prepare()
    started, lists = now(), settings.rule.lists
    budget = Budget(started + settings.time_limit, cancel)
    points, vicinity, to_pose = in_field(scan, target)
    search = PlanarSearch(target.field, points, vicinity, budget)
    floor = _FLOOR_IN_MAP if target.viewpoint is None else _FLOOR_ON_SCAN
    rate = settings.inlier_rate if lists and settings.inlier_rate != NO_RATE else None
    # A rate that was asked for is searched down to, even where that is too little for a pose.
    most = min(math.floor((1 - (rate or floor)) * search.full), search.full - 1)
    if search.find(most) and search.best:
        limit = max(_rival_limit(search.best.cost, search.full), most if rate else 0)
        search.list_places(min(limit, search.full - 1), _ROOM_TO_SLIDE if lists else _ROOM)
    floor = max(floor, rate or 0.0)
    fits = [_refined(scan, target, to_pose(each.pose)) for each in search.places]
    open_fits, blocked = by_free_space(fits, target)
    status, reason = verdict_on(search, open_fits, len(blocked), (scan, target), floor, budget)
    checks_mirror = status is Status.OK or search.bound > most
    if checks_mirror and (mirrored := _mirrored(scan, target, search, budget)):
        status, reason = mirrored
    if settings.certify and not lists and search.complete and len(fits) <= _MOST_PROVED:
        search.prove(settings.tolerance)
    certificate = _certificate(search, most, settings, budget, target)
    fits, verification = open_fits + blocked * lists, None
    if fits and search.best:
        verification = _verification(fits[0], optimum := to_pose(search.best.pose))
        if not (lists or is_within(_NEAR_OPTIMUM, optimum, fits[0].pose, scan)):
            stop = StopReason.OVERRULED if certificate.certified else certificate.stop_reason
            certificate = replace(certificate, certified=False, stop_reason=stop)
            if status is Status.OK and not blocked:
                status, reason = Status.AMBIGUOUS, _BLURRED
    hypotheses, counts = tuple(map(hypothesis_of, fits)), (len(scan.probes), 0)
    result = Result(
        status, reason, hypotheses, certificate, settings.solver, *counts, now() - started
    )
    return Placing(replace(result, verification=verification), fits)


def _verification(fit: Fit, optimum: Pose) -> Verification:
    certified = replace(hypothesis_of(fit), rotation=optimum[0], translation=optimum[1])
    degrees = rotation_error_degrees(optimum.rotation, fit.pose.rotation)
    metres = math.dist(optimum.translation, fit.pose.translation)
    return Verification(certified, degrees, metres, fit.share, fit.conflicts)


def in_field(
    scan: Plan, target: Plan, mirrored: bool = False
) -> tuple[FloatArray, Vicinity, Callable[[FloatArray], Pose]]:
    """The points and the vicinity as a search takes them, and the way back from its poses."""
    field, middle = target.field, scan.probes.mean(axis=0)
    flip = np.array([1.0, -1.0 if mirrored else 1.0]) / field.pixel
    voxels, degrees = np.subtract(SAME_PLACE, _MOST_REFINED)
    vicinity = Vicinity(
        (scan.anchor - middle)[:2] * flip,
        voxels * scan.voxel_size / field.pixel,
        math.radians(degrees),
    )

    def to_pose(found: FloatArray) -> Pose:
        x, y = found[:2] * field.pixel + field.corner
        return chained(target.frame, planar_pose(x, y, found[2]), Pose(np.eye(3), -middle))

    return np.ascontiguousarray((scan.probes - middle)[:, :2] * flip), vicinity, to_pose


def _rival_limit(best: int, full: int) -> int:
    room = min(_RIVAL_ROOM * full + best, _MOST_RIVAL_ROOM * full)
    return best + math.ceil(max(room, _LEAST_RIVAL_POINTS * FULL))


def _refined(scan: Plan, target: Plan, pose: Pose) -> Fit:
    """On the walls themselves, which the pixels blur."""
    start = to_motion(pose, scan, target)
    overlay = Overlay(scan, target, start, MOST_PROBES, lenient=True)
    fit = checked(overlay, overlay.refined(start, 6, 0.5))
    return fit if is_within(_MOST_REFINED, fit.pose, pose, scan) else checked(overlay, start)


def is_mirrored(scan: Plan, target: Plan, cost: int, budget: Budget) -> bool:
    """Whether the scan's mirror image fits well, and clearly better than a track's listed cost."""
    points, vicinity, _ = in_field(scan, target, mirrored=True)
    mirror = PlanarSearch(target.solid_field, points, vicinity, budget)
    most = min(cost - _MIRROR_LEAD * mirror.full, _MIRROR_COST * mirror.full)
    return most >= 0 and mirror.find(math.floor(most))


def _mirrored(
    scan: Plan, target: Plan, search: PlanarSearch, budget: Budget
) -> tuple[Status, str] | None:
    """A refusal, if the scan's mirror image fits clearly better or there is no time to tell."""
    placed, lead = bool(search.places), _MIRROR_LEAD * search.full
    cost = (
        search.places[0].cost - lead
        if placed
        else min(_MIRROR_COST * search.full, search.bound - lead)
    )
    points, vicinity, _ = in_field(scan, target, mirrored=True)
    mirror = PlanarSearch(target.field, points, vicinity, budget)
    if cost >= 0 and mirror.find(math.floor(cost)):
        return Status.NO_CONSENSUS, MIRRORED
    if placed and mirror.bound <= cost:
        return Status.AMBIGUOUS, "The search ended before it had ruled out a mirror image."
    return None


def _certificate(
    search: PlanarSearch, most: int, settings: Settings, budget: Budget, target: Plan
) -> Certificate:
    best, bound = search.best.cost if search.best else search.full, search.bound
    region = (
        f"every pose in the plane, with each point and each wall moved to the centre of its pixel "
        f"of {target.field.pixel:g}"
    )
    if settings.rule.lists:
        # What a listed place may cost, and what every other pose is proved to cost at least.
        best = search.limit if search.limit >= 0 else most
        proved = search.complete or bound > best
        bound = best if proved else min(bound, best)
    else:
        proved = best - bound <= settings.tolerance * (search.full - best)
    stop = budget.stop_reason() if settings.certify else StopReason.NOT_REQUESTED
    proved &= settings.certify
    stop = StopReason.PROVED if proved else stop
    return Certificate(best / FULL, bound / FULL, proved, "search", stop, region)

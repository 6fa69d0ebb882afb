"""From a search of every pose to the places that fit, the verdict, and the certificate."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..clouds.alignment import Overlay, to_motion
from ..clouds.fit import BOUND_IN_VOXELS, Fit, hypothesis_of
from ..core.budget import Budget, now
from ..core.pose import Pose, chained, rotation_error_degrees
from ..core.result import Certificate, Result, Status, StopReason, Verification
from ..core.settings import Settings
from ..problems.freedom import translation_along
from .field import FULL
from .following import checked, most_blocked
from .plan import MOST_PROBES, Plan, planar_pose
from .search import Place, PlanarSearch, Vicinity

PLANAR_TIME_LIMIT = 10.0
"""Seconds. A search that is cut short gives no pose, so by default it gets longer."""
# The thresholds here were set on two real buildings, with scans from elsewhere, scans among people,
# and maps with the right place cut out. Each is a share of the scan's points.
# The gain that a pose needs in a map, and on another scan, which shows only a part of the place.
_FLOOR_IN_MAP, _FLOOR_ON_SCAN = 0.85, 0.6
LEAST_FLOOR = min(_FLOOR_IN_MAP, _FLOOR_ON_SCAN)
# Another place fits if it costs this much more than twice the best, or the second more than it.
_RIVAL_ROOM, _MOST_RIVAL_ROOM = 0.035, 0.12
# Against a small scan, in which that is a point or two.
_LEAST_RIVAL_POINTS = 3
# Against a nearly symmetric building: the lead by which a mirror image is clearly better. With no
# pose at all, the second is the most that one may cost.
_MIRROR_LEAD, _MIRROR_COST = 0.025, 0.08
# A place with the second share of its beams blocked is no rival to one with only the first.
_CLEAR, _BLOCKED = 0.03, 0.2
# The poses that count as one place, in voxels and degrees.
SAME_PLACE = (7.0, 15.0)
# Refining may move a place by the second, so the search covers only what is left of its vicinity.
_MOST_REFINED = (1.0, 2.0)
# For speed: how many places `tls` and `slide` list, and up to how many the best is proved.
_ROOM, _ROOM_TO_SLIDE, _MOST_PROVED = 24, 256, 8
_CAUSES = "it may be of another place, or people may hide the walls, or the place may have changed"


class Placing(NamedTuple):
    result: Result
    fits: list[Fit]
    """For each hypothesis."""
    complete: bool
    """Whether it is proved that no other place fits."""


def planar_settings(options: dict[str, Any]) -> Settings:
    """From the options of `solve`. A place needs most of the scan, so `slide` needs no rate."""
    if options.get("solver") == "slide" and options.get("inlier_rate") is None:
        options = options | {"inlier_rate": LEAST_FLOOR}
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
    search, to_pose = _search(scan, target, budget)
    floor = _FLOOR_IN_MAP if target.viewpoint is None else _FLOOR_ON_SCAN
    floor = max(floor, settings.inlier_rate or 0.0) if lists else floor
    if search.find(most := math.floor((1 - floor) * search.full)) and search.best:
        limit = _rival_limit(search.best.cost, search.full)
        search.list_places(limit, _ROOM_TO_SLIDE if lists else _ROOM)
    fits = [_refined(scan, target, to_pose(each)) for each in search.places]
    fits = fits[:1] + [fit for fit in fits[1:] if not _is_ruled_out(fit, fits[0], scan, target)]
    status, reason = _verdict(search, fits, (scan, target), most, floor)
    if status is Status.OK or search.bound > most:
        status, reason = _mirrored(scan, target, search, budget) or (status, reason)
    if settings.certify and not lists and search.complete and len(search.places) <= _MOST_PROVED:
        search.prove(settings.tolerance)
    result = Result(
        status,
        reason,
        tuple(map(hypothesis_of, fits)),
        _certificate(search, most, settings, budget, target),
        settings.solver,
        len(scan.probes),
        0,
        now() - started,
    )
    if fits and search.best:
        best, certified = fits[0], to_pose(search.best)
        matched = replace(result.hypotheses[0], rotation=certified[0], translation=certified[1])
        metres = math.dist(certified.translation, best.pose.translation)
        degrees = rotation_error_degrees(certified.rotation, best.pose.rotation)
        verification = Verification(matched, degrees, metres, best.share, best.conflicts)
        result = replace(result, verification=verification)
    return Placing(result, fits, search.complete and status in (Status.OK, Status.AMBIGUOUS))


def _search(
    scan: Plan, target: Plan, budget: Budget, mirrored: bool = False
) -> tuple[PlanarSearch, Callable[[Place], Pose]]:
    field, middle = target.field, scan.probes.mean(axis=0)
    flip = np.array([1.0, -1.0 if mirrored else 1.0]) / field.pixel
    sensor = middle if scan.viewpoint is None else scan.viewpoint
    voxels, degrees = np.subtract(SAME_PLACE, _MOST_REFINED)
    vicinity = Vicinity(
        (sensor - middle)[:2] * flip, voxels * scan.voxel_size / field.pixel, math.radians(degrees)
    )

    def to_pose(found: Place) -> Pose:
        x, y = found.pose[:2] * field.pixel + field.corner
        return chained(target.frame, planar_pose(x, y, found.pose[2]), Pose(np.eye(3), -middle))

    points = np.ascontiguousarray((scan.probes - middle)[:, :2] * flip)
    return PlanarSearch(field, points, vicinity, budget), to_pose


def _rival_limit(best: int, full: int) -> int:
    room = min(_RIVAL_ROOM * full + best, _MOST_RIVAL_ROOM * full)
    return best + math.ceil(max(room, _LEAST_RIVAL_POINTS * FULL))


def _refined(scan: Plan, target: Plan, pose: Pose) -> Fit:
    """On the walls themselves, which the pixels blur."""
    start = to_motion(pose, scan, target)
    overlay = Overlay(scan, target, start, MOST_PROBES, lenient=True)
    fit = checked(overlay, overlay.refined(start, 6, 0.5))
    return fit if is_within(_MOST_REFINED, fit.pose, pose, scan) else checked(overlay, start)


def is_within(vicinity: tuple[float, float], first: Pose, second: Pose, scan: Plan) -> bool:
    sensor = scan.probes.mean(axis=0) if scan.viewpoint is None else scan.viewpoint
    here, there = (pose.rotation @ sensor + pose.translation for pose in (first, second))
    return (
        math.dist(here, there) <= vicinity[0] * scan.voxel_size
        and rotation_error_degrees(first.rotation, second.rotation) <= vicinity[1]
    )


def _is_ruled_out(rival: Fit, best: Fit, scan: Plan, target: Plan) -> bool:
    """By free space. A fused map holds trails of people, so the best must show it to be clean."""
    blocked = best.conflicts <= _CLEAR and rival.conflicts >= _BLOCKED
    return blocked or not target.has_room_for(scan, rival.pose)


def _verdict(
    search: PlanarSearch, fits: list[Fit], plans: tuple[Plan, Plan], most: int, floor: float
) -> tuple[Status, str]:
    if search.bound > most:
        return Status.NO_CONSENSUS, f"No pose lays {floor:.0%} of the scan on walls; {_CAUSES}."
    if search.limit < 0:
        return (
            Status.NO_CONSENSUS,
            "The search ended before it found a place; raise its time limit.",
        )
    best, rivals, (scan, target) = fits[0], fits[1:], plans
    if best.conflicts > most_blocked(target) or not target.has_room_for(scan, best.pose):
        return Status.NO_CONSENSUS, (
            f"Free space contradicts the pose that fits the walls best; {_CAUSES}."
        )
    if free := best.uncertainty.weakest or _slide(best, rivals, scan):
        return Status.DEGENERATE, f"The walls leave {free} free, as a corridor does."
    if rivals:
        count = f"{len(fits)} places fit" + (", and no others" if search.complete else ", or more")
        return Status.AMBIGUOUS, f"{count}; a scan from a little farther on may tell them apart."
    if not search.complete:
        return Status.AMBIGUOUS, (
            "The search ended before it had ruled out every other place; raise its time limit."
        )
    return Status.OK, (
        f"{best.share:.0%} of the scan lies on walls, and it is proved that no other place fits."
    )


def _slide(best: Fit, rivals: list[Fit], scan: Plan) -> str:
    """In words, if a rival is the best pose slid along the walls."""
    beside = 1.5 * SAME_PLACE[0], _MOST_REFINED[1]
    shifts = (
        rival.pose.translation - best.pose.translation
        for rival in rivals
        if is_within(beside, rival.pose, best.pose, scan)
    )
    return next((translation_along(shift) for shift in shifts if shift.any()), "")


def _mirrored(
    scan: Plan, target: Plan, search: PlanarSearch, budget: Budget
) -> tuple[Status, str] | None:
    """A refusal, if the scan's mirror image fits clearly better or there is no time to tell."""
    placed = bool(search.places)
    cost = (
        search.places[0].cost - _MIRROR_LEAD * search.full if placed else _MIRROR_COST * search.full
    )
    mirror = _search(scan, target, budget, mirrored=True)[0]
    if cost >= 0 and mirror.find(math.floor(cost)):
        return Status.NO_CONSENSUS, (
            "The scan's mirror image fits the walls better than the scan does: check whether the "
            "laser is upside down, or counts its angles the other way, or the map is flipped."
        )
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

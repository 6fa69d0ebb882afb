"""The status of a planar search, from the places that it has listed."""

import math

from ..clouds.fit import Fit
from ..core.budget import Budget
from ..core.pose import Pose, rotation_error_degrees
from ..core.result import Status
from ..problems.freedom import translation_along
from .following import most_blocked
from .plan import Plan
from .search import PlanarSearch

SAME_PLACE = (7.0, 15.0)
"""The poses that count as one place, in voxels and degrees."""
# A place this near, with the same heading, is the best one slid along the walls.
_BESIDE = (1.5 * SAME_PLACE[0], 2.0)
# A place with the second share of its beams blocked is no rival to one with only the first. At
# their right poses, nine real scans in ten had under 0.16.
_CLEAR, _BLOCKED = 0.03, 0.2
# The clear one must fit the walls as well as any, to this share.
_AS_WELL = 0.01
_CAUSES = "it may be of another place, or people may hide the walls, or the place may have changed"


def by_free_space(fits: list[Fit], target: Plan) -> tuple[list[Fit], list[Fit]]:
    """The places that stay, and those whose beams go through the walls of a grid.

    Bare points may be the trails of people, so they rule out nothing.
    """
    clear = [x for x in fits if x.conflicts <= _CLEAR and x.share >= fits[0].share - _AS_WELL]
    if not (target.occupancy and clear):
        return fits, []
    return [x for x in fits if x.conflicts < _BLOCKED], [x for x in fits if x.conflicts >= _BLOCKED]


def verdict_on(
    search: PlanarSearch,
    fits: list[Fit],
    blocked: int,
    plans: tuple[Plan, Plan],
    floor: float,
    budget: Budget,
) -> tuple[Status, str]:
    """`blocked` counts the places that free space has taken out of `fits`."""
    scan, target = plans
    advice = "raise its time limit" if budget.spent() else "the scan fits too loosely for it"
    most = math.floor((1 - floor) * search.full)
    if search.bound > most:
        return Status.NO_CONSENSUS, f"No pose lays {floor:.0%} of the scan on walls; {_CAUSES}."
    if fits and search.places[0].cost > most:
        return Status.NO_CONSENSUS, (
            f"No listed place lays {floor:.0%} of the scan on walls, as a pose must; {_CAUSES}."
        )
    if not fits:
        return Status.NO_CONSENSUS, f"The search ended before it found a place; {advice}."
    best, *rivals = fits
    if best.conflicts > most_blocked(target) or not target.has_room_for(scan, best.pose):
        return Status.NO_CONSENSUS, (
            f"Free space contradicts the pose that fits the walls best; {_CAUSES}."
        )
    if free := best.uncertainty.weakest or _slide(best, rivals, scan):
        return Status.DEGENERATE, f"The walls leave {free} free, as a corridor does."
    but = f" At {blocked} more, the beams would pass through walls." if blocked else ""
    if rivals:
        count = f"{len(fits)} places fit" + ("" if search.complete else ", or more")
        return Status.AMBIGUOUS, f"{count}; a scan from farther on may tell them apart.{but}"
    if not search.complete:
        return Status.AMBIGUOUS, f"The search ended before it had ruled out other places; {advice}."
    proof = "one place is open" if blocked else "it is proved that no other place fits"
    return Status.OK, f"{best.share:.0%} of the scan lies on walls, and {proof}.{but}"


def _slide(best: Fit, rivals: list[Fit], scan: Plan) -> str:
    """In words, if a rival is the best pose slid along the walls."""
    shifts = (
        rival.pose.translation - best.pose.translation
        for rival in rivals
        if is_within(_BESIDE, rival.pose, best.pose, scan)
    )
    return next((translation_along(shift) for shift in shifts if shift.any()), "")


def is_within(vicinity: tuple[float, float], first: Pose, second: Pose, scan: Plan) -> bool:
    here, there = (pose.rotation @ scan.anchor + pose.translation for pose in (first, second))
    return (
        math.dist(here, there) <= vicinity[0] * scan.voxel_size
        and rotation_error_degrees(first.rotation, second.rotation) <= vicinity[1]
    )

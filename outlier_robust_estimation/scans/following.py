"""A scan's pose near a guess, found with no descriptors and checked. Lengths are in voxels."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..clouds.alignment import Contact, Overlay, inverse, moved, to_motion, to_pose
from ..clouds.coverage import COVERED, coverage, held_directions, is_covered
from ..clouds.fit import Fit, best_of, judged
from ..clouds.holding import hold_of
from ..core.pose import FloatArray, Mask, Pose
from ..core.result import Status
from .agreement import LEAST_HOLD, LEAST_HOLD_SHARE, faced, support_of
from .passage import WEAK_HOLD, Passage, stands_still
from .scan import Scan
from .structure import FILLED, structure_of

# For speed: so many points are checked, and a part of them finds the way there.
_LEAST_SAMPLE, _SAMPLE, _COARSER = 800, 1200, 4
# For speed: free space is checked within this share of the scan's reach, where its beams are dense.
_CHECKED_REACH = 0.7
# The thresholds below were set on the real maps and pairs.
# A scan that the map holds in part needs this support, and no more gaps. Wrong places had 1.4.
_LEAST_SUPPORT, _MOST_GAPS = 2.4, 0.2
# Against a slide in a generated room or tunnel: the less is met, the fewer conflicts it may have.
_SHARES, _MOST_CONFLICTS = (0.75, COVERED), (0.005, 0.02)
# Against a near miss, which rings and repeated shapes can hold: such a pose is tried again from the
# first distance to each side. A guess that fails is tried again from the second.
_NUDGE, _STRIDE = 3.0, 8.0
# So many points on filled surfaces, and this share of all, must feel the weakest motion, which is
# three times what noise fakes.
_FILLED_HOLD, _FILLED_HOLD_SHARE = 4.0, 0.006
# For a robot that is known to be here: people and parked cars may hide this much, and no more.
_PLAUSIBLE_SHARE, _PLAUSIBLE_CONFLICTS = 0.5, 0.1
# Against a place that shares no more than its walls: with less, its structure is not asked.
_CHANGED_SHARE = 0.4


def follow(
    scan: Scan,
    target: Scan,
    guess: Pose,
    enough: Callable[[Fit], bool] = lambda _: False,
    is_settled: bool = False,
) -> Fit:
    """The first pose that passes, or is `enough`; or else the best one, with the cause.

    A guess that `is_settled` on the map already is first tried as it is.
    """
    start = to_motion(guess, scan, target)
    sample = min(max(len(scan.points) // 2, _LEAST_SAMPLE), _SAMPLE)
    overlay, fits = Overlay(scan, target, start, sample, lenient=True), []
    for motion in _tries(overlay.thinned(_COARSER), start, is_settled):
        fit = _checked(overlay, motion := overlay.refined(motion, 3, 0.35))
        if fit.status is not Status.NO_CONSENSUS and not _is_clear(fit):
            motion = _best_about(overlay.thinned(2), motion, _NUDGE, (1,))
            fit = _checked(overlay, overlay.refined(motion, 3, 0.35))
        if fit.status is not Status.NO_CONSENSUS or enough(fit):
            return fit
        fits.append(fit)
    return best_of(fits)


def _is_clear(fit: Fit) -> bool:
    return fit.has_changed or is_covered(fit.share, fit.conflicts)


def settled(scan: Scan, target: Scan, guess: Pose) -> Pose | None:
    """From up to a dozen voxels away, if that is worth a check."""
    start = to_motion(guess, scan, target)
    few = Overlay(scan, target, start, _SAMPLE // _COARSER, lenient=True)
    motion = few.settled(start, (8, 3, 1))
    promising = coverage(few.contact(motion)) >= _PLAUSIBLE_SHARE
    return to_pose(motion, scan, target) if promising else None


def _tries(few: Overlay[Scan], start: FloatArray, is_settled: bool) -> Iterator[FloatArray]:
    """Each reaches farther: about 4, 12 and 20 voxels."""
    yield start if is_settled else few.settled(start, (3, 1))
    yield few.settled(start, (8, 3, 1))
    yield _best_about(few, start, _STRIDE, (3, 3, 1))


def _best_about(
    overlay: Overlay[Scan], motion: FloatArray, distance: float, spacings: tuple[int, ...]
) -> FloatArray:
    """Of `motion`, and of what settles from so far to each of its six sides."""
    shifts = distance * np.vstack([motion[:, :3].T, -motion[:, :3].T])
    starts = (np.column_stack([motion[:, :3], motion[:, 3] + shift]) for shift in shifts)
    found = [motion, *(overlay.settled(start, spacings) for start in starts)]
    return max(found, key=lambda each: np.count_nonzero(overlay.contact(each).tight))


def _checked(overlay: Overlay[Scan], motion: FloatArray) -> Fit:
    scan, target = overlay.moving, overlay.fixed
    contact = overlay.contact(motion)
    hold = hold_of(contact, tight := faced(scan, target, motion, contact))
    touching, free = np.count_nonzero(contact.tight), np.zeros(6, dtype=bool)
    fit = judged(contact, motion, scan, target, hold, free, overlay.weight)
    if hold is None:
        return fit
    conflicts = _conflicts(scan, target, motion, contact)
    free = hold.stiffness <= max(LEAST_HOLD / overlay.weight, LEAST_HOLD_SHARE * touching)
    share = coverage(contact, held_directions(hold, free))
    weak = hold.stiffness < WEAK_HOLD * touching
    suspect = (weak[0] and not _is_held_by_filled(contact, tight, target)) or stands_still(
        scan, target, fit.pose
    )
    if suspect and share >= _CHANGED_SHARE and _may_slide(scan, target, fit.pose):
        free |= weak
        free[0] = True
        share = coverage(contact, held_directions(hold, free))
    if free.any():
        fit = judged(contact, motion, scan, target, hold, free, overlay.weight)
    plausible = share >= _PLAUSIBLE_SHARE and conflicts <= _PLAUSIBLE_CONFLICTS
    fit = replace(fit, share=share, conflicts=conflicts, plausible=plausible)
    gaps = np.count_nonzero(contact.beside) / touching
    support = support_of(overlay.weight * max(hold.stiffness[0], 0.0), gaps)
    unopposed = conflicts <= np.interp(share, _SHARES, _MOST_CONFLICTS)
    in_part = support >= _LEAST_SUPPORT and gaps <= _MOST_GAPS and unopposed
    reason = f"Near the guess, {share:.0%} of the scan's shape lies on the {target.name}."
    if not (is_covered(share, conflicts) or in_part):
        may_have_changed = share >= _CHANGED_SHARE and scan.sight and target.is_map_for(scan)
        structure = structure_of(overlay, motion) if may_have_changed and not free.any() else None
        if not (structure and structure.is_as_mapped):
            return replace(fit, reason=_refusal(share, conflicts, target))
        fit = replace(fit, plausible=True, has_changed=True)
        reason += (
            f" What stands in the place has changed, but {structure.share:.0%} of its walls and "
            "pillars are as they were mapped."
        )
    if free.any():
        reason = f"The surfaces leave {hold.weakest} free, as a plane or a corridor does."
        return replace(fit, status=Status.DEGENERATE, reason=reason)
    return replace(fit, status=Status.OK, reason=reason, plausible=True)


def _refusal(share: float, conflicts: float, target: Scan) -> str:
    return (
        f"Near the guess, {share:.0%} of the scan's shape lies on the {target.name}, with "
        f"{conflicts:.2f} points in free space for each that does; the guess is too far off, or "
        "the place has changed."
    )


def _conflicts(scan: Scan, target: Scan, motion: FloatArray, contact: Contact) -> float:
    """The worse of the two sensors' counts."""
    counts = [0.0]
    if scan.sight:
        rows, _ = target.rows_within(motion[:, 3], _CHECKED_REACH * scan.reach, _SAMPLE)
        places = moved(inverse(motion), target.points[rows])
        near = scan.is_near(places)
        counts.append(scan.sight.sees_through(places[~near]).sum() / max(near.sum(), 1))
    if target.sight and not target.is_map_for(scan):
        near = contact.near
        counts.append(target.sight.sees_through(contact.points[~near]).sum() / max(near.sum(), 1))
    return float(max(counts))


def _is_held_by_filled(contact: Contact, tight: Mask, target: Scan) -> bool:
    """Rings fake a hold only if both clouds have them, which a filled surface has not."""
    hold = hold_of(contact, tight & (target.crowding[contact.rows] >= FILLED))
    least = max(_FILLED_HOLD, _FILLED_HOLD_SHARE * np.count_nonzero(tight))
    return bool(hold and hold.stiffness[0] > least)


def _may_slide(scan: Scan, target: Scan, pose: Pose) -> bool:
    """Whether this is a passage whose landmarks fail to fix the pose."""
    ways = Passage(scan, target).landmarks(pose, doubted=False)
    return any(way.fit_elsewhere or not way.fix_the_pose(doubted=False) for way in ways)

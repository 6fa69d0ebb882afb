"""A planar scan's pose near a guess, and what the map says of it. Lengths are in voxels."""

import itertools
from dataclasses import replace

import numpy as np

from ..clouds.alignment import ROUNDS, Contact, Overlay, moved, to_motion
from ..clouds.coverage import coverage, held_directions
from ..clouds.fit import Fit, best_of, judged
from ..clouds.holding import IN_PLANE, Hold, hold_of
from ..core.pose import FloatArray, Pose, inverse
from ..core.result import Status
from .field import FULL
from .plan import MOST_PROBES, Plan, flattened, planar_pose
from .splitting import costs_at

_TRIES = (3, 1), (1,), (8, 3, 1)
# Against a thick wall, which can hold a scan askew: shifts in pixels and turns in radians, the
# first being none; and the gain that one must bring. The same for slides along a corridor.
_BESIDE = np.array(
    list(itertools.product(*[(0, -1, 1, -2, 2)] * 2, (0, -0.04, 0.04, -0.09, 0.09, -0.15, 0.15)))
)
_WORTH_A_MOVE, _MOST_MOVES = 0.005, 5
_SLIDES, _WORTH_A_SLIDE = np.append(0, np.arange(-40, 41, 2.0)), 0.03
# Against a corridor: so many points, and this share of them, must feel each motion.
_LEAST_HOLD, _LEAST_HOLD_SHARE = 2.0, 0.015
# In voxels: the length of that motion, which clears a thick wall and the noise bound.
_STEP = 4.0
# The thresholds below were set on two real buildings, with guesses that settled in wrong places.
# The gain that a guess needs, as a share of the points, rises with the beams that are blocked.
_BLOCKED, _SURE = (0.05, 0.15), (0.9, 0.96)
# Against a scan of one corner, which fits in many: the least gain, in points.
_LEAST_GAIN = 50
# Against a slide along the walls: the share of what faces each way that is met.
_COVERED = 0.8
# Doors open and furniture goes, so more of the beams than that may pass through a mapped wall.
_MOST_BLOCKED_IN_GRID, _MOST_BLOCKED_ON_SCAN = 0.4, 0.15


def follow(scan: Plan, target: Plan, guess: Pose) -> Fit:
    """The first pose that passes; or else the best one, with the cause."""
    start = to_motion(flattened(guess), scan, target)
    overlay, fits = Overlay(scan, target, start, MOST_PROBES, lenient=True), []
    for spacings in _TRIES:
        motion = overlay.settled(start, spacings)
        for _ in range(_MOST_MOVES):
            before, motion = motion, _improved(overlay, motion, _BESIDE, _WORTH_A_MOVE)
            if motion is before:
                break
        fit = checked(overlay, motion)
        if (free := fit.uncertainty.free) is not None:
            # What faces along a corridor holds nothing while it is not met.
            way = np.linalg.svd(free[:2, :2])[0][:, 0] @ target.frame.rotation[:2, :2]
            slid = _improved(overlay, motion, np.outer(_SLIDES, np.append(way, 0)), _WORTH_A_SLIDE)
            fit = fit if slid is motion else checked(overlay, slid)
        fits.append(fit)
        if fit.status is not Status.NO_CONSENSUS:
            return fit
    return best_of(fits)


def _improved(
    overlay: Overlay[Plan], motion: FloatArray, moves: FloatArray, worth: float
) -> FloatArray:
    """Settled again after the best of these moves, if that gains this share over the first."""
    target = overlay.fixed
    costs, pivot = _costs_after(overlay, motion, moves)
    if costs.min() > costs[0] - worth:
        return motion
    x, y, heading = moves[costs.argmin()]
    turn = planar_pose(0, 0, heading).rotation
    shift = target.frame.rotation @ (x, y, 0) * (target.field.pixel / target.voxel_size)
    better = turn @ motion
    better[:, 3] += pivot - turn @ pivot + shift
    settled = overlay.refined(better, ROUNDS, 0.35)
    # The same wall may pull it back.
    falls_back = _costs_after(overlay, settled, moves[:1])[0][0] > costs.min() + worth
    return better if falls_back else settled


def _costs_after(
    overlay: Overlay[Plan], motion: FloatArray, moves: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """As shares, with the middle of the points, about which the moves turn."""
    scan, target = overlay.moving, overlay.fixed
    points = moved(motion, (scan.probes - scan.origin) / scan.voxel_size)
    pixels = target.in_pixels(points * target.voxel_size + target.origin)
    middle = pixels.mean(axis=0)
    costs = costs_at(target.field.tables[0], pixels - middle, moves + np.append(middle, 0.0))
    return costs / (FULL * len(points)), points.mean(axis=0)


def checked(overlay: Overlay[Plan], motion: FloatArray) -> Fit:
    scan, target, contact = overlay.moving, overlay.fixed, overlay.contact(motion)
    touching = contact.near if target.viewpoint is None else contact.tight
    hold, free = hold_of(contact, touching, IN_PLANE), np.ones(3, dtype=bool)
    if not hold:
        return judged(contact, motion, scan, target, hold, free, overlay.weight)
    share, lost = _gains(contact, hold, target)
    # A scan's far points lie apart, so any shift loses them. Only normals tell what holds there.
    if target.viewpoint is None:
        order = np.argsort(lost)
        hold = Hold(lost[order], hold.motions[:, order], hold.duals[order], hold.pivot)
    free = hold.stiffness <= max(_LEAST_HOLD, _LEAST_HOLD_SHARE * len(contact.points))
    fit = judged(contact, motion, scan, target, hold, free, overlay.weight)
    blocked = max(target.blocks(scan, fit.pose), _scan_blocks(scan, target, fit.pose))
    possible = blocked <= most_blocked(target) and target.has_room_for(scan, fit.pose)
    fit = replace(fit, share=share, conflicts=blocked)
    reason = f"Near the guess, {share:.0%} of the scan lies on the walls of the {target.name}"
    enough = possible and share >= max(
        np.interp(blocked, _BLOCKED, _SURE), _LEAST_GAIN / len(contact.points)
    )
    if not (enough and coverage(contact, held_directions(hold, free)) >= _COVERED):
        return replace(
            fit,
            reason=f"{reason}, and {blocked:.0%} of its beams pass through one; the guess is too "
            "far off, or people hide the walls, or the place has changed.",
        )
    if free.any():
        reason = f"The walls leave {hold.weakest} free, as a corridor does."
        return replace(fit, status=Status.DEGENERATE, reason=reason)
    return replace(fit, status=Status.OK, reason=f"{reason}.")


def _gains(contact: Contact, hold: Hold, target: Plan) -> tuple[float, FloatArray]:
    """The gain as a share, and the points that each motion loses, whichever way it goes."""
    pivot, ends = (
        target.in_pixels(each * target.voxel_size + target.origin)
        for each in (hold.pivot, contact.points)
    )
    steps = _STEP * np.vstack([np.zeros(6), hold.motions.T, -hold.motions.T])
    shifts = steps[:, :3] @ target.frame.rotation[:, :2] * (target.voxel_size / target.field.pixel)
    poses = np.column_stack([pivot + shifts, steps[:, 5]])
    costs = costs_at(target.field.tables[0], ends - pivot, poses) / FULL
    return 1 - costs[0] / len(ends), (costs[1:].reshape(2, -1).min(axis=0) - costs[0]).clip(min=0)


def most_blocked(target: Plan) -> float:
    """Bare points may be the trails of people, where a grid or a scan has seen through them."""
    if target.viewpoint is not None:
        return _MOST_BLOCKED_ON_SCAN
    return _MOST_BLOCKED_IN_GRID if target.occupancy else 1.0


def _scan_blocks(scan: Plan, target: Plan, pose: Pose) -> float:
    """Where the target is a scan too, the share of its beams that the other's walls would stop."""
    return 0.0 if target.viewpoint is None else scan.blocks(target, inverse(pose))

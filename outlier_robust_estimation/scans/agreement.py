"""What two scans say of a pose between them. Lengths are in voxels."""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Mask, Pose
from ..problems.freedom import rotation_about, translation_along
from .alignment import Contact, Overlay, inverse, to_motion, to_pose
from .scan import Scan

# Unless a line says otherwise, the thresholds here were set on the 319 real pairs.
# For speed: so many points of each scan tell a share to about a hundredth.
_FINE = 1500
# Against planes and corridors: so many points, and this share of those in contact, must feel the
# weakest motion. Generated ones with 4 cm of noise stay below.
_LEAST_HOLD, _LEAST_HOLD_SHARE = 1.5, 0.002
# Only a choice of words: the same of a scan against itself, where its normals' noise counts too.
_SHAPELESS_SHARE = 0.01
# Against a fit to next to nothing: twice the unknowns of a pose.
_LEAST_TOUCHING = 12
# Against wrong poses that fit floors and walls: at these shares of the points in contact, a pose
# keeps half of its credit.
_HALVING_CONFLICTS, _HALVING_GAPS = 0.025, 0.15
# Puts the surfaces' support on the scale of a margin, where min_margin parts right from wrong.
_WORTH_OF_HOLD = 0.6
# Against a lead in the matches that outweighs free space. Right poses have up to 0.021.
_MOST_CONFLICTS = 0.05
# Against generated mirrors, which had 0.012: a second look. Nine right poses in ten have fewer.
_SOME_CONFLICTS = 0.005
# Against a sparse ring, which a beam's noise spreads into a surface that the sensor sees edge on.
# A cosine, set on generated corridors.
_EDGE_ON = 0.2


class Agreement(NamedTuple):
    pose: Pose
    touching: float
    """The points of either scan that lie on a surface of the other, averaged over the two."""
    overlap: float
    """Those as a share of the smaller scan."""
    conflicts: float | None
    """Points where the other sensor saw free space, for each one touching; None with no sensor."""
    gaps: float
    """Points beside a surface of the other scan but not on it, for each one touching."""
    hold: float
    """How many points' worth of surface resists the motion that is resisted least."""
    weakest: str
    """That motion, in words."""

    @property
    def holds(self) -> bool:
        return self.hold > max(_LEAST_HOLD, _LEAST_HOLD_SHARE * self.touching)

    @property
    def is_sound(self) -> bool:
        """If not, no lead in the matches makes up for it."""
        return self.holds and (self.conflicts or 0.0) <= _MOST_CONFLICTS

    @property
    def has_conflicts(self) -> bool:
        return (self.conflicts or 0.0) > _SOME_CONFLICTS

    @property
    def support(self) -> float:
        """On the scale of a margin. Floors fit any floor, so only the weakest motion counts."""
        return _WORTH_OF_HOLD * math.sqrt(self.hold) / (1 + self.gaps / _HALVING_GAPS)

    @property
    def trust(self) -> float:
        """Falls from 1 as free space contradicts the pose."""
        return 1 / (1 + ((self.conflicts or 0.0) / _HALVING_CONFLICTS) ** 2)


def refined(source: Scan, target: Scan, start: Pose) -> Agreement:
    """The pose near `start` at which the surfaces meet, and how well they do."""
    motion = to_motion(start, source, target)
    forward = Overlay(source, target, motion, _FINE)
    motion = forward.thinned(3).refined(motion, 10, 1.0)
    motion = forward.refined(motion, 4, 0.35)
    backward = Overlay(target, source, inverse(motion), _FINE)
    touching = conflicts = gaps = 0.0
    holds, checked = [], False
    for overlay, laid in ((forward, motion), (backward, inverse(motion))):
        contact, weight = overlay.contact(laid), overlay.weight
        touching += weight * np.count_nonzero(contact.tight)
        gaps += weight * np.count_nonzero(contact.beside)
        if (sight := overlay.fixed.sight) and not overlay.fixed.is_map_for(overlay.moving):
            checked = True
            floating = contact.points[~contact.near]
            conflicts += weight * np.count_nonzero(sight.sees_through(floating))
        hold, weakest = _weakest_motion(contact, _faced(overlay, laid, contact))
        holds.append((weight * hold, weakest))
    touching, conflicts = max(float(touching), 1.0), float(conflicts)
    return Agreement(
        to_pose(motion, source, target),
        touching / 2,
        min(touching / 2 / min(len(source.points), len(target.points)), 1.0),
        conflicts / touching if checked else None,
        gaps / touching,
        max(holds[0][0] + holds[1][0], 0.0) / 2,
        holds[0][1],
    )


def shapelessness(*scans: Scan) -> str:
    """Why no pose of one of these scans can be pinned down, or an empty string."""
    same = np.eye(3, 4)
    for scan in scans:
        overlay = Overlay(scan, scan, same, _FINE)
        contact = overlay.contact(same)
        hold, weakest = _weakest_motion(contact, _faced(overlay, same, contact))
        if weakest and hold <= _SHAPELESS_SHARE * np.count_nonzero(contact.tight):
            return f"The {scan.name} leaves {weakest} free, as a plane or a corridor does."
    return ""


def _faced(overlay: Overlay, motion: FloatArray, contact: Contact) -> Mask:
    """The points in contact that neither sensor saw edge on."""
    faced = contact.tight
    for scan, placed, slopes in (
        (overlay.moving, motion, contact.ours),
        (overlay.fixed, np.eye(3, 4), contact.theirs),
    ):
        if scan.sight:
            rays = contact.points - placed @ np.append(scan.sight.sensor, 1.0)
            squared = np.einsum("ij,ij->i", rays, rays)
            faced &= np.einsum("ij,ij->i", rays, slopes[:, :3]) ** 2 > _EDGE_ON**2 * squared
    return faced


def _weakest_motion(contact: Contact, tight: Mask) -> tuple[float, str]:
    """The least stiffness, in points, of a motion that moves the points by one voxel on average."""
    if np.count_nonzero(tight) <= _LEAST_TOUCHING:
        return 0.0, ""
    # By one normal from each scan, so that their noise averages out and is not taken for shape.
    stiffness = contact.ours[tight].T @ contact.theirs[tight]
    arms = contact.points[tight] - contact.pivot
    whitening = np.linalg.inv(np.linalg.cholesky(_displacement(arms)))
    values, motions = np.linalg.eigh(whitening @ (stiffness + stiffness.T) @ whitening.T / 2)
    shift, turn = np.split(whitening.T @ motions[:, 0], 2)
    shift = shift + np.cross(turn, arms.mean(axis=0))
    slides = shift @ shift > 0.5
    return float(values[0]), translation_along(shift) if slides else rotation_about(turn)


def _displacement(arms: FloatArray) -> FloatArray:
    """The points' mean squared displacement, as a form in a shift and a turn."""
    x, y, z = arms.mean(axis=0)
    spread, form = arms.T @ arms / len(arms), np.eye(6)
    form[3:, :3] = [[0, -z, y], [z, 0, -x], [-y, x, 0]]
    form[:3, 3:] = form[3:, :3].T
    form[3:, 3:] = (np.trace(spread) + 1e-3) * np.eye(3) - spread
    return form

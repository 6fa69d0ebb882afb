"""What two scans say of a pose between them. Lengths are in voxels."""

import math
from typing import NamedTuple

import numpy as np

from ..clouds.alignment import Contact, Overlay, inverse, to_motion, to_pose
from ..clouds.coverage import coverage, is_covered
from ..clouds.holding import hold_of
from ..core.pose import FloatArray, Mask, Pose
from .scan import Scan

# Unless a line says otherwise, the thresholds here were set on the 319 real pairs.
# For speed: so many points of each scan tell a share to about a hundredth.
_FINE = 1500
# Against planes and corridors: so many points, and this share of those in contact, must feel the
# weakest motion. Generated ones with 4 cm of noise stay below.
LEAST_HOLD, LEAST_HOLD_SHARE = 1.5, 0.002
# Only a choice of words: the same of a scan against itself, where its normals' noise counts too.
_SHAPELESS_SHARE = 0.01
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
    coverage: float
    """The share of a scan that lies on its map; zero if neither cloud is a map."""

    @property
    def holds(self) -> bool:
        return self.hold > max(LEAST_HOLD, LEAST_HOLD_SHARE * self.touching)

    @property
    def is_covered(self) -> bool:
        return is_covered(self.coverage, self.conflicts or 0.0)

    @property
    def is_sound(self) -> bool:
        """If not, no lead in the matches makes up for it."""
        return self.holds and (self.is_covered or (self.conflicts or 0.0) <= _MOST_CONFLICTS)

    @property
    def has_conflicts(self) -> bool:
        return (self.conflicts or 0.0) > _SOME_CONFLICTS

    @property
    def support(self) -> float:
        return support_of(self.hold, self.gaps)

    @property
    def trust(self) -> float:
        """Falls from 1 as free space contradicts the pose, unless the map covers the scan."""
        conflicts = 0.0 if self.is_covered else self.conflicts or 0.0
        return 1 / (1 + (conflicts / _HALVING_CONFLICTS) ** 2)


def support_of(hold: float, gaps: float) -> float:
    """On the scale of a margin. Floors fit any floor, so only the weakest motion counts."""
    return _WORTH_OF_HOLD * math.sqrt(hold) / (1 + gaps / _HALVING_GAPS)


def refined(source: Scan, target: Scan, start: Pose) -> Agreement:
    """The pose near `start` at which the surfaces meet, and how well they do."""
    motion = to_motion(start, source, target)
    forward = Overlay(source, target, motion, _FINE)
    motion = forward.thinned(3).refined(motion, 10, 1.0)
    motion = forward.refined(motion, 4, 0.35)
    backward = Overlay(target, source, inverse(motion), _FINE)
    touching = conflicts = gaps = covered = 0.0
    holds, checked = [], False
    for overlay, laid in ((forward, motion), (backward, inverse(motion))):
        contact, weight = overlay.contact(laid), overlay.weight
        touching += weight * np.count_nonzero(contact.tight)
        gaps += weight * np.count_nonzero(contact.beside)
        if (sight := overlay.fixed.sight) and not overlay.fixed.is_map_for(overlay.moving):
            checked = True
            floating = contact.points[~contact.near]
            conflicts += weight * np.count_nonzero(sight.sees_through(floating))
        if overlay.moving.sight and overlay.fixed.is_map_for(overlay.moving):
            covered = coverage(contact)
        hold, weakest = _weakest_motion(overlay, laid, contact)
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
        covered,
    )


def shapelessness(*scans: Scan) -> str:
    """Why no pose of one of these scans can be pinned down, or an empty string."""
    same = np.eye(3, 4)
    for scan in scans:
        overlay = Overlay(scan, scan, same, _FINE)
        contact = overlay.contact(same)
        hold, weakest = _weakest_motion(overlay, same, contact)
        if weakest and hold <= _SHAPELESS_SHARE * np.count_nonzero(contact.tight):
            return f"The {scan.name} leaves {weakest} free, as a plane or a corridor does."
    return ""


def faced(moving: Scan, fixed: Scan, motion: FloatArray, contact: Contact) -> Mask:
    """The points in contact that neither sensor saw edge on."""
    found = contact.tight
    for scan, placed, slopes in (
        (moving, motion, contact.ours),
        (fixed, np.eye(3, 4), contact.theirs),
    ):
        if scan.sight:
            rays = contact.points - placed @ np.append(scan.sight.sensor, 1.0)
            squared = np.einsum("ij,ij->i", rays, rays)
            found &= np.einsum("ij,ij->i", rays, slopes[:, :3]) ** 2 > _EDGE_ON**2 * squared
    return found


def _weakest_motion(
    overlay: Overlay[Scan], motion: FloatArray, contact: Contact
) -> tuple[float, str]:
    hold = hold_of(contact, faced(overlay.moving, overlay.fixed, motion, contact))
    return (float(hold.stiffness[0]), hold.weakest) if hold else (0.0, "")

"""How much of a scan lies on a map. Lengths are in voxels.

Floors fit any floor, and a street's walls fit after any slide along it. So the share is taken
in each direction, among the points that face that way, and the least one counts.
"""

import numpy as np

from ..core.pose import FloatArray, Mask
from .alignment import Contact
from .holding import Hold

# Against a surface beside the right one: a point that is met lies no higher above the map's.
_ON = 0.75
# The thresholds below were set on five real maps, with guesses that settled in wrong places.
# Those covered up to 0.79, and nine right poses in ten over 0.9.
COVERED = 0.87
# A fused map holds the trails of what moved while it was made, which a later scan sees through.
# Where nearly all of the scan is met, that counts for less: right poses had up to 0.09.
_COVERAGES, _MOST_CONFLICTS = (COVERED, 0.95), (0.02, 0.12)
# Against a direction that next to nothing faces: every one gets so many points that are met.
_PRIOR = 1.0


def is_met(contact: Contact) -> Mask:
    return contact.near & ~(np.abs(contact.heights) > _ON)


def coverage(contact: Contact, among: FloatArray | None = None) -> float:
    """`among` has the directions that count, as columns."""
    met = is_met(contact)
    normals = contact.ours[:, :3]
    # A sparse scan has few normals. The map's stand in, and a point with neither faces every way.
    normals = np.where((met & ~normals.any(axis=1))[:, None], contact.theirs[:, :3], normals)
    bare, axes = np.abs(normals).sum(axis=1) == 0, np.eye(3) if among is None else among
    if not axes.shape[1]:
        return 0.0
    whole, part = (
        axes.T @ (normals[rows].T @ normals[rows] + (bare[rows].sum() / 3 + _PRIOR) * np.eye(3))
        for rows in (slice(None), met)
    )
    least = np.linalg.eigvals(np.linalg.solve(whole @ axes, part @ axes)).real.min()
    return min(float(least), float(met.mean()))


def held_directions(hold: Hold, free: Mask) -> FloatArray:
    """A passer-by may be all that faces along a corridor, and must not count against the walls."""
    axes = np.eye(3)[:, hold.motions[:3].any(axis=1)]
    if not free.any():
        return axes
    turned, lengths, _ = np.linalg.svd(axes.T @ hold.motions[:3, free])
    return axes @ turned[:, np.count_nonzero(lengths**2 > 0.5) :]


def is_covered(share: float, conflicts: float) -> bool:
    """Whether this alone shows a pose in a map to be right, unless the place has a twin."""
    return bool(share >= COVERED and conflicts <= np.interp(share, _COVERAGES, _MOST_CONFLICTS))

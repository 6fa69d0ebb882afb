"""Whether a scan lies on its map where only what stands in the place has changed.

Cars and furniture come and go, and walls and pillars stay. A beam passes over the first kind and
ends on the second. So the structure is, in each bearing, what the sensor saw farthest off. That
must be as it was mapped, and must hold the pose by itself. The map's z is taken for up, and
lengths are in voxels.
"""

import math
from typing import NamedTuple

import numpy as np

from ..clouds.alignment import Contact, Overlay
from ..clouds.coverage import coverage, is_met
from ..clouds.grid import evenly
from ..clouds.holding import hold_of
from ..core.pose import FloatArray, IndexArray
from .agreement import LEAST_HOLD, LEAST_HOLD_SHARE, faced
from .scan import Scan

FILLED = 7
"""Points in a cube of three voxels: a ring leaves up to five, and a surface more."""
UPRIGHT, LEVEL = 0.5, 0.9
"""The z of a normal is under the first on a wall, and over the second on a floor."""
# Against a gap between two beams: a turn has only so many bearings.
_BEARINGS = 180
# Against noise, and a wall that is seen at a slant: the structure is this deep, plus this share of
# its range.
_DEPTH, _DEPTH_SHARE = 2.0, 0.05
# For speed.
_MOST_POINTS = 2500
# Set on generated car parks, where true poses had 0.96 and their half turns up to 0.84. Wrong
# places in the real maps had up to 0.77.
_AS_MAPPED = 0.92
# Against a corner, which fits any corner, as all that a depth camera sees: a share of all bearings.
_LEAST_AROUND = 0.5


class Structure(NamedTuple):
    share: float
    """How much of it lies on the map, in the direction in which that is least."""
    around: float
    """The share of all bearings in which a wall or a pillar does."""
    holds: bool
    """Whether it holds every motion, with the floor's help."""

    @property
    def is_as_mapped(self) -> bool:
        return self.share >= _AS_MAPPED and self.around >= _LEAST_AROUND and self.holds


def structure_of(overlay: Overlay[Scan], motion: FloatArray) -> Structure:
    """Of a scan that has a sensor."""
    scan, target = overlay.moving, overlay.fixed
    rows, bearings = farthest_points(scan, motion[:, :3])
    far, whole = overlay.of_rows(rows).contact(motion), overlay.contact(motion)
    on_wall = is_met(far) & far.theirs[:, :3].any(axis=1) & (np.abs(far.theirs[:, 2]) < UPRIGHT)
    has_wall = np.bincount(bearings[on_wall], minlength=_BEARINGS) > 0
    # What a car hid when the map was made is not in it, so a wall above that speaks for it.
    counts = is_met(far) | ~has_wall[bearings]
    share = coverage(Contact._make([far.pivot, *(each[counts] for each in far[1:])]))

    both = Contact._make([far.pivot, *map(np.concatenate, zip(far[1:], whole[1:], strict=True))])
    is_firm = np.append(target.crowding[far.rows] >= FILLED, np.abs(whole.theirs[:, 2]) > LEVEL)
    hold = hold_of(both, holding := faced(scan, target, motion, both) & is_firm)
    least = max(LEAST_HOLD, LEAST_HOLD_SHARE * np.count_nonzero(holding))
    return Structure(share, float(has_wall.mean()), bool(hold and hold.stiffness[0] > least))


def farthest_points(scan: Scan, rotation: FloatArray) -> tuple[IndexArray, IndexArray]:
    """The rows of the structure and their bearings, with the scan turned so that z is up."""
    assert scan.sight
    x, y = rotation[:2] @ (scan.points - scan.sight.sensor).T
    bearings = np.floor(np.arctan2(y, x) * (_BEARINGS / math.tau)).astype(np.int64) % _BEARINGS
    ranges, farthest = np.hypot(x, y), np.zeros(_BEARINGS)
    np.maximum.at(farthest, bearings, ranges)
    rows = np.flatnonzero(ranges >= (1 - _DEPTH_SHARE) * farthest[bearings] - _DEPTH)
    rows = evenly(rows, _MOST_POINTS)
    return rows, bearings[rows]

"""What each of a laser's beams says of a pose. Lengths are in pixels."""

import math

import numpy as np

from ..clouds.evidence import Evidence
from ..core.pose import FloatArray, Mask
from ..kernels.compiled import kernel, leaf
from ..kernels.vectors import Vector
from .field import PIXELS_A_BOUND, Bytes
from .likelihood_field import LikelihoodField, distance_at, is_unknown, placed

# A beam has met a wall within the first, since a diagonal wall's pixels leave gaps of 0.5. It has
# left it again beyond the second.
_TOUCHING, _CLEAR = 0.75, 1.8
# A beam is blocked only if so are two beside it. Else it has grazed a corner, a chair's leg,
# or the padding of a wall that is drawn too thick.
_BESIDE = 1.0
# Beams that cross a wall within a voxel of each other tell of one missing piece, such as a door.
_SAME_PIECE = 2.0


def evidence_at(field: LikelihoodField, ends: FloatArray, pose: Vector) -> Evidence:
    """`ends` lie about the sensor, in metres and in the order of their bearings."""
    beside, pixels = _BESIDE + field.padding, ends / field.pixel
    counts = _count(field.distances, field.unknown, pixels, pose, beside, field.solidity)
    return Evidence._make(count / len(ends) for count in counts)


@kernel
def _count(
    distances: Bytes, unknown: Mask, ends: FloatArray, pose: Vector, beside: float, solidity: float
) -> tuple[float, float, float, float]:
    hits = short = blocked = unseen = 0.0
    last_x = last_y = math.inf
    x, y, _ = pose
    for i in range(len(ends)):
        end_x, end_y = placed(pose, ends[i, 0], ends[i, 1])
        length = math.hypot(ends[i, 0], ends[i, 1])
        dx, dy = (end_x - x) / length, (end_y - y) / length
        crossing, last_open = _cast(distances, x, y, dx, dy, length)
        arrives = 1.0
        if (
            crossing > 0
            and _cast(distances, x - beside * dy, y + beside * dx, dx, dy, length)[0] > 0
            and _cast(distances, x + beside * dy, y - beside * dx, dx, dy, length)[0] > 0
        ):
            arrives, wall_x, wall_y = 1 - solidity, x + crossing * dx, y + crossing * dy
            if math.hypot(wall_x - last_x, wall_y - last_y) > _SAME_PIECE:
                blocked, last_x, last_y = blocked + solidity, wall_x, wall_y
        # A wall that is met from unknown space is met from behind, where the map has not seen it.
        if is_unknown(unknown, x + last_open * dx, y + last_open * dy):
            unseen += arrives
        else:
            cost = min(distance_at(distances, end_x, end_y)[0] / PIXELS_A_BOUND, 1.0) ** 2
            hits, short = hits + arrives * (1 - cost), short + arrives * cost
    return hits, short, blocked, unseen


@leaf
def _cast(
    distances: Bytes, x: float, y: float, dx: float, dy: float, length: float
) -> tuple[float, float]:
    """Where it first enters a wall that it leaves again, or 0; and where it is last in the open."""
    # No beam meets a wall after it has crossed the whole table.
    length = min(length, np.float64(distances.shape[0] + distances.shape[1]))
    at, entry, crossing, last_open = float(PIXELS_A_BOUND), 0.0, 0.0, 0.0
    while True:
        at = min(at, length)
        distance = distance_at(distances, x + at * dx, y + at * dy)[0]
        if distance >= PIXELS_A_BOUND:
            last_open = at
        if distance >= _CLEAR:
            crossing = entry
        if distance < _TOUCHING and not entry:
            entry = at
        if at == length:
            return crossing, last_open
        at += max(distance - 0.5, 0.5)

"""Whether a laser's beams could have reached their ends. Lengths are in pixels."""

import math

import numpy as np

from ..core.pose import FloatArray
from ..kernels.compiled import kernel
from .field import FULL, PIXELS_A_BOUND, Bytes
from .splitting import cost_of_pixel

# Against a beam that grazes a wall: it is in the open again within so many pixels.
_LONGEST_CROSSING = 16.0


@kernel
def count_blocked(costs: Bytes, sensor: FloatArray, ends: FloatArray) -> int:
    """The beams that pass from the open, through a wall, into the open behind it."""
    blocked = 0
    for i in range(len(ends)):
        dx, dy = ends[i, 0] - sensor[0], ends[i, 1] - sensor[1]
        length = math.sqrt(dx * dx + dy * dy)
        # No beam meets a wall after it has crossed the whole table.
        last = min(length, float(costs.shape[0] + costs.shape[1]))
        at = open_at = float(PIXELS_A_BOUND)
        entered = False
        while at < last:
            x, y = sensor[0] + dx * at / length, sensor[1] + dy * at / length
            cost = cost_of_pixel(costs, math.floor(x), math.floor(y))
            if cost == FULL and entered and at - open_at <= _LONGEST_CROSSING:
                blocked += 1
                break
            if cost == FULL:
                open_at, entered = at, False
            entered |= cost == 0
            at += max(math.sqrt(np.float64(cost)) - 1.0, 0.5)
    return blocked

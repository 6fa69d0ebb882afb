"""A pair's residual, seen along one direction from a cell."""

import math

import numpy as np

from ....kernels.compiled import inlined
from ....kernels.vectors import Real, add, apply, dot, scale
from ..cells.block import AIMED, ALONG, MIDDLE, RESIDUAL, TURNED, aimed, put, put_range
from ..cells.cell import Reach
from ..cells.lists import ARM, OFFSET, SCALE, Singles, Stack, triple

_1 = np.float32(1)


@inlined
def view_pairs(
    stack: Stack, start: np.uint64, count: np.uint64, reach: Reach, aim: Real, work: Singles
) -> None:
    matches = stack.matches
    for k in range(count):
        source, inverse = triple(matches, ARM, start + k), matches[SCALE, start + k]
        displacement = apply(reach.turn, source)
        error = add(
            add(triple(matches, OFFSET, start + k), displacement), scale(inverse, reach.shift)
        )
        put(work, TURNED, k, add(source, displacement))
        along = aimed(error, triple(matches, OFFSET, start + k), aim)
        put(work, ALONG, k, along)
        work[RESIDUAL, k], work[AIMED, k] = dot(error, error), dot(along, along)
        work[MIDDLE, k] = dot(along, error)
    for k in range(count):
        work[RESIDUAL, k] = math.sqrt(work[RESIDUAL, k])
        work[AIMED, k] = length = math.sqrt(work[AIMED, k])
        shrink = _1 / (length + np.float32(1e-15))
        put(work, ALONG, k, scale(shrink, triple(work, ALONG, k)))
        work[MIDDLE, k] *= shrink
    for k in range(count):
        put_range(matches, start, k, reach, work)

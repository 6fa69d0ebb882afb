"""A cheaper sweep of point pairs, for the gain in a wide cell."""

import math

import numpy as np

from ....kernels.compiled import inlined, scratch
from ....kernels.vectors import (
    IDENTITY,
    ZERO,
    absolute,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    inner,
    scale,
    subtract,
)
from ..cells.block import (
    ALONG,
    BLOCK,
    HIGH,
    LOW,
    MIDDLE,
    NO_FORCE,
    RESIDUAL,
    SLOPE,
    TURNED,
    Plane,
    aimed,
    positive,
    put,
)
from ..cells.cell import SUM_ROUNDING, Reach, in_single_precision, single_matrix
from ..cells.lists import ARM, LENGTH, OFFSET, SCALE, WORTH, MatchList, Stack, padded, triple
from .merging import MAX_MEMBERS

# The wide sweep rounds the whole rotation, not only its difference from the identity.
_WIDE_ROUNDING = 2e-6
# How far its directions lean towards the arms. Any value is valid; this takes the fewest cells.
_LEAN = 2.5
_0, _1 = np.float32(0), np.float32(1)


@inlined
def sweep_wide(stack: Stack, listed: MatchList, reach: Reach, aim: float) -> Plane:
    """The gain's plane in a wide cell, for half the work: hard problems spend their time here.

    Each match pays for the turn's curvature itself, so only the moment's torque is needed, and
    the line is the chord from `low`, lifted clear of the parabola.
    """
    single, rotation = (
        in_single_precision(reach),
        single_matrix(add_scaled(reach.turn, 1.0, IDENTITY)),
    )
    per_length = np.float32(reach.bend + reach.error_per_length + _WIDE_ROUNDING)
    shifts = dot(reach.half_width, reach.half_width)
    lean = np.float32(_LEAN * inner(reach.axes, reach.axes) / (shifts + 1.0) * (shifts > 0.0))
    total, total_force, total_twist = 0.0, ZERO, ZERO
    matches, length, work = stack.matches, padded(listed.length), scratch()
    for block in range(0, length, BLOCK):
        start, count = np.uint64(listed.start + block), np.uint64(min(BLOCK, length - block))
        for k in range(count):
            source, inverse = triple(matches, ARM, start + k), matches[SCALE, start + k]
            arm = apply(rotation, source)
            error = subtract(triple(matches, OFFSET, start + k), source)
            put(work, TURNED, k, arm)
            put(work, ALONG, k, add(add(error, scale(inverse, single.shift)), arm))
        for k in range(count):
            arm, error = triple(work, TURNED, k), triple(work, ALONG, k)
            # Any direction gives a valid s. A turn cannot move a point along its arm, so the
            # cell is thinnest that way, and leaning towards it separates more matches.
            along = aimed(error, triple(matches, OFFSET, start + k), np.float32(aim))
            along = add(along, scale(lean * dot(along, arm), arm))
            work[RESIDUAL, k] = squared = dot(along, along)
            # The last term covers rounding. Where the aim makes ‖along‖ < ‖e‖, `slack` does.
            work[MIDDLE, k] = (
                dot(along, error) - single.bend * dot(along, arm) - np.float32(2e-6) * squared
            )
            put(work, ALONG, k, along)
            put(work, TURNED, k, cross(arm, along))
        for k in range(count):
            inverse, along = matches[SCALE, start + k], triple(work, ALONG, k)
            work[RESIDUAL, k] = shrink = _1 / math.sqrt(work[RESIDUAL, k] + np.float32(1e-12))
            x, y, z = absolute(apply(single.axes, triple(work, TURNED, k)))
            work[HIGH, k] = shrink * (x + y + z + inverse * dot(single.half_width, absolute(along)))
            slack = per_length * matches[LENGTH, start + k] + single.error_per_scale * inverse
            work[MIDDLE, k] = shrink * work[MIDDLE, k] - slack
        value, force, twist = _0, NO_FORCE, NO_FORCE
        for k in range(count):
            middle, span, worth = work[MIDDLE, k], work[HIGH, k], matches[WORTH, start + k]
            low = positive(middle - span)
            high = middle + span if middle + span > _1 else _1
            run = high - low if high - low > np.float32(1e-6) else np.float32(1e-6)
            slope = positive(_1 - low * low) / run
            lift = positive(np.float32(0.5) * slope - low)
            work[LOW, k], work[SLOPE, k] = low, worth * slope
            value += worth * (slope * (high - middle) + lift * lift)
        for k in range(count):
            stack.least[np.uint64(block) + k] = work[LOW, k]
            pull = work[SLOPE, k] * work[RESIDUAL, k]
            twist = add(twist, scale(pull, triple(work, TURNED, k)))
            force = add(force, scale(pull * matches[SCALE, start + k], triple(work, ALONG, k)))
        total += np.float64(value)
        total_force, total_twist = add(total_force, force), add(total_twist, twist)
    x, y, z = scale(0.5, total_twist)
    moment = ((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0))
    return Plane(
        total * (1.0 + SUM_ROUNDING) + 4e-6 * MAX_MEMBERS * listed.length, total_force, moment
    )

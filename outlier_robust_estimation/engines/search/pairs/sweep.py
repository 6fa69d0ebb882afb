"""One vectorised float32 pass over a cell's list, which bounds each match by a line.

For any u of length at most 1, a match's residual is never below |s|, where s = u · e is linear in
(R, t). Each match's score is bounded by a falling line in s, so their sum is linear in (R, t), and
the pulls of opposing matches cancel. The lines are tightest where u is the direction of e.
That matters most at the cell's best pose, so u aims from the centre some way towards the estimate.
"""

import math
from typing import NamedTuple

import numpy as np

from ....kernels.compiled import inlined, leaf, scratch
from ....kernels.vectors import (
    IDENTITY,
    ZERO,
    ZERO_MATRIX,
    Real,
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
from .block import (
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
    View,
    aimed,
    plane_of_block,
    positive,
    put,
    view_block,
    view_of,
)
from .cell import SUM_ROUNDING, Reach, in_single_precision, single_matrix
from .lists import ARM, LENGTH, OFFSET, SCALE, WORTH, MatchList, Stack, padded, triple
from .merging import MAX_MEMBERS

# The wide sweep rounds the whole rotation, not only its difference from the identity.
_WIDE_ROUNDING = 2e-6
# How far its directions lean towards the arms. Any value is valid; this takes the fewest cells.
_LEAN = 2.5
_0, _1 = np.float32(0), np.float32(1)


class Sums(NamedTuple):
    plane: Plane
    """Bounds the list's score."""
    separate: Real
    """So does this, which lets each match have its own best pose."""
    at_centre: Real
    """The list's score at the centre."""


@inlined
def _gain_line(view: View, limit: Real) -> tuple[Real, Real]:
    """Value and slope, at the centre, of the concave hull of max(0, limit − s²) over s's range.

    The hull follows the parabola up to where its tangent meets zero at `high`. If the range
    starts beyond that point, the hull is the chord.
    """
    far = view.high + math.sqrt(positive(view.high * view.high - limit))
    chord = view.low * far > limit
    rise = positive(limit - view.low * view.low) if chord else limit + limit
    slope = rise / (view.high - view.low if chord else far)
    own = view.aimed + view.aimed
    slope = slope if chord | (slope < own) else own
    tangent = limit + slope * (np.float32(0.25) * slope - view.middle)
    return slope * (view.high - view.middle) if chord else tangent, slope


@inlined
def _count_line(view: View) -> tuple[Real, Real]:
    """The same for the step that is 1 up to s = 1: level, or falling from there to `high`."""
    possible = _1 if view.low <= _1 else _0
    falling = view.middle > _1
    slope = possible / (view.high - _1) if falling else _0
    return slope * (view.high - view.middle) if falling else possible, slope


@leaf
def sweep_gain(
    stack: Stack, listed: MatchList, reach: Reach, squared_threshold: float, aim: float
) -> Sums:
    """Bound Σ max(0, squared_threshold − r²)."""
    single, limit = in_single_precision(reach), np.float32(squared_threshold)
    sums = Sums(Plane(0.0, ZERO, ZERO_MATRIX), 0.0, 0.0)
    length, work = padded(listed.length), scratch()
    for block in range(0, length, BLOCK):
        start, count = np.uint64(listed.start + block), np.uint64(min(BLOCK, length - block))
        view_block(stack.matches, start, count, single, np.float32(aim), work)
        value = separate = at_centre = _0
        for k in range(count):
            height, work[SLOPE, k] = _gain_line(view_of(work, k), limit)
            value += height
        for k in range(count):
            residual, least = work[RESIDUAL, k], positive(work[LOW, k])
            stack.residual[np.uint64(block) + k], stack.least[np.uint64(block) + k] = (
                residual,
                least,
            )
            separate += positive(limit - least * least)
            at_centre += positive(limit - residual * residual)
        plane = plane_of_block(stack.matches, start, count, work, value)
        sums = _with_block(sums, Sums(plane, separate, at_centre))
    return _with_margin(sums, 1e-6 * squared_threshold * listed.length)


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


@leaf
def sweep_count(stack: Stack, listed: MatchList, reach: Reach) -> Sums:
    """Bound the worth of the inliers."""
    single = in_single_precision(reach)
    sums = Sums(Plane(0.0, ZERO, ZERO_MATRIX), 0.0, 0.0)
    length, work = padded(listed.length), scratch()
    for block in range(0, length, BLOCK):
        start, count = np.uint64(listed.start + block), np.uint64(min(BLOCK, length - block))
        view_block(stack.matches, start, count, single, _0, work)
        value = separate = at_centre = _0
        for k in range(count):
            view, worth = view_of(work, k), stack.matches[WORTH, start + k]
            height, slope = _count_line(view)
            stack.residual[np.uint64(block) + k], stack.least[np.uint64(block) + k] = (
                view.aimed,
                view.low,
            )
            work[SLOPE, k] = worth * slope
            value += worth * height
            separate += worth if view.low <= _1 else _0
            at_centre += worth if view.aimed <= _1 else _0
        plane = plane_of_block(stack.matches, start, count, work, value)
        sums = _with_block(sums, Sums(plane, separate, at_centre))
    return Sums(_with_margin(sums, 1e-6).plane, sums.separate, sums.at_centre)


@inlined
def _with_block(total: Sums, block: Sums) -> Sums:
    plane = Plane(
        total.plane.value + block.plane.value,
        add(total.plane.force, block.plane.force),
        add_scaled(total.plane.moment, 1.0, block.plane.moment),
    )
    return Sums(plane, total.separate + block.separate, total.at_centre + block.at_centre)


@inlined
def _with_margin(sums: Sums, absolute_margin: float) -> Sums:
    plane, widen = sums.plane, 1.0 + SUM_ROUNDING
    return Sums(
        Plane(plane.value * widen + absolute_margin, plane.force, plane.moment),
        sums.separate * widen + absolute_margin,
        sums.at_centre,
    )

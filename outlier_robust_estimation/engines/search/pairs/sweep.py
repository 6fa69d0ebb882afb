"""One vectorised float32 pass over a cell's list, which bounds each match by a line.

Let u be the direction of a match's error e at the cell's centre. The residual is never below
s = u · e, and s is linear in (R, t). Each match's score is bounded by a falling line in s, so
their sum is linear in (R, t), and the pulls of opposing matches cancel.
"""

import math
from typing import NamedTuple

import numpy as np

from ....kernels.compiled import inlined, leaf
from ....kernels.vectors import (
    IDENTITY,
    ZERO,
    ZERO_MATRIX,
    Matrix,
    Real,
    Vector,
    absolute,
    add,
    add_outer,
    add_scaled,
    apply,
    cross,
    dot,
    inner,
    scale,
    subtract,
)
from .cell import SUM_ROUNDING, Reach, in_single_precision, single_matrix
from .lists import ARM, LENGTH, OFFSET, SCALE, WORTH, MatchList, Singles, Stack, padded, triple
from .merging import MAX_MEMBERS

# Short enough for SUM_ROUNDING to cover a float32 sum in any order.
_BLOCK = 512
# The wide sweep rounds the whole rotation, not only its difference from the identity.
_WIDE_ROUNDING = 2e-6
# How far its directions lean towards the arms. Any value is valid; this takes the fewest cells.
_LEAN = 2.5
_0, _1 = np.float32(0), np.float32(1)
_NO_FORCE = (_0, _0, _0)


class Plane(NamedTuple):
    """value − ⟨moment, Q − I⟩ − force · τ, for a turn Q and a shift τ from the cell's centre."""

    value: Real
    force: Vector
    moment: Matrix


class Sums(NamedTuple):
    plane: Plane
    """Bounds the list's score."""
    separate: Real
    """So does this, which lets each match have its own best pose."""
    at_centre: Real
    """The list's score at the centre."""


class _View(NamedTuple):
    """One match, from a cell: s lies in [low, high], and is at least `middle` at the centre."""

    residual: Real
    low: Real
    middle: Real
    high: Real
    direction: Vector
    arm: Vector


@inlined
def _view(matches: Singles, i: np.uint64, reach: Reach) -> _View:
    source, inverse, length = triple(matches, ARM, i), matches[SCALE, i], matches[LENGTH, i]
    displacement = apply(reach.turn, source)
    arm = add(source, displacement)
    error = add(add(triple(matches, OFFSET, i), displacement), scale(inverse, reach.shift))
    residual = math.sqrt(dot(error, error))
    direction = scale(_1 / (residual + np.float32(1e-15)), error)
    # A turn changes s by sin θ n · (p × u) + (1 − cos θ) ((n · u)(n · p) − u · p),
    # and (n · u)(n · p) lies within ‖p‖/2 of (u · p)/2.
    x, y, z = absolute(apply(reach.axes, cross(arm, direction)))
    rounding = (
        reach.error_per_length * length
        + reach.error_per_scale * inverse
        + np.float32(1e-6) * residual
        + np.float32(1e-12)
    )
    span = x + y + z + inverse * dot(reach.half_width, absolute(direction))
    span += reach.bend * length + rounding
    centre = residual - reach.bend * dot(direction, arm)
    return _View(residual, centre - span, residual - rounding, centre + span, direction, arm)


@inlined
def _positive(x: Real) -> Real:
    return x if x > _0 else _0


@inlined
def _gain_line(view: _View, limit: Real) -> tuple[Real, Real]:
    """Value and slope, at the centre, of the concave hull of max(0, limit − s²) over s's range.

    The hull follows the parabola up to where its tangent meets zero at `high`. If the range
    starts beyond that point, the hull is the chord.
    """
    far = view.high + math.sqrt(_positive(view.high * view.high - limit))
    chord = view.low * far > limit
    rise = _positive(limit - view.low * view.low) if chord else limit + limit
    slope = rise / (view.high - view.low if chord else far)
    own = view.residual + view.residual
    slope = slope if chord | (slope < own) else own
    tangent = limit + slope * (np.float32(0.25) * slope - view.middle)
    return slope * (view.high - view.middle) if chord else tangent, slope


@inlined
def _count_line(view: _View) -> tuple[Real, Real]:
    """The same for the step that is 1 up to s = 1: level, or falling from there to `high`."""
    possible = _1 if view.low <= _1 else _0
    falling = view.middle > _1
    slope = possible / (view.high - _1) if falling else _0
    return slope * (view.high - view.middle) if falling else possible, slope


@leaf
def sweep_gain(stack: Stack, listed: MatchList, reach: Reach, squared_threshold: float) -> Sums:
    """Bound Σ max(0, squared_threshold − r²)."""
    single, limit = in_single_precision(reach), np.float32(squared_threshold)
    sums = Sums(Plane(0.0, ZERO, ZERO_MATRIX), 0.0, 0.0)
    length = padded(listed.length)
    for block in range(0, length, _BLOCK):
        value = separate = at_centre = _0
        force, moment = _NO_FORCE, (_NO_FORCE, _NO_FORCE, _NO_FORCE)
        for k in range(np.uint64(block), np.uint64(min(block + _BLOCK, length))):
            i = np.uint64(listed.start) + k
            view = _view(stack.matches, i, single)
            height, slope = _gain_line(view, limit)
            least = _positive(view.low)
            stack.residual[k], stack.least[k] = view.residual, least
            value += height
            separate += _positive(limit - least * least)
            at_centre += _positive(limit - view.residual * view.residual)
            pull = scale(slope, view.direction)
            force = add(force, scale(stack.matches[SCALE, i], pull))
            moment = add_outer(moment, pull, view.arm)
        sums = _with_block(sums, Sums(Plane(value, force, moment), separate, at_centre))
    return _with_margin(sums, 1e-6 * squared_threshold * listed.length)


@inlined
def sweep_wide(stack: Stack, listed: MatchList, reach: Reach) -> Plane:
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
    matches, length = stack.matches, padded(listed.length)
    for block in range(0, length, _BLOCK):
        value, force, twist = _0, _NO_FORCE, _NO_FORCE
        for k in range(np.uint64(block), np.uint64(min(block + _BLOCK, length))):
            i = np.uint64(listed.start) + k
            source, inverse = triple(matches, ARM, i), matches[SCALE, i]
            arm = apply(rotation, source)
            error = subtract(triple(matches, OFFSET, i), source)
            error = add(add(error, scale(inverse, single.shift)), arm)
            # Any direction gives a valid s. A turn cannot move a point along its arm, so the
            # cell is thinnest that way, and leaning towards it separates more matches.
            along = add(error, scale(lean * dot(error, arm), arm))
            squared = dot(along, along)
            shrink = _1 / math.sqrt(squared + np.float32(1e-12))
            lever = cross(arm, along)
            x, y, z = absolute(apply(single.axes, lever))
            span = shrink * (x + y + z + inverse * dot(single.half_width, absolute(along)))
            middle = dot(along, error) - single.bend * dot(along, arm)
            middle = shrink * (middle - np.float32(2e-6) * squared)  # As ‖along‖ ≥ ‖e‖.
            middle -= per_length * matches[LENGTH, i] + single.error_per_scale * inverse
            low = _positive(middle - span)
            high = middle + span if middle + span > _1 else _1
            run = high - low if high - low > np.float32(1e-6) else np.float32(1e-6)
            slope = _positive(_1 - low * low) / run
            lift = _positive(np.float32(0.5) * slope - low)
            stack.least[k] = low
            value += matches[WORTH, i] * (slope * (high - middle) + lift * lift)
            pull = matches[WORTH, i] * slope * shrink
            twist = add(twist, scale(pull, lever))
            force = add(force, scale(pull * inverse, along))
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
    length = padded(listed.length)
    for block in range(0, length, _BLOCK):
        value = separate = at_centre = _0
        force, moment = _NO_FORCE, (_NO_FORCE, _NO_FORCE, _NO_FORCE)
        for k in range(np.uint64(block), np.uint64(min(block + _BLOCK, length))):
            i = np.uint64(listed.start) + k
            view, worth = _view(stack.matches, i, single), stack.matches[WORTH, i]
            height, slope = _count_line(view)
            stack.residual[k], stack.least[k] = view.residual, view.low
            value += worth * height
            separate += worth if view.low <= _1 else _0
            at_centre += worth if view.residual <= _1 else _0
            pull = scale(worth * slope, view.direction)
            force = add(force, scale(stack.matches[SCALE, i], pull))
            moment = add_outer(moment, pull, view.arm)
        sums = _with_block(sums, Sums(Plane(value, force, moment), separate, at_centre))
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

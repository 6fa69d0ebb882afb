"""One vectorised float32 pass over a cell's list, which bounds each match by a line.

A model gives each match an s that is linear in (R, t), and that its residual never falls below: for
a pair with the error e, s = u · e with u of length 1. Each match's score is bounded by a falling
line in s, so their sum is linear in (R, t), and the pulls of opposing matches cancel. The lines
are tightest where u is the direction of e. That matters most at the cell's best pose, so u aims
from the centre some way towards the estimate.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....kernels.compiled import inlined, leaf, scratch
from ....kernels.vectors import (
    ZERO,
    ZERO_MATRIX,
    Real,
    add,
    add_scaled,
)
from .block import (
    BLOCK,
    LOW,
    RESIDUAL,
    SLOPE,
    Plane,
    View,
    plane_of_block,
    positive,
    view_of,
)
from .cell import SUM_ROUNDING, Reach, in_single_precision
from .lists import WORTH, MatchList, Singles, Stack, padded

_0, _1 = np.float32(0), np.float32(1)


Viewer = Callable[[Stack, np.uint64, np.uint64, Reach, Real, Singles], None]
"""Fills every row of a block but SLOPE, for a start, a count, a cell and an aim."""
Noter = Callable[[Stack, np.uint64, np.uint64, Singles], None]
"""Is shown each block, once it has its slopes."""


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
    view_block: Viewer,
    note: Noter,
    stack: Stack,
    listed: MatchList,
    reach: Reach,
    squared_threshold: float,
    aim: float,
) -> Sums:
    """Bound Σ max(0, squared_threshold − r²)."""
    single, limit = in_single_precision(reach), np.float32(squared_threshold)
    sums = Sums(Plane(0.0, ZERO, ZERO_MATRIX), 0.0, 0.0)
    length, work = padded(listed.length), scratch()
    for block in range(0, length, BLOCK):
        start, count = np.uint64(listed.start + block), np.uint64(min(BLOCK, length - block))
        view_block(stack, start, count, single, np.float32(aim), work)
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
        note(stack, start, count, work)
        plane = plane_of_block(stack.matches, start, count, work, value)
        sums = _with_block(sums, Sums(plane, separate, at_centre))
    return _with_margin(sums, 1e-6 * squared_threshold * listed.length)


@leaf
def sweep_count(
    view_block: Viewer, note: Noter, stack: Stack, listed: MatchList, reach: Reach
) -> Sums:
    """Bound the worth of the inliers."""
    single = in_single_precision(reach)
    sums = Sums(Plane(0.0, ZERO, ZERO_MATRIX), 0.0, 0.0)
    length, work = padded(listed.length), scratch()
    for block in range(0, length, BLOCK):
        start, count = np.uint64(listed.start + block), np.uint64(min(BLOCK, length - block))
        view_block(stack, start, count, single, _0, work)
        value = separate = at_centre = _0
        for k in range(count):
            view, worth = view_of(work, k), stack.matches[WORTH, start + k]
            height, slope = _count_line(view)
            stack.residual[np.uint64(block) + k], stack.least[np.uint64(block) + k] = (
                work[RESIDUAL, k],
                view.low,
            )
            work[SLOPE, k] = worth * slope
            value += worth * height
            separate += worth if view.low <= _1 else _0
            at_centre += worth if work[RESIDUAL, k] <= _1 else _0
        note(stack, start, count, work)
        plane = plane_of_block(stack.matches, start, count, work, value)
        sums = _with_block(sums, Sums(plane, separate, at_centre))
    return Sums(_with_margin(sums, 1e-6).plane, sums.separate, sums.at_centre)


@inlined
def note_nothing(_stack: Stack, _start: np.uint64, _count: np.uint64, _work: Singles) -> None:
    pass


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

"""A bound on a wide cell for all its sideways shifts at once.

Given the rotation and the shift along the line of sight, a match is an inlier only within a small
rectangle of the other two shifts. Over a cell that rectangle grows, and each match votes for the
bins of a grid that it touches. No pose has more inliers than its bin has votes. The cell is then
cropped to the bins that beat the cutoff, and never has to be halved sideways.
"""

from typing import NamedTuple

import numpy as np

from .....kernels.compiled import inlined, leaf, scratch
from .....kernels.vectors import (
    Integer,
    Vector,
    absolute,
    add,
    apply,
    cross,
    norm,
    scale,
    vector_of,
)
from ...cells.block import BLOCK, NO_FORCE, TURNED, put, range_along
from ...cells.cell import Cell, Reach, in_single_precision, travel_rates
from ...cells.lists import ARM, LENGTH, SCALE, WORTH, MatchList, Singles, Stack, padded, triple
from ...cells.sway import NO_SWAY, Sway
from .table import DEEPER, PIVOT, TANGENT

BINS = 15
"""Along each side. With the edge beyond the last, the grid fills one row of `scratch`."""
_SIDE = BINS + 1
_TOLERANCE, _BEARING, _FIRST_BIN = 3, 4, 7
"""Rows of a block, after TURNED. A negative tolerance stands for a point behind the camera."""
_NOWHERE = np.int32(0)
_0, _1, _OUT = np.float32(0), np.float32(1), np.float32(2)
# Bearings nearly at right angles to the line of sight, and points near infinity, vote everywhere.
_LEAST_FACING, _LEAST_SCALE = np.float32(0.05), np.float32(1e-15)
_EVERYWHERE = np.float32(1e18)
_ROUNDING, _BIN_ROUNDING = 4e-6, np.float32(1e-3)
_SAMPLE = 32


class _Tally(NamedTuple):
    most: float
    left: int
    right: int
    low: int
    high: int
    """These four are the edges of the bins that beat the cutoff."""


@leaf
def voted(
    stack: Stack, listed: MatchList, cell: Cell, reach: Reach, cutoff: float
) -> tuple[float, Cell, Sway]:
    """A bound on the inliers' worth, the part of the cell that can beat `cutoff`, and its sway.

    `stack.least` becomes over 1 for the matches that cannot be inliers in that part.
    """
    work, length, seen = scratch(), padded(listed.length), _from_camera(stack, reach)
    for block in range(0, length, BLOCK):
        start, count = np.uint64(listed.start + block), np.uint64(min(BLOCK, length - block))
        _find_bins(stack.matches, start, count, seen, reach.half_width, work)
        for k in range(count):
            stack.fate[np.uint64(block) + k] = _packed_bins(work, k)
    tally = _count(stack, listed, cutoff, work)
    if tally.most <= cutoff:
        return tally.most, cell, NO_SWAY
    _sift(stack, listed, tally)
    (x, y, z), (deep, wide, high) = cell.shift, cell.shift_half_width
    y, wide = _between(y, wide, tally.left, tally.right)
    z, high = _between(z, high, tally.low, tally.high)
    shift, half_width = (x, y, z), (deep, wide, high)
    part = Cell(cell.half_turn, cell.turn, cell.turn_half_width, shift, half_width, cell.part)
    return tally.most, part, _sway(stack.matches, listed, seen)


@leaf
def _from_camera(stack: Stack, reach: Reach) -> Reach:
    """With the shift counted from the camera, no width sideways, and room for float32."""
    turn, shift, axes, half_width, bend, per_length, per_scale = reach
    seen = add(vector_of(stack.constants[PIVOT:]), shift)
    per_length, per_scale = per_length + _ROUNDING, per_scale + _ROUNDING * norm(seen)
    ahead = (half_width[0], 0.0, 0.0)
    return in_single_precision(Reach(turn, seen, axes, ahead, bend, per_length, per_scale))


@inlined
def _find_bins(
    matches: Singles,
    start: np.uint64,
    count: np.uint64,
    reach: Reach,
    half_width: Vector,
    work: Singles,
) -> None:
    """Each match's interval along both sideways axes, in bins."""
    chord = np.float32(1.001 * travel_rates(reach)[0])
    farthest = reach.shift[0] + reach.half_width[0] + reach.error_per_scale
    for k in range(count):
        source = triple(matches, ARM, start + k)
        put(work, TURNED, k, add(source, apply(reach.turn, source)))
    for k in range(count):
        tangent, inverse = matches[TANGENT, start + k], matches[SCALE, start + k]
        bearing = scale(_1 / tangent, triple(matches, DEEPER, start + k))
        deepest = work[TURNED, k] + inverse * farthest + chord * matches[LENGTH, start + k]
        # An inlier that lies d along its bearing lies within d tan c of it, and so at least
        # d (bearing[0] − tan c) along the line of sight.
        facing = bearing[0] - tangent
        tolerance = np.float32(1.001) * tangent * deepest / facing
        votes = (facing > _LEAST_FACING) & (inverse > _LEAST_SCALE)
        work[_TOLERANCE, k] = tolerance if votes else _EVERYWHERE
        put(work, _BEARING, k, bearing)
    for side in range(2):
        per_shift = np.float32(0.5 * BINS / half_width[1 + side])
        along_y, along_z = np.float32(side == 0), np.float32(side == 1)
        for k in range(count):
            arm, (ahead, first, second) = triple(work, TURNED, k), triple(work, _BEARING, k)
            inverse, tolerance = matches[SCALE, start + k], work[_TOLERANCE, k]
            # It is at right angles to the bearing, and to the other sideways axis.
            across = (along_y * first + along_z * second, -along_y * ahead, -along_z * ahead)
            drift, span, _ = range_along(reach, arm, matches[LENGTH, start + k], inverse, across)
            place = add(arm, scale(inverse, reach.shift))
            offset = drift + across[0] * place[0] + across[1] * place[1] + across[2] * place[2]
            rate = per_shift / (ahead * inverse)
            middle = np.float32(0.5 * BINS) + rate * offset
            half = rate * (span + tolerance) + _BIN_ROUNDING
            low, high = middle - half, middle + half + _1
            # So that NaN, too, votes everywhere.
            votes = tolerance < _EVERYWHERE
            low = low if votes & (low > _0) else _0
            high = high if votes & (high < BINS) else np.float32(BINS)
            work[_FIRST_BIN + 2 * side, k] = low if low < BINS else np.float32(BINS)
            work[_FIRST_BIN + 2 * side + 1, k] = high if (high > _0) & (tolerance >= _0) else _0


@inlined
def _packed_bins(work: Singles, k: Integer) -> np.int32:
    """The first bin and the one after the last, along each side, in four bits each."""
    y0, y1 = np.int32(work[_FIRST_BIN, k]), np.int32(work[_FIRST_BIN + 1, k])
    z0, z1 = np.int32(work[_FIRST_BIN + 2, k]), np.int32(work[_FIRST_BIN + 3, k])
    return np.int32(y0 | y1 << 4 | z0 << 8 | z1 << 12) if (y0 < y1) & (z0 < z1) else _NOWHERE


@inlined
def _unpacked(bins: np.int32) -> tuple[np.int32, np.int32, np.int32, np.int32]:
    return (
        np.int32(bins & 15),
        np.int32(bins >> 4 & 15),
        np.int32(bins >> 8 & 15),
        np.int32(bins >> 12),
    )


@inlined
def _count(stack: Stack, listed: MatchList, cutoff: float, grid: Singles) -> _Tally:
    """A vote is written at its rectangle's corners alone, and running sums then spread it."""
    for corner in range(4):
        for entry in range(_SIDE * _SIDE):
            grid[corner, entry] = _0
    for k in range(np.uint64(listed.length)):
        y0, y1, z0, z1 = _unpacked(stack.fate[k])
        worth = stack.matches[WORTH, np.uint64(listed.start) + k]
        grid[0, np.uint64(_SIDE * y0 + z0)] += worth
        grid[1, np.uint64(_SIDE * y0 + z1)] += worth
        grid[2, np.uint64(_SIDE * y1 + z0)] += worth
        grid[3, np.uint64(_SIDE * y1 + z1)] += worth
    for entry in range(_SIDE * _SIDE):
        grid[0, entry] += grid[3, entry] - grid[1, entry] - grid[2, entry]
    for entry in range(_SIDE * BINS):
        grid[0, entry + _SIDE] += grid[0, entry]
    most, left, right, low, high = _0, BINS, 0, BINS, 0
    for y in range(BINS):
        votes = best = _0
        for z in range(BINS):
            votes += grid[0, _SIDE * y + z]
            grid[1, z], best = votes, votes if votes > best else best
        most = max(most, best)
        if best > cutoff:
            left, right = min(left, y), y + 1
            for z in range(BINS):
                if grid[1, z] > cutoff:
                    low, high = min(low, z), max(high, z + 1)
    return _Tally(np.float64(most), left, right, low, high)


@inlined
def _sift(stack: Stack, listed: MatchList, tally: _Tally) -> None:
    left, right = np.int32(tally.left), np.int32(tally.right)
    low, high = np.int32(tally.low), np.int32(tally.high)
    for k in range(np.uint64(padded(listed.length))):
        y0, y1, z0, z1 = _unpacked(stack.fate[k])
        meets = (y0 < right) & (y1 > left) & (z0 < high) & (z1 > low)
        stack.least[k] = _0 if meets else _OUT
    for padding in range(listed.length, padded(listed.length)):
        stack.least[padding] = _OUT


@inlined
def _between(centre: float, half_width: float, first: int, end: int) -> tuple[float, float]:
    if end - first == BINS:
        return centre, half_width
    step = half_width / BINS
    return centre + (first + end - BINS) * step, (end - first + 1e-6) * step


@inlined
def _sway(matches: Singles, listed: MatchList, reach: Reach) -> Sway:
    """How much each side widens the rectangles of a few matches, in units of their tolerance."""
    depth, chord = reach.shift[0] + reach.half_width[0], np.float32(travel_rates(reach)[0])
    turn, shift, curving, tolerance = NO_FORCE, NO_FORCE, _0, np.float32(1e-30)
    for k in range(np.uint64(min(_SAMPLE, padded(listed.length)))):
        i = np.uint64(listed.start) + k
        source, (x, y, z) = triple(matches, ARM, i), triple(matches, DEEPER, i)
        arm = add(source, apply(reach.turn, source))
        tangent, inverse, length = matches[TANGENT, i], matches[SCALE, i], matches[LENGTH, i]
        turn = add(turn, add(absolute(cross(arm, (y, -x, _0))), absolute(cross(arm, (z, _0, -x)))))
        shift = add(shift, scale(inverse, (abs(y) + abs(z) + tangent * tangent, abs(x), abs(x))))
        curving += (length + length) * tangent
        tolerance += tangent * tangent * (abs(arm[0] + inverse * depth) + chord * length)
    share = 0.6 / np.float64(tolerance)
    return Sway(scale(share, turn), scale(share, shift), share * curving, 0.0)

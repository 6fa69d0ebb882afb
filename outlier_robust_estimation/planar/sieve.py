"""Every small cell of poses that may cost no more than a limit. Lengths are in pixels.

A pose turns the points about their middle by a heading, and puts that middle at (x, y). A cell is
an interval of headings, and a square of positions with a whole-numbered corner and side. For one
interval, a point's window lies at the same offset from every such corner. So the positions are
sifted in bulk, with one table look-up for each point, and those that are left are split.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.budget import Budget
from ..core.pose import FloatArray, IndexArray
from ..kernels.compiled import inlined, kernel, leaf
from .field import FULL, WINDOWS, Bytes, Field

# For speed: wider cells are hardly ever ruled out indoors.
_SPLITS = 4
ROOT_SIDE = 1 << _SPLITS
# For speed: a cell's turn moves a point at this quantile of the ranges by this share of its side.
_TYPICAL, _TURN = 0.7, 0.8
# For speed: a cell's sum is compared with the limit after every so many points.
_STRIDE = 16
# Between looks at the clock. It also bounds the memory.
_ROOTS_AT_ONCE = 4096
MOST_CELLS = 2_000_000
"""Against running out of memory, for a scan that fits nearly everywhere."""
SLACK = 1e-6
"""In pixels: far more than rounding moves a point."""
_LEVEL_OF = np.searchsorted(WINDOWS, np.arange(WINDOWS[-1] + 1))


class Cells(NamedTuple):
    """Each is one pixel wide."""

    centres: FloatArray
    """x, y and heading."""
    half_turn: float
    bounds: IndexArray
    """No pose in the cell costs less."""


def sifted(field: Field, points: FloatArray, limit: int, budget: Budget) -> Cells | None:
    """Every pose that costs at most `limit` lies in one of these. None if it was cut short."""
    ranges = np.hypot(*points.T)
    turns = max(math.ceil(math.tau * np.quantile(ranges, _TYPICAL) / (_TURN * ROOT_SIDE)), 8)
    assert limit < FULL * len(points), "every pose in the plane costs no more"
    if (roots := _roots(field, np.sort(ranges), limit)) is None:
        return None
    # Near points have the narrowest windows, and so rule out the most.
    points = np.ascontiguousarray(points[np.argsort(ranges, kind="stable")])
    found, count = [], 0
    for turn in range(turns):
        for first in range(0, len(roots), _ROOTS_AT_ONCE):
            pending = [(0, turn, roots[first : first + _ROOTS_AT_ONCE])]
            while pending:
                if budget.spent() or count > MOST_CELLS:
                    return None
                splits, index, corners = pending.pop()
                width = math.tau / (turns << splits)
                corners, bounds = _sift(
                    field.tables, points, (index + 0.5) * width, width / 2, splits, corners, limit
                )
                if splits == _SPLITS:
                    headings = np.full(len(corners), (index + 0.5) * width)
                    found.append((np.column_stack([corners + 0.5, headings]), bounds))
                    count += len(bounds)
                elif len(corners):
                    pending += [(splits + 1, 2 * index + half, corners) for half in range(2)]
    centres = np.vstack([np.empty((0, 3)), *(centres for centres, _ in found)])
    bounds = np.concatenate([np.empty(0, np.int64), *(bounds for _, bounds in found)])
    return Cells(centres, math.pi / (turns << _SPLITS), bounds)


def _roots(field: Field, ranges: FloatArray, limit: int) -> IndexArray | None:
    """Of the nearest limit / FULL + 1 points, one must lie in the box, so the middle is near it."""
    reach, (low, high) = ranges[limit // FULL] + SLACK, field.box
    if np.prod((high - low + 2 * reach) / ROOT_SIDE) > MOST_CELLS:
        return None
    axes = [
        np.arange(math.floor(low[k] - reach), math.ceil(high[k] + reach), ROOT_SIDE) for k in (0, 1)
    ]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)


@kernel
def _sift(
    tables: Bytes,
    points: FloatArray,
    heading: float,
    half_turn: float,
    splits: int,
    parents: IndexArray,
    limit: int,
) -> tuple[IndexArray, IndexArray]:
    """The corners and bounds of the cells that stay: of the parents' quarters, or of the roots."""
    side, offsets = ROOT_SIDE >> splits, np.empty(len(points), np.int64)
    count = _windows(tables, points, heading, half_turn, side, offsets)
    parts, flat, kept = 4 if splits else 1, tables.reshape(-1), 0
    corners = np.empty((parts * len(parents), 2), np.int64)
    bounds = np.empty(len(corners), np.int64)
    for parent in range(len(parents)):
        for part in range(parts):
            x, y = parents[parent, 0] + side * (part >> 1), parents[parent, 1] + side * (part & 1)
            bound = _summed(flat, offsets, count, x * tables.shape[2] + y, limit)
            corners[kept, 0], corners[kept, 1], bounds[kept] = x, y, bound
            kept += bound <= limit
    return corners[:kept], bounds[:kept]


@leaf
def _windows(
    tables: Bytes,
    points: FloatArray,
    heading: float,
    half_turn: float,
    side: int,
    offsets: IndexArray,
) -> int:
    """For each point, a window that holds all the pixels that it can reach from a cell at (0, 0).

    A point with no window that is wide enough is left out, which counts it as costing nothing.
    """
    cos, sin, count = math.cos(heading), math.sin(heading), 0
    for i in range(len(points)):
        x, y, x_swing, y_swing = turned(points, i, cos, sin, half_turn)
        left, low = math.floor(x - x_swing), math.floor(y - y_swing)
        needed = side + 1 + max(math.floor(x + x_swing) - left, math.floor(y + y_swing) - low)
        if needed < len(_LEVEL_OF):
            offsets[count] = (_LEVEL_OF[needed] * tables.shape[1] + left) * tables.shape[2] + low
            count += 1
    return count


@inlined
def turned(
    points: FloatArray, i: int, cos: float, sin: float, half_turn: float
) -> tuple[float, float, float, float]:
    """A turned point, and how far a further turn of up to `half_turn` can move it along each axis.

    A turn by δ changes x by x (cos δ − 1) − y sin δ, where |sin δ| ≤ δ and 1 − cos δ ≤ δ² / 2.
    """
    x, y = cos * points[i, 0] - sin * points[i, 1], sin * points[i, 0] + cos * points[i, 1]
    bend = 0.5 * half_turn * half_turn
    return (
        x,
        y,
        half_turn * abs(y) + bend * abs(x) + SLACK,
        half_turn * abs(x) + bend * abs(y) + SLACK,
    )


@inlined
def _summed(flat: Bytes, offsets: IndexArray, count: int, corner: int, limit: int) -> int:
    """A window that starts outside its table holds FULL alone, so any entry is a bound for it."""
    total, last = 0, np.uint64(len(flat) - 1)
    for first in range(0, count, _STRIDE):
        for i in range(np.uint64(first), np.uint64(min(first + _STRIDE, count))):
            total += flat[min(np.uint64(corner + offsets[i]), last)]
        if total > limit:
            break
    return total

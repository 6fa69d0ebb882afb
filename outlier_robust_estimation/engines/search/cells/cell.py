"""Boxes of poses, and how far their poses move a point.

A cell's rotations are those of the quaternions (1, x, y, z) over a box within [−1, 1]³, applied
after one of four half turns. Every quaternion has a largest entry, so four boxes cover them all.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.pose import FloatArray
from ....kernels.compiled import inlined, leaf
from ....kernels.pairs import Motion
from ....kernels.vectors import (
    IDENTITY,
    Matrix,
    Real,
    Vector,
    absolute,
    add,
    add_scaled,
    dot,
    inner,
    norm,
    rotation_matrix,
    scale,
    transpose,
    vector_of,
)

HALF_TURNS = ((1.0, 1.0, 1.0), (1.0, -1.0, -1.0), (-1.0, 1.0, -1.0), (-1.0, -1.0, 1.0))
CELL_WIDTH = 16
"""A cell's five vectors and its part, as one row of an array."""
WHOLE = 1.0
PART = 6
"""A cell's sides are its three turns, its three shifts, and this."""

# float32's error in a residual, relative to the terms that make it up.
_POINT_ROUNDING = 1e-6
# float32's error in the sums over a block of matches, relative to their terms.
SUM_ROUNDING = 4e-5


class Cell(NamedTuple):
    half_turn: Vector
    """The diagonal of its matrix."""
    turn: Vector
    turn_half_width: Vector
    shift: Vector
    shift_half_width: Vector
    part: float
    """Of a model's further unknowns: WHOLE, or 2p and 2p + 1 for the halves of p."""


class Reach(NamedTuple):
    """Any pose of the cell is the centre, then a turn by θ about some n, then a shift."""

    turn: Matrix
    """The centre's rotation less the identity, which keeps float32 accurate near the estimate."""
    shift: Vector
    axes: Matrix
    """sin(θ) n is a combination of these rows, with coefficients in [−1, 1]."""
    half_width: Vector
    """Of the shift."""
    bend: Real
    """At least sin²(θ/2)."""
    error_per_length: Real
    error_per_scale: Real
    """With the line above, bounds the rounding error of a match's residual."""


@inlined
def centre_of(cell: Cell) -> Motion:
    x, y, z = cell.turn
    columns = transpose(rotation_matrix((1.0, x, y, z)))
    i, j, k = cell.half_turn
    rotation = transpose((scale(i, columns[0]), scale(j, columns[1]), scale(k, columns[2])))
    return Motion(rotation, cell.shift)


@inlined
def reach_of(cell: Cell) -> Reach:
    """With q₀ the centre, q q₀* / ‖q₀‖² = (κ, v) is affine in the box's coordinates.

    Then sin(θ) n = 2κv / (κ² + ‖v‖²), a multiple of v by at most 2/κ, and tan(θ/2) = ‖v‖/κ.
    """
    x, y, z = cell.turn
    half = scale(1.0 / (1.0 + x * x + y * y + z * z), cell.turn_half_width)
    least_kappa = 1.0 - dot(absolute(cell.turn), half)
    i, j, k = scale(2.0 / least_kappa, half)
    axes = (scale(i, (1.0, z, -y)), scale(j, (-z, 1.0, x)), scale(k, (y, -x, 1.0)))
    skew = abs(dot(axes[0], axes[1])) + abs(dot(axes[0], axes[2])) + abs(dot(axes[1], axes[2]))
    squared_tangent = 0.25 * (inner(axes, axes) + 2.0 * skew)
    bend = squared_tangent / (1.0 + squared_tangent)
    turn = add_scaled(centre_of(cell).rotation, -1.0, IDENTITY)
    swing = 4.0 * math.sqrt(squared_tangent) + 4.0 * bend
    return Reach(
        turn,
        cell.shift,
        axes,
        cell.shift_half_width,
        bend,
        _POINT_ROUNDING * math.sqrt(inner(turn, turn)) + SUM_ROUNDING * swing + 1e-14,
        _POINT_ROUNDING * norm(cell.shift) + SUM_ROUNDING * norm(cell.shift_half_width),
    )


@inlined
def travel_rates(reach: Reach) -> tuple[float, float]:
    """How far a residual moves, per ‖a‖/c and per 1/c. A turn moves a by 2 sin(θ/2) ‖a‖ or less."""
    return (
        2.0 * math.sqrt(reach.bend) + reach.error_per_length,
        norm(reach.half_width) + reach.error_per_scale,
    )


@inlined
def _single(a: Vector) -> Vector:
    return np.float32(a[0]), np.float32(a[1]), np.float32(a[2])


@inlined
def single_matrix(m: Matrix) -> Matrix:
    return _single(m[0]), _single(m[1]), _single(m[2])


@inlined
def in_single_precision(reach: Reach) -> Reach:
    return Reach(
        single_matrix(reach.turn),
        _single(reach.shift),
        single_matrix(reach.axes),
        _single(reach.half_width),
        np.float32(reach.bend),
        np.float32(reach.error_per_length),
        np.float32(reach.error_per_scale),
    )


@inlined
def aim_of(cell: Cell, squared_distance: float, width: float, wide: bool) -> float:
    """Where the cell's best pose may be, as a share of the way from its centre to the estimate."""
    if cell.half_turn[0] + cell.half_turn[1] < 2.0:
        return 0.0
    share = width / math.sqrt(squared_distance + 1e-30)
    share = share if share < 0.5 else 0.5
    return 0.55 * share if wide else share


@leaf
def cropped(cell: Cell, turn_rise: Vector, shift_rise: Vector, excess: float) -> tuple[Cell, float]:
    """The part of the cell where a plane is within `excess` of its top, and its share of the cell.

    The rises are the plane's, from the centre to each face. Those of the turns are overstated by
    a common factor, which does no harm while the turns must supply some of the height.
    """
    x, y, z = absolute(turn_rise)
    turn, turn_half_width, turn_share = _crop(
        cell.turn, cell.turn_half_width, turn_rise, excess if excess < x + y + z else np.inf
    )
    shift, shift_half_width, shift_share = _crop(
        cell.shift, cell.shift_half_width, shift_rise, excess
    )
    smaller = Cell(cell.half_turn, turn, turn_half_width, shift, shift_half_width, cell.part)
    return smaller, turn_share * shift_share


@inlined
def _crop(
    centre: Vector, half_width: Vector, rise: Vector, excess: float
) -> tuple[Vector, Vector, float]:
    i, j, k = _kept(rise[0], excess), _kept(rise[1], excess), _kept(rise[2], excess)
    cut = (half_width[0] * (1.0 - i), half_width[1] * (1.0 - j), half_width[2] * (1.0 - k))
    step = (
        math.copysign(cut[0], rise[0]),
        math.copysign(cut[1], rise[1]),
        math.copysign(cut[2], rise[2]),
    )
    return add(centre, step), add(half_width, scale(-1.0, cut)), i * j * k


@inlined
def _kept(rise: float, excess: float) -> float:
    """The floor keeps cells from becoming slivers, and covers the quotient's rounding."""
    return max(0.1, (0.5 + 1e-9) * excess / abs(rise)) if excess < 1.9 * abs(rise) else 1.0


@inlined
def half_of(cell: Cell, side: int, sign: float) -> Cell:
    turn, turn_half_width = _halve(cell.turn, cell.turn_half_width, side, sign)
    shift, shift_half_width = _halve(cell.shift, cell.shift_half_width, side - 3, sign)
    part = 2.0 * cell.part + (sign > 0.0) if side == PART else cell.part
    return Cell(cell.half_turn, turn, turn_half_width, shift, shift_half_width, part)


@inlined
def _halve(centre: Vector, half_width: Vector, axis: int, sign: float) -> tuple[Vector, Vector]:
    step = (
        0.5 * half_width[0] * (axis == 0),
        0.5 * half_width[1] * (axis == 1),
        0.5 * half_width[2] * (axis == 2),
    )
    return add(centre, scale(sign, step)), add(half_width, scale(-1.0, step))


@leaf
def cell_of(row: FloatArray) -> Cell:
    return Cell(
        vector_of(row),
        vector_of(row[3:]),
        vector_of(row[6:]),
        vector_of(row[9:]),
        vector_of(row[12:]),
        row[15],
    )


@leaf
def store_cell(cell: Cell, row: FloatArray) -> None:
    vectors, row[15] = cell[:5], cell.part
    for field in range(5):
        row[3 * field], row[3 * field + 1], row[3 * field + 2] = vectors[field]

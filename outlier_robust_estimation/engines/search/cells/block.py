"""A block of a cell's list, in the rows that the loops of a sweep pass on to each other."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiled import inlined
from ....kernels.vectors import (
    Integer,
    Matrix,
    Real,
    Vector,
    absolute,
    add,
    add_outer,
    apply,
    cross,
    dot,
    scale,
    subtract,
)
from .cell import Reach
from .lists import LENGTH, SCALE, Singles, triple

# Short enough for SUM_ROUNDING to cover two float32 sums in any order, and to fit `scratch`.
BLOCK = 256
_0, _1 = np.float32(0), np.float32(1)
NO_FORCE = (_0, _0, _0)


class Plane(NamedTuple):
    """value − ⟨moment, Q − I⟩ − force · τ, for a turn Q and a shift τ from the cell's centre."""

    value: Real
    force: Vector
    moment: Matrix


class View(NamedTuple):
    """One match, from a cell: s lies in [low, high], and is at least `middle` at the centre."""

    aimed: Real
    """The residual at the pose that is aimed at."""
    low: Real
    middle: Real
    high: Real


# Several short loops keep their values in registers, where one long loop would spill them.
TURNED, ALONG, RESIDUAL, LOW, MIDDLE, HIGH, SLOPE, AIMED = 0, 3, 6, 7, 8, 9, 10, 11


@inlined
def put(work: Singles, row: int, k: Integer, vector: Vector) -> None:
    work[row, k], work[row + 1, k], work[row + 2, k] = vector


@inlined
def aimed(error: Vector, offset: Vector, aim: Real) -> Vector:
    """The error this share of the way from the cell's centre to the estimate."""
    return add(error, scale(aim, subtract(offset, error)))


@inlined
def range_along(
    reach: Reach, arm: Vector, length: Real, inverse: Real, direction: Vector
) -> tuple[Real, Real, Real]:
    """How the cell moves a point along a vector no longer than 1: a drift, give or take a span.

    The third value bounds the rounding of any displacement, and is a part of the span.
    """
    # A turn moves it by sin θ n · (p × u) + (1 − cos θ) ((n · u)(n · p) − u · p),
    # and (n · u)(n · p) lies within ‖p‖/2 of (u · p)/2.
    x, y, z = absolute(apply(reach.axes, cross(arm, direction)))
    rounding = reach.error_per_length * length + reach.error_per_scale * inverse
    span = x + y + z + inverse * dot(reach.half_width, absolute(direction))
    return -reach.bend * dot(direction, arm), span + reach.bend * length + rounding, rounding


@inlined
def put_range(matches: Singles, start: np.uint64, k: Integer, reach: Reach, work: Singles) -> None:
    """LOW and HIGH, for a residual whose part along ALONG is MIDDLE at the centre."""
    arm, direction = triple(work, TURNED, k), triple(work, ALONG, k)
    length, inverse = matches[LENGTH, start + k], matches[SCALE, start + k]
    drift, span, rounding = range_along(reach, arm, length, inverse, direction)
    own = np.float32(1e-6) * work[RESIDUAL, k] + np.float32(1e-12)
    centre, span = work[MIDDLE, k] + drift, span + own
    high = positive(centre + span) + np.float32(1e-12)
    put(work, LOW, k, (centre - span, work[MIDDLE, k] - (rounding + own), high))


@inlined
def view_of(work: Singles, k: Integer) -> View:
    return View(work[AIMED, k], work[LOW, k], work[MIDDLE, k], work[HIGH, k])


@inlined
def plane_of_block(
    matches: Singles, start: np.uint64, count: np.uint64, work: Singles, value: Real
) -> Plane:
    force, moment = NO_FORCE, (NO_FORCE, NO_FORCE, NO_FORCE)
    for k in range(count):
        pull = scale(work[SLOPE, k], triple(work, ALONG, k))
        force = add(force, scale(matches[SCALE, start + k], pull))
        moment = add_outer(moment, pull, triple(work, TURNED, k))
    return Plane(value, force, moment)


@inlined
def positive(x: Real) -> Real:
    return x if x > _0 else _0

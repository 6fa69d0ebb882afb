"""From the sums of a sweep to the bound of its cell."""

import math
from typing import NamedTuple

import numpy as np

from ....kernels.compiled import inlined, leaf
from ....kernels.vectors import (
    IDENTITY,
    Vector,
    absolute,
    add,
    add_scaled,
    apply,
    inner,
    scale,
    torque,
    trace,
    transpose,
)
from .block import Plane
from .cell import Reach
from .lists import MatchList, Stack
from .sweep import Sums


class Verdict(NamedTuple):
    bound: float
    at_centre: float
    """The centre's score, up to rounding."""
    plane: Plane
    excess: float
    """How far the plane rises above the cutoff in the cell, at most."""
    surely_in: float
    surely_out: float
    """Residuals that stay below the first, or above the second, need not be looked at again."""


@inlined
def gain_verdict(sums: Sums, reach: Reach, constant: float, cutoff: float) -> Verdict:
    """Of a list with no settled matches."""
    top = constant + highest(sums.plane, reach)
    bound = min(constant + sums.separate, top)
    return Verdict(bound, constant + sums.at_centre, sums.plane, top - cutoff, 1.0, 1.0)


@leaf
def count_verdict(
    sums: Sums, stack: Stack, listed: MatchList, reach: Reach, quorum: int, cutoff: float
) -> Verdict:
    settled = listed.settled
    top = highest(sums.plane, reach)
    bound = settled.worth + np.floor(min(sums.separate, top))
    at_centre = settled.worth + sums.at_centre
    if quorum > 0:
        possible = held = 0
        for k in range(listed.length):
            possible += stack.least[k] <= 1.0
            held += stack.residual[k] <= 1.0
        bound = bound if settled.members + possible >= quorum else -np.inf
        at_centre = at_centre if settled.members + held >= quorum else 0.0
    # Counts are whole, so to beat the cutoff takes a whole one more.
    excess = settled.worth + top - np.floor(cutoff) - 1.0 + 1e-6
    return Verdict(bound, at_centre, sums.plane, excess, 1.0, 1.0)


@inlined
def rises(plane: Plane, reach: Reach) -> tuple[Vector, Vector]:
    """How much the plane gains from the centre to the upper face, along each turn and shift."""
    (x, y, z), (i, j, k) = plane.force, reach.half_width
    return scale(-1.0, apply(reach.axes, torque(plane.moment))), (-x * i, -y * j, -z * k)


@inlined
def highest(plane: Plane, reach: Reach) -> float:
    """A bound on the plane over the cell.

    With M the moment, a turn adds −sin θ n · torque(M) + (1 − cos θ)(tr M − nᵀMn), and nᵀMn is
    within √(2/3) ‖D‖ of tr M / 3, where D is M's symmetric part less its trace.
    """
    turn_rise, shift_rise = rises(plane, reach)
    x, y, z = add(absolute(turn_rise), absolute(shift_rise))
    total = trace(plane.moment)
    doubled = add_scaled(plane.moment, 1.0, transpose(plane.moment))
    doubled = add_scaled(doubled, -2.0 * total / 3.0, IDENTITY)
    curving = 2.0 * total / 3.0 + math.sqrt(inner(doubled, doubled) / 6.0)
    return plane.value + x + y + z + 2.0 * reach.bend * max(curving, 0.0)

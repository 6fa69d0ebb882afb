"""The bound of one cell, for each solver. Scores are maximised, so LTS scores minus its cost."""

import math
from typing import NamedTuple

import numpy as np

from ....core.goal import COUNT, GAIN, TRIMMED, Goal
from ....kernels.compiled import inlined, leaf
from ....kernels.vectors import (
    IDENTITY,
    ZERO,
    Matrix,
    Vector,
    absolute,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    inner,
    scale,
    times_transpose,
    torque,
    trace,
    transpose,
)
from .block import Plane
from .cell import Reach, travel_rates
from .lists import LENGTH, SCALE, MatchList, Settled, Singles, Stack, errors_at
from .sweep import Sums, sweep_count, sweep_gain, sweep_wide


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
def bound_cell(
    stack: Stack, listed: MatchList, reach: Reach, wide: bool, aim: float, goal: Goal, cutoff: float
) -> Verdict:
    """No pose in the cell scores above the bound. Work stops once it is down to `cutoff`.

    A merged list must be called `wide`. Any `aim` from 0 to 1/2 is valid.
    """
    if goal.kind == COUNT:
        return _bound_count(stack, listed, reach, goal.quorum, cutoff)
    if goal.kind == GAIN and wide and listed.settled.members == 0.0:
        plane = sweep_wide(stack, listed, reach, aim)
        top = highest(plane, reach)
        return Verdict(top, -np.inf, plane, top - cutoff, 0.0, 1.0)
    sums = sweep_gain(stack, listed, reach, 1.0, aim)
    if goal.kind == TRIMMED:
        return _bound_trimmed(stack, listed, reach, aim, goal.quorum, cutoff)
    return _with_settled(sums, listed.settled, reach, listed.settled.members, cutoff)


@leaf
def _bound_count(
    stack: Stack, listed: MatchList, reach: Reach, quorum: int, cutoff: float
) -> Verdict:
    sums, settled = sweep_count(stack, listed, reach), listed.settled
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


@leaf
def _bound_trimmed(
    stack: Stack, listed: MatchList, reach: Reach, aim: float, quorum: int, cutoff: float
) -> Verdict:
    """For any λ, the k smallest r² sum to at least kλ − Σ max(0, λ − r²)."""
    kept = quorum - int(listed.settled.members)
    last_in = separate = 0.0
    if kept > 0:
        _select(stack.least, listed.length, kept, stack.scratch)
        for k in range(kept):
            separate -= np.float64(stack.scratch[k]) * stack.scratch[k]
        if separate <= cutoff:
            return Verdict(separate, -np.inf, Plane(0.0, ZERO, IDENTITY), np.inf, 0.0, np.inf)
        last_in = _select(stack.residual, listed.length, kept, stack.scratch)
    # A residual of a given rank moves no further than the match that moves most.
    per_length, per_scale = travel_rates(reach)
    travel = 0.0
    for i in range(listed.start, listed.start + listed.length):
        travel = max(
            travel, per_length * stack.matches[LENGTH, i] + per_scale * stack.matches[SCALE, i]
        )
    first_out = last_in + 3.0 * travel
    for k in range(kept, listed.length if kept > 0 else 0):
        first_out = min(first_out, stack.scratch[k])
    travel += 3e-6 * first_out + 1e-12

    # Midway between the two, λ leaves every match decided in a small cell.
    limit = np.float64(np.float32(last_in * first_out))
    sums = sweep_gain(stack, listed, reach, limit, aim)
    verdict = _with_settled(sums, listed.settled, reach, -kept * limit, cutoff)
    surely_in, surely_out = (first_out - travel, last_in + travel) if kept > 0 else (0.0, -1.0)
    bound = min(verdict.bound, separate)
    return Verdict(bound, verdict.at_centre, verdict.plane, verdict.excess, surely_in, surely_out)


@leaf
def _select(values: Singles, length: int, rank: int, work: Singles) -> float:
    """Quickselect: leave the `rank` smallest values at the front of `work`; return the largest."""
    for k in range(length):
        work[k] = values[k]
    left, right = 0, length - 1
    while left < right:
        pivot, i, j = work[rank - 1], left, right
        while i <= j:
            while work[i] < pivot:
                i += 1
            while pivot < work[j]:
                j -= 1
            if i <= j:
                work[i], work[j] = work[j], work[i]
                i, j = i + 1, j - 1
        if j < rank - 1:
            left = i
        if rank - 1 < i:
            right = j
    return np.float64(work[rank - 1])


@leaf
def _with_settled(
    sums: Sums, settled: Settled, reach: Reach, constant: float, cutoff: float
) -> Verdict:
    """Bound constant + the list's score − the settled matches' cost.

    That cost is convex in (R, t), so it lies above each of its tangents. The tangent at the
    cell's best pose gives the least bound, and a guess at that pose comes close.
    """
    if settled.members == 0.0:
        top = constant + highest(sums.plane, reach)
        bound = min(constant + sums.separate, top)
        return Verdict(bound, constant + sums.at_centre, sums.plane, top - cutoff, 1.0, 1.0)
    tangent = _tangent(settled, reach, ZERO, ZERO)
    plane = _sum(sums.plane, tangent)
    top = highest(plane, reach)
    upper = min(sums.separate + min(highest(tangent, reach), 0.0), top)
    # The matches are stored in float32, so each residual is off by a little.
    error = (
        reach.error_per_length * math.sqrt(trace(settled.arm_arm))
        + reach.error_per_scale * math.sqrt(settled.scale_scale)
        + 2e-7 * math.sqrt(settled.offset_offset)
    )
    margin = 2.0 * error * (math.sqrt(settled.most_cost) + 2.0 * error)
    if constant + upper + margin > cutoff:
        turn, shift = _newton_step(plane, settled, reach)
        upper = min(upper, highest(_sum(sums.plane, _tangent(settled, reach, turn, shift)), reach))
    at_centre = constant + sums.at_centre + tangent.value
    excess = constant + top + margin - cutoff
    return Verdict(constant + upper + margin, at_centre, plane, excess, 1.0, 1.0)


@leaf
def _tangent(settled: Settled, reach: Reach, turn: Vector, shift: Vector) -> Plane:
    """A plane above minus the settled cost, touching it this far from the centre."""
    rotation = add_scaled(reach.turn, 1.0, IDENTITY)
    columns = transpose(rotation)
    step = transpose((cross(turn, columns[0]), cross(turn, columns[1]), cross(turn, columns[2])))
    linear, offset = add_scaled(reach.turn, 1.0, step), add(reach.shift, shift)
    cost, by_arm, by_scale = errors_at(settled, linear, offset)
    moment = times_transpose(by_arm, rotation)
    value = 2.0 * (inner(by_arm, step) + dot(by_scale, shift)) - cost
    return Plane(value, scale(2.0, by_scale), add_scaled(moment, 1.0, moment))


@leaf
def _newton_step(plane: Plane, settled: Settled, reach: Reach) -> tuple[Vector, Vector]:
    """Side by side, which is nearly exact along the inliers' principal axes."""
    to_source = transpose(add_scaled(reach.turn, 1.0, IDENTITY))
    twist = torque(plane.moment)
    turn = shift = ZERO
    for side in range(3):
        axis = apply(to_source, reach.axes[side])
        inertia = trace(settled.arm_arm) * dot(axis, axis) - dot(axis, apply(settled.arm_arm, axis))
        amount = -dot(twist, reach.axes[side]) / (2.0 * abs(inertia) + 1e-300)
        turn = add(turn, scale(_clip(amount, 1.0), reach.axes[side]))
        amount = -plane.force[side] / (2.0 * settled.scale_scale)
        shift = add(shift, scale(_clip(amount, reach.half_width[side]), IDENTITY[side]))
    return turn, shift


@inlined
def _clip(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))


@inlined
def _sum(first: Plane, second: Plane) -> Plane:
    moment: Matrix = add_scaled(first.moment, 1.0, second.moment)
    return Plane(first.value + second.value, add(first.force, second.force), moment)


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

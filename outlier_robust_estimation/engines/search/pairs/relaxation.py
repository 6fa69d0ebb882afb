"""The bound of one cell, on point pairs. Scores are maximised, so LTS scores minus its cost."""

import math

import numpy as np

from ....core.goal import COUNT, GAIN, TRIMMED, Goal
from ....kernels.compiled import inlined, leaf
from ....kernels.vectors import (
    IDENTITY,
    ZERO,
    Matrix,
    Vector,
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
from ..cells.block import Plane
from ..cells.cell import Reach, travel_rates
from ..cells.lists import LENGTH, SCALE, MatchList, Settled, Singles, Stack, errors_at
from ..cells.sweep import Sums, note_nothing, sweep_count, sweep_gain
from ..cells.verdict import Verdict, count_verdict, gain_verdict, highest
from .view import view_pairs
from .wide import sweep_wide


@inlined
def bound_cell(
    stack: Stack, listed: MatchList, reach: Reach, wide: bool, aim: float, goal: Goal, cutoff: float
) -> Verdict:
    """No pose in the cell scores above the bound. Work stops once it is down to `cutoff`.

    A merged list must be called `wide`. Any `aim` from 0 to 1/2 is valid.
    """
    if goal.kind == COUNT:
        sums = sweep_count(view_pairs, note_nothing, stack, listed, reach)
        return count_verdict(sums, stack, listed, reach, goal.quorum, cutoff)
    if goal.kind == GAIN and wide and listed.settled.members == 0.0:
        plane = sweep_wide(stack, listed, reach, aim)
        top = highest(plane, reach)
        return Verdict(top, -np.inf, plane, top - cutoff, 0.0, 1.0)
    sums = sweep_gain(view_pairs, note_nothing, stack, listed, reach, 1.0, aim)
    if goal.kind == TRIMMED:
        return _bound_trimmed(stack, listed, reach, aim, goal.quorum, cutoff)
    return _with_settled(sums, listed.settled, reach, listed.settled.members, cutoff)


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
    sums = sweep_gain(view_pairs, note_nothing, stack, listed, reach, limit, aim)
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
        return gain_verdict(sums, reach, constant, cutoff)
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

"""The bound of absolute pose on a box.

An inlier's angle has the sine ‖Px‖ / ‖x‖, where x is its point in the camera's frame and P
projects across its bearing. With ‖x‖ replaced by the most that the box allows, the squared sine
is bounded below by a convex quadratic in x, which the secants then weigh.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.goal import COUNT, Goal
from ...core.pose import FloatArray
from ...kernels.boxes import (
    CEILING,
    CENTRE,
    HALF,
    RESOLUTION,
    SCORE,
    SPLIT,
    TOO_SMALL,
    Turns,
    counted,
    most_by_turning,
    padded,
    secant,
    triple,
    turns_of,
)
from ...kernels.compiled import inlined, kernel, leaf
from ...kernels.pairs import SOURCE, TARGET, point
from ...kernels.vectors import (
    ZERO,
    ZERO_MATRIX,
    Vector,
    absolute,
    add,
    add_outer,
    apply,
    cross,
    dot,
    norm,
    scale,
    subtract,
    vector_of,
)

ACROSS, LEVER, UNIT, SQUARED_SECANT, WORTH, ROWS = 6, 12, 13, 14, 15, 16
"""After SOURCE and TARGET: two unit vectors across the bearing, ‖source‖, the factor that puts a
squared sine in units of the bound, 1 / cos² of the bound, and what the match counts for."""
_SWEEPS = 6
_LEAST_LENGTH = 1e-100
"""Every length is allowed this much error, so that no square that underflows can close a box."""


class Poses(NamedTuple):
    """The poses of a box."""

    turns: Turns
    shift: Vector
    half: Vector


class Survey(NamedTuple):
    """Sums over the matches that can be inliers somewhere in a box."""

    possible: float
    possible_worth: float
    hopeful: float
    """The gain, if each match had its own best pose."""
    constant: float
    cost: float
    """The secants' sum at the centre is `constant` less this."""
    score: float
    """At the centre: the gain, or the inliers' worth."""
    inliers: float
    lever: float
    sway: Vector
    """How far a unit turn, and a unit shift along each axis, move the residuals."""


@kernel
def tighten(
    data: FloatArray,
    bases: FloatArray,
    ball: FloatArray,
    rounding: float,
    goal: Goal,
    cutoff: float,
    boxes: FloatArray,
) -> None:
    weights, system = np.empty(data.shape[1]), np.empty((7, 7))
    for box in boxes:
        half = add(triple(box, HALF + 3), (rounding, rounding, rounding))
        poses = Poses(turns_of(box, bases), triple(box, CENTRE + 3), half)
        offset = vector_of(ball)
        beyond = norm(add(apply(poses.turns.rotation, offset), poses.shift)) - ball[3]
        travel = 2.0 * poses.turns.sine * norm(offset) + norm(half)
        if beyond > 1.000001 * travel + 1e-12 * ball[3] + _LEAST_LENGTH:
            box[CEILING] = box[SCORE] = 0.0  # No camera of the box is in the region.
            continue
        survey = _survey(data, poses, goal.kind, weights)
        ceiling = _as_score(goal, survey, math.inf)
        if ceiling > cutoff >= _as_score(goal, survey, survey.constant - survey.cost):
            least = _least_cost(data, poses, weights, system)
            relaxed = padded(survey.constant - least, survey.constant + survey.cost)
            ceiling = _as_score(goal, survey, relaxed)
        # Overflow gives NaN, which must not lower the ceiling.
        if ceiling < box[CEILING] and survey.cost < math.inf:
            box[CEILING] = ceiling
        short = goal.kind == COUNT and survey.inliers < goal.quorum
        box[SCORE] = 0.0 if short or beyond > 0.0 else survey.score
        box[SPLIT] = _widest_axis(box, survey, rounding)


@inlined
def _as_score(goal: Goal, survey: Survey, relaxed: float) -> float:
    if goal.kind == COUNT:
        inliers = relaxed if relaxed < survey.possible else survey.possible
        return counted(goal, inliers, survey.possible_worth)
    hopeful = padded(survey.hopeful, survey.possible)
    return relaxed if relaxed < hopeful else hopeful


@inlined
def _widest_axis(box: FloatArray, survey: Survey, rounding: float) -> float:
    widest, most = TOO_SMALL, RESOLUTION * survey.possible
    for axis in range(6):
        half = box[HALF + axis]
        effect = half * (survey.lever if axis < 3 else survey.sway[axis - 3])
        floor = 1e-14 if axis < 3 else rounding + 1e-14 * abs(box[CENTRE + axis])
        if effect > most and half > floor:
            widest, most = float(axis), effect
    return widest


@leaf
def _survey(data: FloatArray, poses: Poses, kind: int, weights: FloatArray) -> Survey:
    """Also writes the weight of each ‖Px‖² in the secants' sum."""
    sine, half = poses.turns.sine, poses.half
    slack = 1e-7 * norm(half) + 1e-14 * norm(poses.shift) + _LEAST_LENGTH
    possible = possible_worth = hopeful = constant = cost = score = inliers = lever = 0.0
    sway = ZERO
    for i in range(len(weights)):
        arm, bearing = apply(poses.turns.rotation, point(data, SOURCE, i)), point(data, TARGET, i)
        x, length = add(arm, poses.shift), data[LEVER, i]
        along = dot(bearing, x)
        across = subtract(x, scale(along, bearing))
        off = norm(across)

        # How far the box can move the point along its bearing, and across it.
        turned = (2.0 * sine + 1e-14) * length + slack
        shares = (half[0] * bearing[0], half[1] * bearing[1], half[2] * bearing[2])
        lengthwise = dot(half, absolute(bearing))
        crosswise = dot(half, half) + lengthwise * lengthwise - 2.0 * dot(shares, shares)
        deepest = along + turned + lengthwise
        widest = off + turned + math.sqrt(max(crosswise, 0.0))
        # ‖Px‖ is at least its part along the centre's own direction.
        outward = scale(1.0 / max(off, 1e-300), across)
        swing = 2.0 * sine * norm(cross(arm, outward)) + sine * sine * (length + dot(arm, outward))
        inward = min(swing + 1e-14 * length + slack, turned) + dot(half, absolute(outward))
        nearest = max(off - inward, 0.0)

        farthest = deepest * deepest
        unit = data[UNIT, i] / min(farthest + widest * widest, farthest * data[SQUARED_SECANT, i])
        low, middle = nearest * nearest * unit, off * off * unit
        out = (deepest <= 0.0) | (low > 1.0)
        offset, weight = secant(kind, low, middle, widest * widest * unit, 1.0)
        weights[i] = 0.0 if out else weight * unit
        possible += 0.0 if out else 1.0
        possible_worth += 0.0 if out else data[WORTH, i]
        hopeful += 0.0 if out else 1.0 - low
        constant += 0.0 if out else offset
        cost += 0.0 if out else weight * middle

        squared = off * off * data[UNIT, i] / dot(x, x)
        held = (along > 0.0) & (squared <= 1.0)
        inliers += 1.0 if held else 0.0
        score += (data[WORTH, i] if kind == COUNT else 1.0 - squared) if held else 0.0
        pace = 0.0 if out else math.sqrt(unit)
        lever += 2.0 * pace * length
        b0, b1, b2 = absolute(bearing)
        # A shift along the bearing changes the distance, and so the sine's divisor.
        stretch = 0.0 if out else 1.0 / deepest
        sway = add(
            sway,
            add(scale(pace, (max(b1, b2), max(b0, b2), max(b0, b1))), (stretch, stretch, stretch)),
        )
    return Survey(possible, possible_worth, hopeful, constant, cost, score, inliers, lever, sway)


@leaf
def _least_cost(data: FloatArray, poses: Poses, weights: FloatArray, system: FloatArray) -> float:
    """A lower bound on Σ w ‖Px‖² over the box.

    e² ≥ 2ye − y² for any y, which leaves a sum that is linear in the pose. The errors at the
    linearised optimum are the best y, but the bound holds however poorly they are found.
    """
    turn, shift = _linearised_optimum(data, poses, weights, system)
    value = size = 0.0
    force, moment = ZERO, ZERO_MATRIX
    for i in range(len(weights)):
        arm, bearing = apply(poses.turns.rotation, point(data, SOURCE, i)), point(data, TARGET, i)
        x = add(arm, poses.shift)
        guess = add(add(x, shift), cross(turn, arm))
        y = subtract(guess, scale(dot(guess, bearing), bearing))
        value += weights[i] * dot(y, subtract(scale(2.0, x), y))
        size += weights[i] * (dot(x, x) + dot(guess, guess) + dot(arm, arm))
        force = add(force, scale(weights[i], y))
        moment = add_outer(moment, scale(-weights[i], y), arm)
    fall = dot(absolute(force), poses.half) + most_by_turning(poses.turns, moment)
    return value - 2.0 * (1.0 + 1e-12) * fall - 4e-15 * size


@inlined
def _linearised_optimum(
    data: FloatArray, poses: Poses, weights: FloatArray, system: FloatArray
) -> tuple[Vector, Vector]:
    """A rotation vector and a shift, by coordinate descent within the box."""
    v = poses.turns.centre
    rate = 2.0 / (1.0 + dot(v, v))
    turning = coupling = sliding = ZERO_MATRIX
    twist = force = ZERO
    for first in (ACROSS, ACROSS + 3):
        for i in range(len(weights)):
            arm, axis = apply(poses.turns.rotation, point(data, SOURCE, i)), point(data, first, i)
            moment = cross(arm, axis)
            by_v = scale(rate, add(moment, cross(moment, v)))
            weighted, error = scale(weights[i], by_v), dot(axis, add(arm, poses.shift))
            turning, coupling = (
                add_outer(turning, weighted, by_v),
                add_outer(coupling, weighted, axis),
            )
            sliding = add_outer(sliding, scale(weights[i], axis), axis)
            twist, force = (
                add(twist, scale(error, weighted)),
                add(force, scale(weights[i] * error, axis)),
            )
    for a in range(3):
        system[a, 6], system[a + 3, 6] = twist[a], force[a]
        system[6, a] = system[6, a + 3] = 0.0
        for b in range(3):
            system[a, b], system[a + 3, b + 3] = turning[a][b], sliding[a][b]
            system[a, b + 3] = system[b + 3, a] = coupling[a][b]
    _descend_in_box(system, (*poses.turns.half, *poses.half))
    step = triple(system[6], 0)
    return scale(rate, add(step, cross(v, step))), triple(system[6], 3)


@inlined
def _descend_in_box(system: FloatArray, halves: tuple[float, ...]) -> None:
    """The last column is the gradient, and the last row becomes the step."""
    for _ in range(_SWEEPS):
        for a in range(6):
            wanted = system[6, a] - system[a, 6] / (system[a, a] + 1e-300)
            change = max(-halves[a], min(halves[a], wanted)) - system[6, a]
            system[6, a] += change
            for b in range(6):
                system[b, 6] += change * system[a, b]

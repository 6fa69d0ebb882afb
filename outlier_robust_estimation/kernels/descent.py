"""Levenberg–Marquardt over a rigid motion, for models with no closed-form fit.

A step (u, θ) moves a transformed point p to p + u + θ × (p − pivot). A `system` is 7 × 7: the
upper triangle of Σ w (J, e)ᵀ(J, e), and so holds JᵀJ, the gradient and the cost.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray
from .compiled import inlined, leaf, routine
from .pairs import SOURCE, Motion, motion_of, moved, point, store_motion
from .vectors import (
    ZERO,
    Integer,
    Vector,
    add,
    apply,
    cross,
    rotation_matrix,
    scale,
    subtract,
    times_transpose,
    transpose,
)

AddMatch = Callable[[FloatArray, int, float, Vector, Vector, FloatArray], None]
"""Adds a match to a system, given its weight, its moved source, and that point less the pivot."""


class Descent(NamedTuple):
    motion: Motion
    system: FloatArray
    pivot: Vector
    """Of the system: the weighted centre of the moved sources."""


@inlined
def clear_system(system: FloatArray) -> None:
    for a in range(7):
        for b in range(7):
            system[a, b] = 0.0


@inlined
def add_equation(
    system: FloatArray, weight: float, direction: Vector, arm: Vector, error: float
) -> None:
    """A residual `error` that grows by direction · (the point's displacement)."""
    row = (*direction, *cross(arm, direction), error)
    for a in range(7):
        for b in range(a, 7):
            system[a, b] += weight * row[a] * row[b]


@leaf
def _weighted_centre(data: FloatArray, weights: FloatArray) -> Vector:
    total, centre = 0.0, ZERO
    for i in range(len(weights)):
        if weights[i] > 0.0:
            total += weights[i]
            centre = add(centre, scale(weights[i], point(data, SOURCE, i)))
    return scale(1.0 / total, centre) if total > 0.0 else centre


@leaf
def _build_system(
    add_match: AddMatch,
    data: FloatArray,
    weights: FloatArray,
    motion: Motion,
    pivot: Vector,
    system: FloatArray,
) -> None:
    clear_system(system)
    for i in range(len(weights)):
        if weights[i] > 0.0:
            p = moved(motion, point(data, SOURCE, i))
            add_match(data, i, weights[i], p, subtract(p, pivot), system)


@routine
def descend(
    add_match: AddMatch, data: FloatArray, weights: FloatArray, motion: Motion, rounds: Integer
) -> Descent:
    """To a motion that costs no more than the given one."""
    system, trial, work = np.empty((7, 7)), np.empty((7, 7)), np.empty((7, 7))
    centre = _weighted_centre(data, weights)
    _build_system(add_match, data, weights, motion, moved(motion, centre), system)
    damping = 1e-8
    for _ in range(rounds):
        shift, turn, promised = damped_step(system, damping, work)
        if not promised > 1e-11 * (1.0 + system[6, 6]):
            break
        pivot, tried = add(moved(motion, centre), shift), stepped(motion, centre, shift, turn)
        _build_system(add_match, data, weights, tried, pivot, trial)
        if trial[6, 6] < system[6, 6]:
            motion, damping = tried, max(0.1 * damping, 1e-8)
            system, trial = trial, system
        else:
            damping = max(10.0 * damping, 1e-3)
    return Descent(motion, system, moved(motion, centre))


@routine
def descend_in_place(
    add_match: AddMatch, data: FloatArray, weights: FloatArray, state: FloatArray, rounds: int
) -> tuple[FloatArray, Vector]:
    """Move `state`, and return its system and pivot. With no rounds, this only linearises."""
    descent = descend(add_match, data, weights, motion_of(state), rounds)
    store_motion(descent.motion, state)
    return descent.system, descent.pivot


@leaf
def stepped(motion: Motion, centre: Vector, shift: Vector, turn: Vector) -> Motion:
    """The turn is about the source point `centre`."""
    rotation = rotation_matrix((1.0, 0.5 * turn[0], 0.5 * turn[1], 0.5 * turn[2]))
    rotation = times_transpose(rotation, transpose(motion.rotation))
    pivot = add(moved(motion, centre), shift)
    return Motion(rotation, subtract(pivot, apply(rotation, centre)))


@leaf
def damped_step(
    system: FloatArray, damping: float, work: FloatArray
) -> tuple[Vector, Vector, float]:
    """u, θ and the fall in cost that they promise. A direction that nothing holds stays put."""
    for a in range(6):
        for b in range(a, 7):
            work[a, b] = system[a, b]
        k = a - a % 3
        block = system[k, k] + system[k + 1, k + 1] + system[k + 2, k + 2]
        work[a, a] += damping * (system[a, a] + 1e-3 * block) + 1e-300
    for a in range(6):
        for b in range(a + 1, 6):
            factor = work[a, b] / work[a, a]
            for c in range(b, 7):
                work[b, c] -= factor * work[a, c]
    step, promised = work[6], 0.0
    for a in range(5, -1, -1):
        total = -work[a, 6]
        for b in range(a + 1, 6):
            total -= work[a, b] * step[b]
        step[a] = total / work[a, a]
        promised -= step[a] * system[a, 6]
    return (step[0], step[1], step[2]), (step[3], step[4], step[5]), promised

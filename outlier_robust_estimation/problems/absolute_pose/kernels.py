"""The kernels of absolute pose. TARGET holds unit bearings, and BOUND angles.

A state's fourth row is the ball that the camera must lie in: its centre, then its radius.
"""

import math

import numpy as np

from ...core.pose import FloatArray
from ...kernels.compiled import inlined, kernel, leaf
from ...kernels.consensus import Order, draw_until_better, rough_gain
from ...kernels.descent import add_equation, descend_in_place
from ...kernels.pairs import SOURCE, TARGET, WEIGHT, motion_of, moved, point
from ...kernels.random import Generator
from ...kernels.vectors import Vector, cross, dot, norm, scale
from .p3p import solve_p3p


@inlined
def angle_to(bearing: Vector, p: Vector) -> float:
    """A point at the camera's centre is seen along no bearing."""
    across, along = norm(cross(bearing, p)), dot(bearing, p)
    if along > 0.0:
        return math.atan(across / along)
    return math.pi - math.atan(across / -along) if along < 0.0 else 0.5 * math.pi


@kernel
def squared_residuals(data: FloatArray, state: FloatArray) -> FloatArray:
    motion = motion_of(state)
    squared = np.empty(data.shape[1])
    for i in range(len(squared)):
        angle = angle_to(point(data, TARGET, i), moved(motion, point(data, SOURCE, i)))
        squared[i] = angle * angle * data[WEIGHT, i]
    return squared


@leaf
def _add_match(
    data: FloatArray, i: int, weight: float, p: Vector, arm: Vector, system: FloatArray
) -> None:
    """One equation along the arc from the bearing to the point, and one across it."""
    bearing, distance = point(data, TARGET, i), norm(p)
    normal = cross(bearing, p)
    if not norm(normal) > 1e-12 * distance:
        normal = cross(bearing, (0.0, 1.0, 0.0) if abs(bearing[0]) > 0.5 else (1.0, 0.0, 0.0))
    across = scale(1.0 / (norm(normal) * distance), normal)
    along = scale(1.0 / distance, cross(across, p))
    add_equation(system, weight * data[WEIGHT, i], along, arm, angle_to(bearing, p))
    add_equation(system, weight * data[WEIGHT, i], across, arm, 0.0)


@kernel
def fit(
    data: FloatArray, weights: FloatArray, state: FloatArray, rounds: int
) -> tuple[FloatArray, Vector]:
    return descend_in_place(_add_match, data, weights, state, rounds)


@leaf
def _solve(sample: FloatArray, _random: Generator, states: FloatArray) -> int:
    return solve_p3p(sample, states)


@leaf
def _score(data: FloatArray, start: int, end: int, state: FloatArray) -> float:
    motion = motion_of(state)
    if norm(moved(motion, (state[3, 0], state[3, 1], state[3, 2]))) > state[3, 3]:
        return 0.0
    gain = 0.0
    for i in range(np.uint64(start), np.uint64(end)):
        p = moved(motion, point(data, SOURCE, i))
        along, squared_distance = dot(p, point(data, TARGET, i)), dot(p, p)
        squared_sine = 1.0 - along * along / squared_distance
        gain += rough_gain(squared_sine * data[WEIGHT, i]) if along > 0.0 else 0.0
    return gain


@kernel
def draw(data: FloatArray, order: Order, state: FloatArray) -> tuple[int, float]:
    return draw_until_better(_solve, _score, data, order, state)

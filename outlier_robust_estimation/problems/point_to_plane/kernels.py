"""The kernels of point-to-plane registration. The unit normals take three rows from NORMAL."""

import numpy as np

from ...core.pose import FloatArray
from ...kernels.compiled import inlined, kernel, leaf, routine
from ...kernels.consensus import Order, draw_until_better, rough_gain
from ...kernels.descent import add_equation, descend, descend_in_place
from ...kernels.pairs import (
    ROWS,
    SOURCE,
    TARGET,
    WEIGHT,
    Motion,
    motion_of,
    moved,
    point,
    store_motion,
)
from ...kernels.random import Generator, below
from ...kernels.vectors import (
    IDENTITY,
    Integer,
    Vector,
    apply,
    dot,
    subtract,
    times_transpose,
    triangle_frame,
)

NORMAL = ROWS
_SAMPLE_ROUNDS = 7


@inlined
def _height(data: FloatArray, i: Integer, p: Vector) -> float:
    return dot(point(data, NORMAL, i), subtract(p, point(data, TARGET, i)))


@inlined
def _squared_residual(data: FloatArray, i: Integer, motion: Motion) -> float:
    return _height(data, i, moved(motion, point(data, SOURCE, i))) ** 2 * data[WEIGHT, i]


@kernel
def squared_residuals(data: FloatArray, state: FloatArray) -> FloatArray:
    motion, squared = motion_of(state), np.empty(data.shape[1])
    for i in range(len(squared)):
        squared[i] = _squared_residual(data, i, motion)
    return squared


@leaf
def _add_match(
    data: FloatArray, i: int, weight: float, p: Vector, arm: Vector, system: FloatArray
) -> None:
    add_equation(system, weight * data[WEIGHT, i], point(data, NORMAL, i), arm, _height(data, i, p))


@kernel
def fit(
    data: FloatArray, weights: FloatArray, state: FloatArray, rounds: int
) -> tuple[FloatArray, Vector]:
    return descend_in_place(_add_match, data, weights, state, rounds)


@routine
def _solve(sample: FloatArray, random: Generator, states: FloatArray) -> int:
    """Three matches taken as point pairs, and a descent on all six from there or from no turn."""
    last = sample.shape[1] - 1
    j, k = min(1, last), min(2, last)
    a, b = point(sample, SOURCE, 0), point(sample, TARGET, 0)
    rotation = times_transpose(
        triangle_frame(b, point(sample, TARGET, j), point(sample, TARGET, k)),
        triangle_frame(a, point(sample, SOURCE, j), point(sample, SOURCE, k)),
    )
    store_motion(Motion(rotation, subtract(b, apply(rotation, a))), states[0])
    if below(random, 4) == 0:
        rotation = IDENTITY
    start = Motion(rotation, subtract(b, apply(rotation, a)))
    fitted = descend(_add_match, sample, np.ones(last + 1), start, np.int64(_SAMPLE_ROUNDS))
    store_motion(fitted.motion, states[1])
    return 2


@leaf
def _score(data: FloatArray, start: int, end: int, state: FloatArray) -> float:
    motion, gain = motion_of(state), 0.0
    for i in range(np.uint64(start), np.uint64(end)):
        gain += rough_gain(_squared_residual(data, i, motion))
    return gain


@kernel
def draw(data: FloatArray, order: Order, state: FloatArray) -> tuple[int, float]:
    return draw_until_better(_solve, _score, data, order, state)

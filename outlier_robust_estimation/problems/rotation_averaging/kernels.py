"""The kernels of rotation averaging. The measured matrices take nine rows from MATRIX."""

import numpy as np

from ...core.pose import FloatArray
from ...kernels.compiled import inlined, kernel, leaf
from ...kernels.consensus import Order, draw_until_better, rough_gain
from ...kernels.pairs import ROWS, TURNING, WEIGHT, Moments, Motion, best_fit, point, store_motion
from ...kernels.random import Generator
from ...kernels.vectors import ZERO, ZERO_MATRIX, Integer, Matrix, add_scaled, inner, matrix_of

MATRIX = ROWS


@inlined
def measured(data: FloatArray, i: Integer) -> Matrix:
    return point(data, MATRIX, i), point(data, MATRIX + 3, i), point(data, MATRIX + 6, i)


@inlined
def squared_chord(data: FloatArray, i: Integer, rotation: Matrix) -> float:
    error = add_scaled(rotation, -1.0, measured(data, i))
    return inner(error, error)


@kernel
def squared_residuals(data: FloatArray, state: FloatArray) -> FloatArray:
    rotation, squared = matrix_of(state), np.empty(data.shape[1])
    for i in range(len(squared)):
        squared[i] = squared_chord(data, i, rotation) * data[WEIGHT, i]
    return squared


@kernel
def fit(data: FloatArray, weights: FloatArray, state: FloatArray, _rounds: int) -> None:
    """The chordal mean: the rotation nearest to the weighted sum."""
    total = ZERO_MATRIX
    for i in range(len(weights)):
        total = add_scaled(total, weights[i] * data[WEIGHT, i], measured(data, i))
    store_motion(best_fit(Moments(1.0, ZERO, ZERO, total), TURNING), state)


@leaf
def _solve(sample: FloatArray, _random: Generator, states: FloatArray) -> int:
    store_motion(Motion(measured(sample, 0), ZERO), states[0])
    return 1


@leaf
def _score(data: FloatArray, start: int, end: int, state: FloatArray) -> float:
    rotation, gain = matrix_of(state), 0.0
    for i in range(np.uint64(start), np.uint64(end)):
        gain += rough_gain(squared_chord(data, i, rotation) * data[WEIGHT, i])
    return gain


@kernel
def draw(data: FloatArray, order: Order, state: FloatArray) -> tuple[int, float]:
    return draw_until_better(_solve, _score, data, order, state)

"""The kernels of category-level pose.

SOURCE holds the mean shape. From row SHAPES, each shape takes three rows: its offset from the
mean. A state's fourth row holds the shapes' coefficients.
"""

import numpy as np

from ...core.pose import FloatArray
from ...kernels.compiled import inlined, kernel, leaf, routine
from ...kernels.consensus import Order, draw_until_better, rough_gain
from ...kernels.pairs import (
    BOUND,
    ROWS,
    SOURCE,
    TARGET,
    TURNING,
    WEIGHT,
    Moments,
    Motion,
    best_fit,
    motion_of,
    moved,
    point,
    store_motion,
)
from ...kernels.random import Generator
from ...kernels.vectors import (
    ZERO,
    ZERO_MATRIX,
    Integer,
    Vector,
    add,
    add_scaled,
    apply,
    dot,
    inner,
    matrix_of,
    norm,
    scale,
    subtract,
    vector_of,
)

SHAPES = ROWS
_SAMPLE_ROUNDS = 5


@inlined
def _shape_count(data: FloatArray) -> int:
    return (data.shape[0] - SHAPES) // 3


@inlined
def _keypoint(data: FloatArray, shape: int, i: Integer) -> Vector:
    return add(point(data, SOURCE, i), point(data, SHAPES + 3 * shape, i))


@inlined
def _squared_residual(data: FloatArray, i: Integer, motion: Motion, state: FloatArray) -> float:
    blend = point(data, SOURCE, i)
    for shape in range(_shape_count(data)):
        blend = add(blend, scale(state[3, shape], point(data, SHAPES + 3 * shape, i)))
    error = subtract(moved(motion, blend), point(data, TARGET, i))
    return dot(error, error) * data[WEIGHT, i]


@kernel
def squared_residuals(data: FloatArray, state: FloatArray) -> FloatArray:
    motion, squared = motion_of(state), np.empty(data.shape[1])
    for i in range(len(squared)):
        squared[i] = _squared_residual(data, i, motion, state)
    return squared


@routine
def _centred_moments(
    data: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each shape's centre, with the targets' last; Σw sₖ·sₗ; and Σw b sₖᵀ, about those centres."""
    count = _shape_count(data)
    centres, arms = np.zeros((count + 1, 3)), np.empty((count + 1, 3))
    gram, crosses = np.zeros((count, count)), np.zeros((count, 3, 3))
    total = 0.0
    for i in range(len(weights)):
        weight = weights[i] * data[WEIGHT, i]
        if not weight > 0.0:
            continue
        # Welford's update: the moments stay centred, so nothing cancels.
        share = weight / (total + weight)
        spread = total * share
        total += weight
        for k in range(count + 1):
            p = _keypoint(data, k, i) if k < count else point(data, TARGET, i)
            for axis in range(3):
                arms[k, axis] = p[axis] - centres[k, axis]
                centres[k, axis] += share * arms[k, axis]
        for k in range(count):
            arm = scale(spread, vector_of(arms[k]))
            for other in range(k + 1):
                gram[k, other] += dot(arm, vector_of(arms[other]))
            for row in range(3):
                for column in range(3):
                    crosses[k, row, column] += arms[count, row] * arm[column]
    for k in range(count):
        for other in range(k):
            gram[other, k] = gram[k, other]
    return centres, gram, crosses


@leaf
def _descend_on_simplex(gram: FloatArray, slopes: FloatArray, mix: FloatArray) -> float:
    """Shift weight from the steepest shape to the flattest. Returns the fall in cost.

    `slopes` is half the cost's gradient, and is kept up to date.
    """
    count, fall = len(slopes), 0.0
    for _ in range(8 * count):
        giver, taker = -1, 0
        for k in range(count):
            if mix[k] > 0.0 and (giver < 0 or slopes[k] > slopes[giver]):
                giver = k
            if slopes[k] < slopes[taker]:
                taker = k
        slope = slopes[giver] - slopes[taker]
        curvature = gram[giver, giver] + gram[taker, taker] - 2.0 * gram[giver, taker]
        if not (slope > 1e-9 and curvature > 0.0):
            break
        amount = min(mix[giver], slope / curvature)
        mix[giver] -= amount
        mix[taker] += amount
        fall += amount * (2.0 * slope - amount * curvature)
        for k in range(count):
            slopes[k] += amount * (gram[taker, k] - gram[giver, k])
    return fall


@routine
def _alternate(data: FloatArray, weights: FloatArray, state: FloatArray, rounds: Integer) -> None:
    """The best rotation for the shape, in closed form, then a better shape for that rotation."""
    centres, gram, crosses = _centred_moments(data, weights)
    count, mix, rotation = len(gram), state[3], matrix_of(state)
    slopes = np.empty(count)
    for _ in range(rounds):
        blend = ZERO_MATRIX
        for k in range(count):
            blend = add_scaled(blend, mix[k], matrix_of(crosses[k]))
        rotation = best_fit(Moments(1.0, ZERO, ZERO, blend), TURNING).rotation
        for k in range(count):
            slopes[k] = -inner(rotation, matrix_of(crosses[k]))
            for other in range(count):
                slopes[k] += gram[k, other] * mix[other]
        if _descend_on_simplex(gram, slopes, mix) < 1e-9:
            break
    centre = ZERO
    for k in range(count):
        centre = add(centre, scale(mix[k], vector_of(centres[k])))
    shift = subtract(vector_of(centres[count]), apply(rotation, centre))
    store_motion(Motion(rotation, shift), state)


@kernel
def fit(data: FloatArray, weights: FloatArray, state: FloatArray, rounds: int) -> None:
    _alternate(data, weights, state, 4 * rounds)


@leaf
def _can_agree(data: FloatArray, i: int, j: int) -> bool:
    """Over the simplex, two keypoints' distance is convex, and at least its part along any axis."""
    axis = subtract(point(data, SOURCE, i), point(data, SOURCE, j))
    axis = scale(1.0 / max(norm(axis), 1e-300), axis)
    shortest, longest = np.inf, 0.0
    for shape in range(_shape_count(data)):
        side = subtract(_keypoint(data, shape, i), _keypoint(data, shape, j))
        shortest, longest = min(shortest, dot(axis, side)), max(longest, norm(side))
    seen = norm(subtract(point(data, TARGET, i), point(data, TARGET, j)))
    slack = data[BOUND, i] + data[BOUND, j]
    return shortest - slack <= seen <= longest + slack


@routine
def _solve(sample: FloatArray, _random: Generator, states: FloatArray) -> int:
    size, count = sample.shape[1], _shape_count(sample)
    for i in range(size):
        for j in range(i):
            if not _can_agree(sample, i, j):
                return 0
    for shape in range(count):
        states[0, 3, shape] = 1.0 / count
    _alternate(sample, np.ones(size), states[0], np.int64(_SAMPLE_ROUNDS))
    return 1


@leaf
def _score(data: FloatArray, start: int, end: int, state: FloatArray) -> float:
    motion, gain = motion_of(state), 0.0
    for i in range(np.uint64(start), np.uint64(end)):
        gain += rough_gain(_squared_residual(data, i, motion, state))
    return gain


@kernel
def draw(data: FloatArray, order: Order, state: FloatArray) -> tuple[int, float]:
    return draw_until_better(_solve, _score, data, order, state)

"""Point pairs packed for vector loops, and their closed-form weighted fit.

A packed array has one column per match, and the rows named below.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Mask
from .compiled import inlined, kernel, leaf, routine
from .eigen import diagonalise
from .vectors import (
    IDENTITY,
    ZERO,
    ZERO_MATRIX,
    Integer,
    Matrix,
    Vector,
    add,
    add_outer,
    add_scaled,
    apply,
    array_of,
    cross,
    dot,
    matrix_of,
    rotation_matrix,
    scale,
    subtract,
    times_transpose,
    torque,
    trace,
    transpose,
    vector_of,
)

SOURCE, TARGET, BOUND, WEIGHT, ROWS = 0, 3, 6, 7, 8
"""The points take three rows each. WEIGHT is 1 / BOUND²."""
TURNING, RIGID, UPRIGHT = range(3)
"""A pose's freedom: any rotation alone; with any translation; or that with turns about z alone."""


class Motion(NamedTuple):
    """A pose inside a kernel. Python sees it as the 3×4 array [R | t]."""

    rotation: Matrix
    translation: Vector


class Moments(NamedTuple):
    """Σw, Σw a, Σw b and Σw b aᵀ, over sources a and targets b."""

    weight: float
    source: Vector
    target: Vector
    cross: Matrix


@kernel
def pack(
    source: FloatArray,
    target: FloatArray,
    bound: FloatArray,
    used: Mask,
    origins: FloatArray,
    unit: float,
) -> FloatArray:
    """The used matches in this unit, with sources and targets from their own row of `origins`."""
    count = 0
    for i in range(len(used)):
        count += used[i]
    pairs = np.empty((ROWS, count))
    column = 0
    for i in range(len(used)):
        if used[i]:
            for axis in range(3):
                pairs[SOURCE + axis, column] = (source[i, axis] - origins[0, axis]) / unit
                pairs[TARGET + axis, column] = (target[i, axis] - origins[1, axis]) / unit
            pairs[BOUND, column] = bound[i] / unit
            pairs[WEIGHT, column] = (unit / bound[i]) * (unit / bound[i])
            column += 1
    return pairs


@inlined
def point(pairs: FloatArray, row: int, i: Integer) -> Vector:
    return pairs[row, i], pairs[row + 1, i], pairs[row + 2, i]


@inlined
def moved(motion: Motion, a: Vector) -> Vector:
    return add(apply(motion.rotation, a), motion.translation)


@inlined
def squared_residual(pairs: FloatArray, i: Integer, motion: Motion) -> float:
    error = subtract(moved(motion, point(pairs, SOURCE, i)), point(pairs, TARGET, i))
    return dot(error, error) * pairs[WEIGHT, i]


@inlined
def copy_match(pairs: FloatArray, i: Integer, into: FloatArray, column: Integer) -> None:
    for row in range(ROWS):
        into[row, column] = pairs[row, i]


@inlined
def no_moments() -> Moments:
    return Moments(0.0, ZERO, ZERO, ZERO_MATRIX)


@inlined
def with_match(moments: Moments, weight: float, a: Vector, b: Vector) -> Moments:
    weighted = scale(weight, b)
    return Moments(
        moments.weight + weight,
        add(moments.source, scale(weight, a)),
        add(moments.target, weighted),
        add_outer(moments.cross, weighted, a),
    )


@inlined
def centroids(moments: Moments, freedom: int) -> tuple[Vector, Vector]:
    """Of the sources and of the targets. A pure rotation turns about the origin instead."""
    share = 1.0 / moments.weight if freedom != TURNING and moments.weight > 0.0 else 0.0
    return scale(share, moments.source), scale(share, moments.target)


@routine
def best_fit(moments: Moments, freedom: int) -> Motion:
    """The global minimum of the weighted least squares: Davenport's top eigenvector."""
    source_mean, target_mean = centroids(moments, freedom)
    m = add_outer(moments.cross, scale(-moments.weight, target_mean), source_mean)
    x, y, z = torque(m)
    if freedom == UPRIGHT:
        return _through(about_z(m[0][0] + m[1][1], z), source_mean, target_mean)
    total = trace(m)
    xy, xz, yz = m[0][1] + m[1][0], m[0][2] + m[2][0], m[1][2] + m[2][1]
    davenport = array_of(
        (
            (total, x, y, z),
            (x, 2.0 * m[0][0] - total, xy, xz),
            (y, xy, 2.0 * m[1][1] - total, yz),
            (z, xz, yz, 2.0 * m[2][2] - total),
        )
    )
    vectors = diagonalise(davenport)
    top = 0
    for k in range(1, 4):
        if davenport[k, k] > davenport[top, top]:
            top = k
    rotation = rotation_matrix((vectors[top, 0], vectors[top, 1], vectors[top, 2], vectors[top, 3]))
    return _through(rotation, source_mean, target_mean)


@inlined
def about_z(cosine: float, sine: float) -> Matrix:
    """The two may share any positive factor."""
    size = math.hypot(cosine, sine)
    cosine, sine = (cosine / size, sine / size) if 0.0 < size < math.inf else (1.0, 0.0)
    return (cosine, -sine, 0.0), (sine, cosine, 0.0), (0.0, 0.0, 1.0)


@inlined
def _through(rotation: Matrix, source: Vector, target: Vector) -> Motion:
    return Motion(rotation, subtract(target, apply(rotation, source)))


@routine
def nearby_fit(moments: Moments, freedom: int, rotation: Matrix) -> Motion:
    """The same by Newton's method from a rotation close by, which is ten times as fast."""
    source_mean, target_mean = centroids(moments, freedom)
    m = add_outer(moments.cross, scale(-moments.weight, target_mean), source_mean)
    for _ in range(0 if freedom == UPRIGHT else 4):
        turned = times_transpose(m, rotation)
        total = trace(turned)
        a, b, c = add_scaled(add_scaled(turned, 1.0, transpose(turned)), -2.0 * total, IDENTITY)
        cofactors = (cross(b, c), cross(c, a), cross(a, b))
        volume = -dot(a, cofactors[0])
        # Only where the fit is a clear maximum.
        if not (a[0] < 0.0 and cofactors[2][2] > 0.0 and volume > 1e-6 * total**3):
            break
        x, y, z = scale(1.0 / volume, apply(cofactors, torque(turned)))
        rotation = times_transpose(rotation_matrix((1.0, x, y, z)), transpose(rotation))
        if x * x + y * y + z * z < 1e-11:  # Each step cubes the error.
            return _through(rotation, source_mean, target_mean)
    return best_fit(moments, freedom)


@kernel
def weighted_fit(pairs: FloatArray, weights: FloatArray, freedom: int) -> FloatArray:
    pose = np.empty((3, 4))
    store_motion(best_fit(weighted_moments(pairs, weights), freedom), pose)
    return pose


@leaf
def weighted_moments(pairs: FloatArray, weights: FloatArray) -> Moments:
    moments = no_moments()
    for i in range(len(weights)):
        a, b = point(pairs, SOURCE, i), point(pairs, TARGET, i)
        moments = with_match(moments, weights[i] * pairs[WEIGHT, i], a, b)
    return moments


@inlined
def motion_of(array: FloatArray) -> Motion:
    return Motion(matrix_of(array), (array[0, 3], array[1, 3], array[2, 3]))


@leaf
def store_motion(motion: Motion, array: FloatArray) -> None:
    for row in range(3):
        array[row, 0], array[row, 1], array[row, 2] = motion.rotation[row]
        array[row, 3] = motion.translation[row]


@kernel
def squared_residuals(
    source: FloatArray, target: FloatArray, bound: FloatArray, finite: Mask, pose: FloatArray
) -> FloatArray:
    """On the user's own (n, 3) arrays, so that inlier masks are those of the returned pose."""
    motion = motion_of(pose)
    squared = np.empty(len(bound))
    for i in range(len(bound)):
        error = subtract(moved(motion, vector_of(source[i])), vector_of(target[i]))
        squared[i] = dot(error, error) / (bound[i] * bound[i]) if finite[i] else np.inf
    return squared


@kernel
def information(
    source: FloatArray,
    bound: FloatArray,
    inliers: Mask,
    rotation: FloatArray,
    freedom: int,
    centre: FloatArray,
) -> FloatArray:
    """JᵀJ over a shift and a turn about the inliers' centroid, which is written to `centre`."""
    moments, scatter, turn = no_moments(), ZERO_MATRIX, matrix_of(rotation)
    for i in range(len(bound)):
        if inliers[i]:
            moments = with_match(moments, 1.0 / (bound[i] * bound[i]), vector_of(source[i]), ZERO)
    centroid, _ = centroids(moments, freedom)
    for i in range(len(bound)):
        if inliers[i]:
            arm = apply(turn, scale(1.0 / bound[i], subtract(vector_of(source[i]), centroid)))
            scatter = add_outer(scatter, arm, arm)
    centre[0], centre[1], centre[2] = centroid
    matrix = np.empty((6, 6))
    for row in range(3):
        for column in range(3):
            matrix[row, column] = moments.weight * (row == column)
            matrix[row, 3 + column] = matrix[3 + row, column] = 0.0
            matrix[3 + row, 3 + column] = trace(scatter) * (row == column) - scatter[row][column]
    return matrix

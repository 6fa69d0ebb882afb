"""From what the inliers say about a pose near them to its covariance at the frame's origin."""

import numpy as np

from ..core.pose import FloatArray
from ..kernels.compiled import kernel, leaf
from ..kernels.vectors import (
    ZERO_MATRIX,
    Matrix,
    Vector,
    add,
    add_outer,
    add_scaled,
    apply,
    dot,
    inner,
    matrix_of,
    scale,
    trace,
    vector_of,
)

UNKNOWN_VARIANCE = 1e9
"""Stands for a direction that the matches do not measure."""
_NEGLIGIBLE = 1e-2
# A product of Gaussians has long tails: counted once, its second moment leaves 10% outside.
_SECOND_ORDER_WEIGHT = 2.2


@kernel
def at_origin(information: FloatArray, arm: FloatArray) -> FloatArray:
    """6×6, from information over the pose or the rotation alone, `arm` short of the origin."""
    covariance, unmeasured = np.empty((6, 6)), 6 - len(information)
    for row in range(6):
        for column in range(6):
            measured = min(row, column) >= unmeasured
            covariance[row, column] = (
                information[row - unmeasured, column - unmeasured] if measured else 0.0
            )
        # Relative to the diagonal too, or rounding would leave a free direction exactly singular.
        covariance[row, row] += 1 / UNKNOWN_VARIANCE + 1e-14 * covariance[row, row]
    _invert(covariance)
    for row in range(unmeasured):
        covariance[row, row] = UNKNOWN_VARIANCE
    if not unmeasured:
        _add_lever(covariance, vector_of(arm))
    for row in range(6):
        for column in range(row):
            covariance[row, column] = covariance[column, row] = 0.5 * (
                covariance[row, column] + covariance[column, row]
            )
    return covariance


@leaf
def _invert(matrix: FloatArray) -> None:
    """Gauss and Jordan's way, in place. A positive definite matrix needs no pivoting."""
    for k in range(6):
        pivot, matrix[k, k] = matrix[k, k], 1.0
        for column in range(6):
            matrix[k, column] /= pivot
        for row in range(6):
            if row != k:
                factor, matrix[row, k] = matrix[row, k], 0.0
                for column in range(6):
                    matrix[row, column] -= factor * matrix[k, column]


@leaf
def _add_lever(covariance: FloatArray, arm: Vector) -> None:
    """A turn θ about the inliers moves the origin by θ × arm, and a little more along its arc."""
    turning, least = (
        matrix_of(covariance[3:, 3:]),
        min(covariance[0, 0], covariance[1, 1], covariance[2, 2]),
    )
    for side in range(2):
        for axis in range(3):
            after, before = (axis + 1) % 3, (axis + 2) % 3
            for k in range(6):
                if side:
                    covariance[k, axis] += (
                        covariance[k, 3 + after] * arm[before]
                        - covariance[k, 3 + before] * arm[after]
                    )
                else:
                    covariance[axis, k] += (
                        covariance[3 + after, k] * arm[before]
                        - covariance[3 + before, k] * arm[after]
                    )
    if dot(arm, arm) * trace(turning) ** 2 > _NEGLIGIBLE * least:
        arc = _arc_moment(arm, turning)
        for row in range(3):
            for column in range(3):
                covariance[row, column] += _SECOND_ORDER_WEIGHT * arc[row][column]


@leaf
def _arc_moment(arm: Vector, turning: Matrix) -> Matrix:
    """E[q qᵀ] for q = θ × (θ × arm) / 2 and θ ~ N(0, turning), by Isserlis' theorem.

    A rotation error swings the origin along an arc, and q is how far that leaves its tangent.
    Kilometres from the inliers, q outgrows their noise.
    """
    once, total = apply(turning, arm), trace(turning)
    mixed = add(scale(-total, once), scale(-2.0, apply(turning, once)))
    moment = add_outer(ZERO_MATRIX, scale(total * total + 2.0 * inner(turning, turning), arm), arm)
    moment = add_outer(add_outer(add_outer(moment, arm, mixed), mixed, arm), scale(2.0, once), once)
    return add_scaled(ZERO_MATRIX, 0.25, add_scaled(moment, dot(arm, once), turning))

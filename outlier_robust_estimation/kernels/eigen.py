"""Eigenvectors of tiny symmetric matrices, without the cost of a call into LAPACK."""

import math

import numpy as np

from ..core.pose import FloatArray
from .compiled import leaf, routine


@routine
def diagonalise(matrix: FloatArray) -> FloatArray:
    """Jacobi's method. Leaves the eigenvalues on the diagonal; returns their vectors as rows."""
    size = len(matrix)
    vectors = np.empty((size, size))
    magnitude = 0.0
    for row in range(size):
        for column in range(size):
            vectors[row, column] = 1.0 if row == column else 0.0
            magnitude += abs(matrix[row, column])
    for _ in range(30):
        turned = False
        for p in range(size):
            for q in range(p + 1, size):
                if abs(matrix[p, q]) > 1e-15 * magnitude:
                    _annihilate(matrix, vectors, p, q)
                    turned = True
        if not turned:
            break
    return vectors


@leaf
def _annihilate(matrix: FloatArray, vectors: FloatArray, p: int, q: int) -> None:
    ratio = (matrix[q, q] - matrix[p, p]) / (2.0 * matrix[p, q])
    tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(ratio * ratio + 1.0))
    cosine = 1.0 / math.sqrt(tangent * tangent + 1.0)
    sine = tangent * cosine
    matrix[p, p] -= tangent * matrix[p, q]
    matrix[q, q] += tangent * matrix[p, q]
    matrix[p, q] = matrix[q, p] = 0.0
    for k in range(len(matrix)):
        first, second = vectors[p, k], vectors[q, k]
        vectors[p, k] = cosine * first - sine * second
        vectors[q, k] = sine * first + cosine * second
        if k != p and k != q:
            first, second = matrix[p, k], matrix[q, k]
            matrix[p, k] = matrix[k, p] = cosine * first - sine * second
            matrix[q, k] = matrix[k, q] = sine * first + cosine * second

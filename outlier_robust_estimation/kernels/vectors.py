"""Three-vectors and 3×3 matrices as tuples, which compile to registers."""

import math
from typing import Any

import numpy as np

from ..core.pose import FloatArray
from .compiled import inlined, leaf, routine

Integer = int | np.int64 | np.uint64
"""Unsigned indices spare a kernel the test for negative ones."""
Real = Any
"""float64 or float32."""
Vector = tuple[Real, Real, Real]
Matrix = tuple[Vector, Vector, Vector]
"""By rows."""
Quaternion = tuple[float, float, float, float]
"""w, x, y, z."""

ZERO = (0.0, 0.0, 0.0)
ZERO_MATRIX = (ZERO, ZERO, ZERO)
IDENTITY = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@inlined
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scale(factor: Real, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def dot(a: Vector, b: Vector) -> Real:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def norm(a: Vector) -> Real:
    return math.sqrt(dot(a, a))


@inlined
def absolute(a: Vector) -> Vector:
    return abs(a[0]), abs(a[1]), abs(a[2])


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def apply(m: Matrix, a: Vector) -> Vector:
    return dot(m[0], a), dot(m[1], a), dot(m[2], a)


@inlined
def transpose(m: Matrix) -> Matrix:
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@inlined
def times_transpose(m: Matrix, n: Matrix) -> Matrix:
    """m nᵀ."""
    return apply(n, m[0]), apply(n, m[1]), apply(n, m[2])


@inlined
def add_outer(m: Matrix, a: Vector, b: Vector) -> Matrix:
    """m + a bᵀ."""
    return add(m[0], scale(a[0], b)), add(m[1], scale(a[1], b)), add(m[2], scale(a[2], b))


@inlined
def add_scaled(m: Matrix, factor: float, n: Matrix) -> Matrix:
    """m + factor · n."""
    return (
        add(m[0], scale(factor, n[0])),
        add(m[1], scale(factor, n[1])),
        add(m[2], scale(factor, n[2])),
    )


@inlined
def trace(m: Matrix) -> float:
    return m[0][0] + m[1][1] + m[2][2]


@inlined
def inner(m: Matrix, n: Matrix) -> float:
    """The sum of the entries' products."""
    return dot(m[0], n[0]) + dot(m[1], n[1]) + dot(m[2], n[2])


@inlined
def torque(m: Matrix) -> Vector:
    """Σ p × f, given m = Σ f pᵀ."""
    return m[2][1] - m[1][2], m[0][2] - m[2][0], m[1][0] - m[0][1]


@inlined
def rotation_matrix(q: Quaternion) -> Matrix:
    """The quaternion may have any length."""
    w, x, y, z = q
    s = 2.0 / (w * w + x * x + y * y + z * z)
    return (
        (1.0 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)),
        (s * (x * y + w * z), 1.0 - s * (x * x + z * z), s * (y * z - w * x)),
        (s * (x * z - w * y), s * (y * z + w * x), 1.0 - s * (x * x + y * y)),
    )


@leaf
def triangle_frame(corner: Vector, first: Vector, second: Vector) -> Matrix:
    """Orthonormal columns: along one side, then in the plane, then normal to it."""
    along = subtract(first, corner)
    if not norm(along) > 0.0:
        along = (1.0, 0.0, 0.0)
    along = scale(1.0 / norm(along), along)
    other = subtract(second, corner)
    normal = cross(along, other)
    if not norm(normal) > 1e-6 * norm(other):
        normal = cross(along, (0.0, 1.0, 0.0) if abs(along[0]) > 0.5 else (1.0, 0.0, 0.0))
    normal = scale(1.0 / norm(normal), normal)
    return transpose((along, cross(normal, along), normal))


@inlined
def vector_of(array: FloatArray) -> Vector:
    return array[0], array[1], array[2]


@inlined
def matrix_of(array: FloatArray) -> Matrix:
    return vector_of(array[0]), vector_of(array[1]), vector_of(array[2])


@routine
def array_of(m: Any) -> FloatArray:
    """A square tuple of rows as an array."""
    array = np.empty((len(m), len(m)))
    for row in range(len(m)):
        for column in range(len(m)):
            array[row, column] = m[row][column]
    return array

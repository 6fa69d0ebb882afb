"""The camera poses that see three points along three bearings.

The depths λ satisfy ‖λᵢbᵢ − λⱼbⱼ‖² = ‖aᵢ − aⱼ‖². Two ratios of these are conics in λ. Some conic
of their pencil is a pair of lines, and each line meets the others in at most two solutions.
"""

import math

from ...core.pose import FloatArray
from ...kernels.compiled import inlined, leaf
from ...kernels.pairs import SOURCE, TARGET, Motion, point, store_motion
from ...kernels.vectors import (
    Matrix,
    Vector,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    inner,
    scale,
    subtract,
    times_transpose,
    triangle_frame,
)


@leaf
def solve_p3p(sample: FloatArray, states: FloatArray) -> int:
    """Write up to four poses, all with positive depths, and return their number."""
    a0, a1, a2 = point(sample, SOURCE, 0), point(sample, SOURCE, 1), point(sample, SOURCE, 2)
    b0, b1, b2 = point(sample, TARGET, 0), point(sample, TARGET, 1), point(sample, TARGET, 2)
    side = _squared_distance(a1, a2)
    p, q = _squared_distance(a0, a1) / side, _squared_distance(a0, a2) / side
    c01, c02, c12 = dot(b0, b1), dot(b0, b2), dot(b1, b2)
    first = ((1.0, -c01, 0.0), (-c01, 1.0 - p, p * c12), (0.0, p * c12, -p))
    second = ((1.0, 0.0, -c02), (0.0, -q, q * c12), (-c02, q * c12, 1.0 - q))
    if abs(_determinant(first)) > abs(_determinant(second)):
        first, second = second, first
    mix = _degenerate_mix(first, second)
    lines = _split(add_scaled(first, mix, second))
    source_frame = triangle_frame(a0, a1, a2)
    count = 0
    for line in lines:
        for depths in _intersect(line, second if abs(mix) < 1.0 else first):
            if not (depths[0] * depths[1] > 0.0 and depths[0] * depths[2] > 0.0):
                continue
            x0, x1, x2 = scale(depths[0], b0), scale(depths[1], b1), scale(depths[2], b2)
            size = math.copysign(math.sqrt(side / _squared_distance(x1, x2)), depths[0])
            if not abs(size) < math.inf:
                continue
            x0, x1, x2 = scale(size, x0), scale(size, x1), scale(size, x2)
            rotation = times_transpose(triangle_frame(x0, x1, x2), source_frame)
            store_motion(Motion(rotation, subtract(x0, apply(rotation, a0))), states[count])
            count += 1
    return count


@inlined
def _squared_distance(a: Vector, b: Vector) -> float:
    return dot(subtract(a, b), subtract(a, b))


@inlined
def _cofactors(m: Matrix) -> Matrix:
    return cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])


@inlined
def _determinant(m: Matrix) -> float:
    return dot(m[0], cross(m[1], m[2]))


@leaf
def _degenerate_mix(first: Matrix, second: Matrix) -> float:
    """A real root x of det(first + x · second)."""
    leading = _determinant(second)
    if leading == 0.0:
        return 0.0
    a = inner(_cofactors(second), first) / leading
    b = inner(_cofactors(first), second) / leading
    c = _determinant(first) / leading
    p, q = (a * a - 3.0 * b) / 9.0, (2.0 * a * a * a - 9.0 * a * b + 27.0 * c) / 54.0
    if q * q < p * p * p:
        root = 2.0 * math.sqrt(p) * math.cos(math.acos(abs(q) / (p * math.sqrt(p))) / 3.0)
    else:
        cube_root = (abs(q) + math.sqrt(q * q - p * p * p)) ** (1.0 / 3.0)
        root = cube_root + p / cube_root if cube_root > 0.0 else 0.0
    x = -math.copysign(root, q) - a / 3.0
    slope = (3.0 * x + 2.0 * a) * x + b
    return x - (((x + a) * x + b) * x + c) / slope if slope != 0.0 else x


@leaf
def _split(conic: Matrix) -> tuple[Vector, Vector]:
    """The lines l and m of the conic l mᵀ + m lᵀ. NaN if they are not real."""
    cofactors = _cofactors(conic)
    k = 0
    for other in range(1, 3):
        if abs(cofactors[other][other]) > abs(cofactors[k][k]):
            k = other
    # The cofactors are −v vᵀ for the crossing point v, and adding [v]× leaves rank one.
    x, y, z = scale(1.0 / math.sqrt(-cofactors[k][k]), cofactors[k])
    product = add_scaled(conic, 1.0, ((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0)))
    row = column = 0
    for i in range(3):
        for j in range(3):
            if abs(product[i][j]) > abs(product[row][column]):
                row, column = i, j
    return product[row], (product[0][column], product[1][column], product[2][column])


@leaf
def _intersect(line: Vector, conic: Matrix) -> tuple[Vector, Vector]:
    """Both points, up to scale. NaN if they are not real."""
    u = cross(line, (1.0, 0.0, 0.0) if abs(line[0]) < abs(line[1]) else (0.0, 1.0, 0.0))
    v = cross(line, u)
    a, b, c = dot(u, apply(conic, u)), dot(u, apply(conic, v)), dot(v, apply(conic, v))
    root = -b - math.copysign(math.sqrt(b * b - a * c), b)
    return add(scale(root, u), scale(a, v)), add(scale(c, u), scale(root, v))

"""What a planar scan costs on a likelihood field, and its cheapest pose near a prior.

Lengths are in pixels, and a pose is x, y and a heading.
"""

import math

import numpy as np

from ..core.pose import FloatArray, Mask
from ..kernels.compiled import inlined, leaf, routine
from ..kernels.vectors import (
    ZERO,
    ZERO_MATRIX,
    Matrix,
    Vector,
    add,
    add_outer,
    add_scaled,
    apply,
    cross,
    dot,
    scale,
    subtract,
    transpose,
)
from .field import PIXELS_A_BOUND, Bytes
from .likelihood_field import distance_at, is_unknown, nearest_distance

# What a point off the walls costs beside the prior, in nats. It is little: neighbours err alike.
_POINT_WEIGHT = 0.3
# The lattice covers so many standard deviations, in steps that move the points by the second.
_SPAN, _LATTICE_STEP = 3.3, 3.0
# For speed: the most steps to each side, and about how many points are tried at each.
_MOST_STEPS, _LATTICE_POINTS = 20, 48
# Wider than the noise bound, so that the best pose cannot slip between two steps.
_WIDE_BOUND = 6.0
# Refining ends after so many rounds, or at a step that gains less than the second, in nats.
_ROUNDS, _SETTLED = 12, 1e-3
# A point this far from its wall weighs half as much as one on it.
_HALF_WEIGHT = 1.5
# A wall's direction is read so far to each side of a point, where its roughness no longer shows.
_STENCIL = 6.0
# A point is in unmapped space if its beam is, so far before its end.
_APPROACH = 6.0
# On the lattice it then counts as this far from a wall: neither as a hit nor as a miss.
_UNKNOWN_DISTANCE = 5.5


@leaf
def inverted(m: Matrix) -> Matrix:
    columns = cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])
    return add_scaled(ZERO_MATRIX, 1.0 / dot(m[0], columns[0]), transpose(columns))


@inlined
def _turned(points: FloatArray, i: int, cos: float, sin: float) -> tuple[float, float]:
    return cos * points[i, 0] - sin * points[i, 1], sin * points[i, 0] + cos * points[i, 1]


@inlined
def _comes_from_unknown(unknown: Mask, pose: Vector, x: float, y: float) -> bool:
    """For a beam from the pose, along this offset, just before its end."""
    share = max(1 - _APPROACH / math.sqrt(x * x + y * y), 0.0)
    return is_unknown(unknown, pose[0] + share * x, pose[1] + share * y)


@routine
def on_the_map(unknown: Mask, points: FloatArray, pose: Vector) -> FloatArray:
    """Without the points in unmapped space, which the backs of mapped walls would attract."""
    kept, count = np.empty((len(points), 2)), 0
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    for i in range(len(points)):
        x, y = _turned(points, i, cos, sin)
        if not _comes_from_unknown(unknown, pose, x, y):
            kept[count, 0], kept[count, 1], count = points[i, 0], points[i, 1], count + 1
    return kept[:count]


@leaf
def tls_cost(distances: Bytes, points: FloatArray, pose: Vector, slack: float) -> float:
    """In points. The first so many pixels from a wall cost nothing."""
    cos, sin, total = math.cos(pose[2]), math.sin(pose[2]), 0.0
    for i in range(len(points)):
        x, y = _turned(points, i, cos, sin)
        distance = max(distance_at(distances, pose[0] + x, pose[1] + y)[0] - slack, 0.0)
        total += min(distance / (PIXELS_A_BOUND - slack), 1.0) ** 2
    return total


@leaf
def _steps(variance: float, step: float) -> tuple[int, float]:
    """How many go to each side, and their length."""
    span = _SPAN * math.sqrt(max(variance, 0.0))
    count = min(int(span / step + 0.5), _MOST_STEPS)
    return count, span / max(count, 1)


@leaf
def best_of_lattice(
    distances: Bytes,
    unknown: Mask,
    points: FloatArray,
    prior: Vector,
    covariance: Matrix,
    radius: float,
) -> Vector:
    """The lattice lies along the prior's own axes, since in a corridor one of them is long."""
    xx, xy, yy = covariance[0][0], covariance[0][1], covariance[1][1]
    axis, spread = 0.5 * math.atan2(2 * xy, xx - yy), math.hypot(0.5 * (xx - yy), xy)
    alongs, along_step = _steps(0.5 * (xx + yy) + spread, _LATTICE_STEP)
    acrosses, across_step = _steps(0.5 * (xx + yy) - spread, _LATTICE_STEP)
    turns, turn_step = _steps(covariance[2][2], _LATTICE_STEP / radius)
    information, axis_x, axis_y = inverted(covariance), math.cos(axis), math.sin(axis)
    best = prior
    least = _rough_cost(
        distances, unknown, points, prior, math.cos(prior[2]), math.sin(prior[2]), math.inf
    )
    for k in range(-turns, turns + 1):
        cos, sin = math.cos(prior[2] + k * turn_step), math.sin(prior[2] + k * turn_step)
        for along in range(-alongs, alongs + 1):
            for across in range(-acrosses, acrosses + 1):
                dx = along * along_step * axis_x - across * across_step * axis_y
                dy = along * along_step * axis_y + across * across_step * axis_x
                step = dx, dy, k * turn_step
                cost = 0.5 * dot(step, apply(information, step))
                cost += _rough_cost(
                    distances, unknown, points, add(prior, step), cos, sin, least - cost
                )
                if cost < least:
                    least, best = cost, add(prior, step)
    return best


@leaf
def _rough_cost(
    distances: Bytes,
    unknown: Mask,
    points: FloatArray,
    pose: Vector,
    cos: float,
    sin: float,
    limit: float,
) -> float:
    """In nats, by a sample of the points. It stops once it is over `limit`."""
    stride, cost = 1 + len(points) // _LATTICE_POINTS, 0.0
    weight = _POINT_WEIGHT * stride / _WIDE_BOUND**2
    for i in range(0, len(points), stride):
        if cost > limit:
            break
        x, y = _turned(points, i, cos, sin)
        distance = min(nearest_distance(distances, pose[0] + x, pose[1] + y), _WIDE_BOUND)
        if _comes_from_unknown(unknown, pose, x, y):
            distance = _UNKNOWN_DISTANCE
        cost += weight * distance**2
    return cost


@leaf
def refined(
    distances: Bytes, points: FloatArray, pose: Vector, prior: Vector, information: Matrix
) -> Vector:
    """By reweighted Gauss-Newton."""
    for _ in range(_ROUNDS):
        hessian, gradient = _linearised(distances, points, pose)
        gradient = add(gradient, apply(information, subtract(pose, prior)))
        step = apply(inverted(add_scaled(hessian, 1.0, information)), gradient)
        pose = subtract(pose, step)
        if dot(step, gradient) < _SETTLED:
            break
    return pose


@leaf
def _linearised(distances: Bytes, points: FloatArray, pose: Vector) -> tuple[Matrix, Vector]:
    cos, sin, hessian, gradient = math.cos(pose[2]), math.sin(pose[2]), ZERO_MATRIX, ZERO
    for i in range(len(points)):
        x, y = _turned(points, i, cos, sin)
        distance, slope_x, slope_y = distance_at(distances, pose[0] + x, pose[1] + y)
        if distance < _WIDE_BOUND:
            jacobian = slope_x, slope_y, x * slope_y - y * slope_x
            weighted = scale(_POINT_WEIGHT / (_HALF_WEIGHT**2 + distance**2), jacobian)
            hessian = add_outer(hessian, weighted, jacobian)
            gradient = add(gradient, scale(distance, weighted))
    return hessian, gradient


@leaf
def stiffness_of(distances: Bytes, points: FloatArray, pose: Vector) -> Matrix:
    """How the walls that are met resist each motion. On a wall, the field's own slope is noise."""
    cos, sin, total = math.cos(pose[2]), math.sin(pose[2]), ZERO_MATRIX
    diagonal = _STENCIL * math.sqrt(0.5)
    for i in range(len(points)):
        x, y = _turned(points, i, cos, sin)
        at_x, at_y = pose[0] + x, pose[1] + y
        if nearest_distance(distances, at_x, at_y) < PIXELS_A_BOUND:
            # Beside a straight wall with the normal n, the squared distance rises by (n · step)².
            straight = _rise(distances, at_x, at_y, _STENCIL, 0.0)
            straight -= _rise(distances, at_x, at_y, 0.0, _STENCIL)
            slanted = _rise(distances, at_x, at_y, diagonal, diagonal)
            slanted -= _rise(distances, at_x, at_y, diagonal, -diagonal)
            angle = 0.5 * math.atan2(slanted, straight)
            normal_x, normal_y = math.cos(angle), math.sin(angle)
            jacobian = normal_x, normal_y, x * normal_y - y * normal_x
            total = add_outer(total, scale(math.hypot(straight, slanted), jacobian), jacobian)
    return total


@leaf
def _rise(distances: Bytes, x: float, y: float, dx: float, dy: float) -> float:
    ahead = distance_at(distances, x + dx, y + dy)[0]
    return ahead**2 + distance_at(distances, x - dx, y - dy)[0] ** 2

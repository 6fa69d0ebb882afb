"""A planar scan and a prior, fused into a pose and its covariance. Lengths are in pixels.

A pose is x, y and a heading. The scan counts only along the motions that it is shown to hold.
"""

import math
from typing import NamedTuple

import numpy as np

from ..clouds.fit import FIXED_VARIANCE
from ..clouds.holding import IN_PLANE
from ..core.pose import FloatArray, Pose
from ..kernels.compiled import kernel, leaf
from ..problems.freedom import rotation_about, translation_along
from .field import PIXELS_A_BOUND, Bytes
from .likelihood_field import LikelihoodField, distance_at, nearest_distance
from .plan import Plan, heading_of, planar_pose

# What a point off the walls costs beside the prior, in nats. It is little, since neighbours err alike.
_POINT_WEIGHT = 0.3
# The lattice covers so many standard deviations, in steps that move the points by the second.
_SPAN, _LATTICE_STEP = 3.3, 3.0
# For speed: the most steps to each side, and about how many points are tried at each.
_MOST_STEPS, _LATTICE_POINTS = 20, 48
# Wider than the noise bound, so that the best pose cannot slip between two steps.
_LATTICE_BOUND = 6.0
_ROUNDS = 12
# A point this far from its wall pulls half as hard as one on it.
_HALF_WEIGHT = 1.5
# A rough wall's slope pretends to hold a corridor, so a hold is tested by a step of this length.
_TEST_STEP = 8.0
# The points, and the share of them, that such a step loses by roughness alone.
_ROUGH_POINTS, _ROUGH_SHARE = 1.0, 0.015
# The map's own error, which no number of points averages out, and the error of one point.
_MAP_VARIANCE, _POINT_VARIANCE = 0.6**2, 3.0**2
_UNKNOWNS = np.ix_(IN_PLANE, IN_PLANE)


class Fitted(NamedTuple):
    pose: Pose
    covariance: FloatArray
    """6×6, as a hypothesis has it."""
    free: str
    """In words, the freest of the motions that the scan leaves to the prior, if there are any."""
    sensor: FloatArray
    """In the field's pixels."""
    ends: FloatArray
    """Of the beams, likewise."""


def fitted(
    scan: Plan, field: LikelihoodField, axes: Pose, prior: Pose, covariance: FloatArray
) -> Fitted:
    """For a scan about its sensor. `axes` is the field's pose in the prior's frame, in metres."""
    scale = axes.rotation * (field.pixel, field.pixel, 1.0)
    unscale = axes.rotation.T / ((field.pixel,), (field.pixel,), (1.0,))
    corner, turn = axes.translation + axes.rotation[:, :2] @ field.corner, heading_of(axes)
    start = unscale @ (prior.translation - corner)
    start[2] = heading_of(prior) - turn
    points = scan.probes[:, :2] / field.pixel
    pose, fused, free = _fused(
        field.distances, points, start, unscale @ covariance[_UNKNOWNS] @ unscale.T
    )
    x, y, heading = (corner + scale @ pose).tolist()
    whole = FIXED_VARIANCE * np.eye(6)
    whole[_UNKNOWNS] = scale @ fused @ scale.T
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    ends = points @ ((cos, sin), (-sin, cos)) + pose[:2]
    words = _in_words(axes.rotation @ free[:, 0]) if free.size else ""
    return Fitted(planar_pose(x, y, heading + turn), whole, words, pose[:2], ends)


def _in_words(motion: FloatArray) -> str:
    shift = motion * (1, 1, 0)
    return translation_along(shift) if shift @ shift > 0.5 else rotation_about(np.eye(3)[2])


def _fused(
    distances: Bytes, points: FloatArray, prior: FloatArray, covariance: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The pose, its covariance, and as columns the free motions, the freest first."""
    information, radius = (
        np.linalg.inv(covariance),
        math.sqrt(np.vdot(points, points) / len(points)),
    )
    pose, hessian = prior.copy(), np.empty((3, 3))
    _best_of_lattice(distances, points, prior, covariance, information, radius, pose)
    _refine(distances, points, prior, information, pose, hessian)
    # Each of these motions moves the points by about a pixel.
    units = np.array([1.0, 1.0, 1.0 / radius])
    axes = np.linalg.eigh(units[:, None] * hessian * units)[1]
    motions, duals = units[:, None] * axes, axes / units[:, None]
    lost = _points_lost(distances, points, pose, np.ascontiguousarray(motions))
    holding = np.maximum(lost - _ROUGH_POINTS - _ROUGH_SHARE * len(points), 0.0)
    held = (duals * holding / (_MAP_VARIANCE * holding + _POINT_VARIANCE)) @ duals.T
    fused = np.linalg.inv(information + held)
    return prior + fused @ held @ (pose - prior), fused, motions[:, holding == 0]


@leaf
def _prior_cost(information: FloatArray, x: float, y: float, turn: float) -> float:
    squares = information[0, 0] * x * x + information[1, 1] * y * y + information[2, 2] * turn**2
    mixed = information[0, 1] * x * y + information[0, 2] * x * turn + information[1, 2] * y * turn
    return 0.5 * squares + mixed  # type: ignore[no-any-return]


@leaf
def _steps(variance: float, step: float) -> tuple[int, float]:
    """How many go to each side, and their length."""
    span = _SPAN * math.sqrt(max(variance, 0.0))
    count = min(int(span / step + 0.5), _MOST_STEPS)
    return count, span / max(count, 1)


@kernel
def _best_of_lattice(
    distances: Bytes,
    points: FloatArray,
    prior: FloatArray,
    covariance: FloatArray,
    information: FloatArray,
    radius: float,
    best: FloatArray,
) -> None:
    """The lattice lies along the prior's own axes, since in a corridor one of them is long."""
    xx, xy, yy = covariance[0, 0], covariance[0, 1], covariance[1, 1]
    axis, spread = 0.5 * math.atan2(2 * xy, xx - yy), math.hypot(0.5 * (xx - yy), xy)
    alongs, along_step = _steps(0.5 * (xx + yy) + spread, _LATTICE_STEP)
    acrosses, across_step = _steps(0.5 * (xx + yy) - spread, _LATTICE_STEP)
    turns, turn_step = _steps(covariance[2, 2], _LATTICE_STEP / radius)
    stride, least = 1 + len(points) // _LATTICE_POINTS, math.inf
    weight = _POINT_WEIGHT * stride / _LATTICE_BOUND**2
    axis_x, axis_y = math.cos(axis), math.sin(axis)
    for k in range(-turns, turns + 1):
        turn = k * turn_step
        cos, sin = math.cos(prior[2] + turn), math.sin(prior[2] + turn)
        for along in range(-alongs, alongs + 1):
            for across in range(-acrosses, acrosses + 1):
                dx = along * along_step * axis_x - across * across_step * axis_y
                dy = along * along_step * axis_y + across * across_step * axis_x
                cost, i = _prior_cost(information, dx, dy, turn), 0
                while i < len(points) and cost < least:
                    x = prior[0] + dx + cos * points[i, 0] - sin * points[i, 1]
                    y = prior[1] + dy + sin * points[i, 0] + cos * points[i, 1]
                    cost += weight * min(nearest_distance(distances, x, y), _LATTICE_BOUND) ** 2
                    i += stride
                if cost < least:
                    least = cost
                    best[0], best[1], best[2] = prior[0] + dx, prior[1] + dy, prior[2] + turn


@kernel
def _refine(
    distances: Bytes,
    points: FloatArray,
    prior: FloatArray,
    information: FloatArray,
    pose: FloatArray,
    hessian: FloatArray,
) -> None:
    """Reweighted Gauss-Newton from `pose`. It leaves the scan's own share in `hessian`."""
    gradient, system = np.empty(3), np.empty((3, 3))
    for _ in range(_ROUNDS):
        _linearise(distances, points, pose, hessian, gradient)
        for row in range(3):
            for column in range(3):
                system[row, column] = hessian[row, column] + information[row, column]
                gradient[row] += information[row, column] * (pose[column] - prior[column])
        _solve(system, gradient)
        for row in range(3):
            pose[row] -= gradient[row]


@leaf
def _linearise(
    distances: Bytes,
    points: FloatArray,
    pose: FloatArray,
    hessian: FloatArray,
    gradient: FloatArray,
) -> None:
    for row in range(3):
        gradient[row] = hessian[row, 0] = hessian[row, 1] = hessian[row, 2] = 0.0
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    for i in range(len(points)):
        x, y = cos * points[i, 0] - sin * points[i, 1], sin * points[i, 0] + cos * points[i, 1]
        distance, slope_x, slope_y = distance_at(distances, pose[0] + x, pose[1] + y)
        if distance < _LATTICE_BOUND:
            weight = _POINT_WEIGHT / (_HALF_WEIGHT**2 + distance**2)
            jacobian = slope_x, slope_y, x * slope_y - y * slope_x
            for row in range(3):
                gradient[row] += weight * distance * jacobian[row]
                for column in range(3):
                    hessian[row, column] += weight * jacobian[row] * jacobian[column]


@leaf
def _solve(system: FloatArray, values: FloatArray) -> None:
    """In place, by elimination, which needs no pivots since the system is positive definite."""
    for pivot in range(3):
        for row in range(3):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                values[row] -= factor * values[pivot]
                for column in range(3):
                    system[row, column] -= factor * system[pivot, column]
    for row in range(3):
        values[row] /= system[row, row]


@kernel
def _points_lost(
    distances: Bytes, points: FloatArray, pose: FloatArray, motions: FloatArray
) -> FloatArray:
    """By a step along each motion, whichever way loses fewer. So a wall's end holds nothing."""
    here, lost = _cost(distances, points, pose, motions, 0, 0.0), np.empty(3)
    for k in range(3):
        ahead = _cost(distances, points, pose, motions, k, _TEST_STEP)
        behind = _cost(distances, points, pose, motions, k, -_TEST_STEP)
        lost[k] = min(ahead, behind) - here
    return lost


@leaf
def _cost(
    distances: Bytes, points: FloatArray, pose: FloatArray, motions: FloatArray, k: int, step: float
) -> float:
    """The TLS cost in points, after such a step along motion k."""
    heading, total = pose[2] + step * motions[2, k], 0.0
    cos, sin = math.cos(heading), math.sin(heading)
    for i in range(len(points)):
        x = pose[0] + step * motions[0, k] + cos * points[i, 0] - sin * points[i, 1]
        y = pose[1] + step * motions[1, k] + sin * points[i, 0] + cos * points[i, 1]
        total += min(distance_at(distances, x, y)[0] / PIXELS_A_BOUND, 1.0) ** 2
    return total

"""A planar scan and a prior, fused into a pose and its covariance.

The scan counts only along the motions that it is shown to hold, and the prior keeps the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from ..clouds.fit import FIXED_VARIANCE
from ..core.pose import FloatArray, Mask, Pose
from ..kernels.compiled import kernel, leaf, routine
from ..kernels.eigen import diagonalise
from ..kernels.vectors import (
    ZERO,
    ZERO_MATRIX,
    Matrix,
    Vector,
    add,
    add_outer,
    add_scaled,
    apply,
    array_of,
    scale,
    subtract,
    times_transpose,
)
from ..problems.freedom import rotation_about, translation_along
from .field import Bytes
from .likelihood_field import LikelihoodField
from .plan import Plan, heading_of, planar_pose
from .scan_cost import best_of_lattice, inverted, on_the_map, refined, stiffness_of, tls_cost

# In pixels. A rough wall's slope pretends to hold a corridor, so a hold is tested by such a step.
_TEST_STEP = 8.0
# In pixels: a point that it leaves this near to a wall is not lost.
_ROUGHNESS = 1.5
# The points, and the share of them, that such a step loses by roughness all the same.
_ROUGH_POINTS, _ROUGH_SHARE = 1.0, 0.015
# In pixels: the map's own error, which no number of points averages out, and that of one point.
_MAP_VARIANCE, _POINT_VARIANCE = 0.6**2, 3.0**2
# On a thin wall, half of the step loses at least this share of what the whole step does.
_THIN_LOSS = 0.6


class Fitted(NamedTuple):
    pose: Pose
    covariance: FloatArray
    """6×6, as a hypothesis has it."""
    free: str
    """In words, the freest of the motions that the scan leaves to the prior, if there are any."""
    in_field: Vector
    """The same pose in the field's pixels: x, y and the heading."""


def fitted(scan: Plan, field: LikelihoodField, prior: Pose, covariance: FloatArray) -> Fitted:
    """For a scan that lies about its sensor."""
    start = field.to_pixels(prior.translation[0], prior.translation[1], heading_of(prior))
    fused = np.zeros((6, 6))
    points = scan.probes[:, :2] / field.pixel
    pose, free = _fuse(
        field.distances, field.unknown, points, start, covariance, field.pixel, field.turn, fused
    )
    return Fitted(planar_pose(*field.from_pixels(*pose)), fused, _in_words(free, field.turn), pose)


def _in_words(motion: Vector, turn: float) -> str:
    x, y, _ = motion
    if x * x + y * y > 0.5:
        return translation_along(planar_pose(0, 0, turn).rotation @ (x, y, 0.0))
    return rotation_about(np.array([0.0, 0.0, 1.0])) if any(motion) else ""


@kernel
def _fuse(
    distances: Bytes,
    unknown: Mask,
    points: FloatArray,
    prior: Vector,
    given: FloatArray,
    pixel: float,
    turn: float,
    fused: FloatArray,
) -> tuple[Vector, Vector]:
    """The pose and the freest motion, in pixels. The covariances are 6×6, in the map's frame."""
    cos, sin = math.cos(turn), math.sin(turn)
    to_map = (pixel * cos, -pixel * sin, 0.0), (pixel * sin, pixel * cos, 0.0), (0.0, 0.0, 1.0)
    in_plane = (
        (given[0, 0], given[0, 1], given[0, 5]),
        (given[1, 0], given[1, 1], given[1, 5]),
        (given[5, 0], given[5, 1], given[5, 5]),
    )
    covariance, radius = _transformed(inverted(to_map), in_plane), _radius(points)
    information = inverted(covariance)
    pose = best_of_lattice(distances, unknown, points, prior, covariance, radius)
    points = on_the_map(unknown, points, pose)
    pose = refined(distances, points, pose, prior, information)
    held, free = _hold(distances, points, pose, radius)
    covariance = inverted(add_scaled(information, 1.0, held))
    of_map = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0 / radius**2)
    in_plane = _transformed(to_map, add_scaled(covariance, _MAP_VARIANCE, of_map))
    for row in range(3):
        fused[2 + row, 2 + row] = FIXED_VARIANCE
        for column in range(3):
            fused[5 if row == 2 else row, 5 if column == 2 else column] = in_plane[row][column]
    return add(prior, apply(covariance, apply(held, subtract(pose, prior)))), free


@leaf
def _transformed(jacobian: Matrix, covariance: Matrix) -> Matrix:
    return times_transpose(times_transpose(jacobian, covariance), jacobian)


@leaf
def _radius(points: FloatArray) -> float:
    """How far a turn of one radian moves a typical point."""
    squares = 0.0
    for i in range(len(points)):
        squares += points[i, 0] ** 2 + points[i, 1] ** 2
    return math.sqrt(squares / len(points))


@routine
def _hold(
    distances: Bytes, points: FloatArray, pose: Vector, radius: float
) -> tuple[Matrix, Vector]:
    """The scan's information, and the freest of the motions that it does not hold, or zero."""
    units = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0 / radius)
    stiffness = array_of(_transformed(units, stiffness_of(distances, points, pose)))
    axes = diagonalise(stiffness)
    held, free, weakest = ZERO_MATRIX, ZERO, math.inf
    for k in range(3):
        # Each of these motions moves the points by about a pixel.
        motion = axes[k, 0], axes[k, 1], axes[k, 2] / radius
        lost = _lost(distances, points, pose, scale(_TEST_STEP, motion), _ROUGHNESS)
        holding = lost - _ROUGH_POINTS - _ROUGH_SHARE * len(points)
        if holding > 0:
            # Within a thick wall the points move at no cost, so half of the step loses few.
            early = _lost(distances, points, pose, scale(_TEST_STEP / 2, motion), 0.0)
            play = _TEST_STEP / 2 * min(max(1 - early / (_THIN_LOSS * lost), 0.0), 1.0)
            variance = _MAP_VARIANCE + play**2 + _POINT_VARIANCE / holding
            dual = axes[k, 0], axes[k, 1], axes[k, 2] * radius
            held = add_outer(held, scale(1 / variance, dual), dual)
        elif stiffness[k, k] < weakest:
            free, weakest = motion, stiffness[k, k]
    return held, free


@leaf
def _lost(distances: Bytes, points: FloatArray, pose: Vector, step: Vector, slack: float) -> float:
    """By a step to the cheaper side. So a wall's end, which holds only one way, holds nothing."""
    ahead = tls_cost(distances, points, add(pose, step), slack)
    behind = tls_cost(distances, points, subtract(pose, step), slack)
    return min(ahead, behind) - tls_cost(distances, points, pose, slack)

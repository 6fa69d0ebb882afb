"""Points that a moving sensor took one after another: made straight, or laid on a map as they are.

A point's phase runs from -0.5 to 0.5 through the sweep. A twist is the shift and the rotation
vector of a whole sweep, in the sensor's frame at phase 0.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Pose
from ..kernels.compiled import inlined, kernel
from ..kernels.pairs import motion_of, moved
from ..kernels.vectors import (
    Vector,
    add,
    apply,
    cross,
    dot,
    rotation_matrix,
    scale,
    subtract,
    transpose,
    vector_of,
)
from .grid import nearest
from .voxels import Surface, Voxels

# In voxels of the surface in use: a point pulls ever less beyond this height, and gains nothing.
_WIDTH = 0.75
# For speed: on each surface, it ends after so many rounds, or when a step is this small in voxels.
# A coarse surface need only bring the points within reach of the next.
_ROUNDS, _SETTLED, _ROUGHLY_SETTLED = 6, 0.1, 0.3
# In points' worth: it keeps the pose and the twist as they were given where nothing holds them.
_DAMPING = 0.5
# The times of a few points may lie outside the sweep that the others show.
_FARTHEST_PHASE = 0.6


class Laid(NamedTuple):
    pose: Pose
    """Of the sensor at phase 0."""
    twist: FloatArray
    gain: float
    """The share of the points that lie on the map, each by its TLS gain."""


def laid(
    points: FloatArray,
    phases: FloatArray,
    target: Voxels,
    start: Pose,
    twist: FloatArray | None,
    spacings: tuple[int, ...],
) -> Laid:
    """The points settle on the surface of each spacing in turn, and so does a given `twist`."""
    size, unknowns = target.voxel_size, 6 if twist is None else 12
    points = points / size
    radius = math.sqrt(np.vdot(points, points) / len(points))
    # In these units, each unknown moves a typical point by a voxel.
    units = np.array([1, 1, 1, 1 / radius, 1 / radius, 1 / radius] * 2)[:unknowns]
    metres = np.array([size, size, size, 1, 1, 1])
    bend = np.zeros(6) if twist is None else twist / metres
    state = np.column_stack([start.rotation, (start.translation - target.origin) / size])
    state, rows = np.ascontiguousarray(state), np.empty((len(points), 13))
    damping, gain = _DAMPING * np.eye(unknowns), 0.0
    for spacing in spacings:
        surface = target.surface(spacing)
        least_step = _SETTLED if spacing == 1 else _ROUGHLY_SETTLED * spacing
        for _ in range(_ROUNDS):
            gain = _linearise(points, phases, surface, state, bend, _WIDTH * spacing, rows)
            slopes = rows[:, :unknowns] * units
            step = np.linalg.solve(slopes.T.dot(slopes) + damping, -rows[:, 12].dot(slopes))
            is_settled = step.dot(step) < least_step**2
            step *= units
            state[:, 3] += state[:, :3].dot(step[:3])
            x, y, z = step[3:6].tolist()
            state[:, :3] = state[:, :3].dot(rotation_matrix((2.0, x, y, z)))
            bend[: unknowns - 6] += step[6:]
            if is_settled:
                break
    pose = Pose(state[:, :3].copy(), state[:, 3] * size + target.origin)
    return Laid(pose, bend * metres, gain / len(points))


@kernel
def _linearise(
    points: FloatArray,
    phases: FloatArray,
    surface: Surface,
    state: FloatArray,
    twist: FloatArray,
    width: float,
    rows: FloatArray,
) -> float:
    """A row for each point: its weighted slopes by the pose and by the twist, and its height."""
    motion, gain = motion_of(state), 0.0
    shift, turn = (twist[0], twist[1], twist[2]), (twist[3], twist[4], twist[5])
    for i in range(len(points)):
        point = add(_turned(scale(phases[i], turn), vector_of(points[i])), scale(phases[i], shift))
        placed = moved(motion, point)
        j, _ = nearest(surface.grid, surface.points, placed)
        normal = vector_of(surface.normals[j])
        height, weight = dot(normal, subtract(placed, vector_of(surface.points[j]))), 0.0
        if j >= 0 and dot(normal, normal) > 0.0:
            weight = 1.0 / (1.0 + (height / width) ** 2)
            gain += max(1.0 - (height / width) ** 2, 0.0)
        along = scale(weight, apply(transpose(motion.rotation), normal))
        about = cross(point, along)
        for axis in range(3):
            rows[i, axis], rows[i, 3 + axis] = along[axis], about[axis]
            rows[i, 6 + axis], rows[i, 9 + axis] = phases[i] * along[axis], phases[i] * about[axis]
        rows[i, 12] = weight * height
    return gain


@inlined
def _turned(turn: Vector, point: Vector) -> Vector:
    """By a rotation vector, to the third order, which is 0.01° off at 20°."""
    once, squared = cross(turn, point), dot(turn, turn)
    return add(add(point, scale(1.0 - squared / 6.0, once)), scale(0.5, cross(turn, once)))


@kernel
def straightened(
    points: FloatArray, phases: FloatArray, path: FloatArray, near: float, far: float
) -> FloatArray:
    """`path` has the sensor's shift and rotation vector at phases that are spread evenly.

    A point that is out of range, or is no return, becomes NaN, since moving it would hide that.
    """
    result, last = np.empty((len(points), 3)), len(path) - 1
    for i in range(len(points)):
        point, phase = vector_of(points[i]), phases[i]
        squared = dot(point, point)
        if not (squared > 0.0 and near**2 <= squared <= far**2):
            point = (math.nan, math.nan, math.nan)
        elif abs(phase) <= _FARTHEST_PHASE:
            k = min(int(max(phase + 0.5, 0.0) * last), last - 1)
            share = (phase + 0.5) * last - k
            shift, turn = _between(path, k, 0, share), _between(path, k, 3, share)
            point = add(_turned(turn, point), shift)
        result[i, 0], result[i, 1], result[i, 2] = point
    return result


@inlined
def _between(path: FloatArray, k: int, column: int, share: float) -> Vector:
    before = path[k, column], path[k, column + 1], path[k, column + 2]
    after = path[k + 1, column], path[k + 1, column + 1], path[k + 1, column + 2]
    return add(before, scale(share, subtract(after, before)))

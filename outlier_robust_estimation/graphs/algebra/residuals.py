"""The edges' errors at some poses, and how they change with a step.

A step shifts a pose and turns it where it stands, both in the map's frame.
"""

import math

import numpy as np

from ...core.pose import FloatArray, IndexArray
from ...kernels.compiled import inlined, kernel, leaf
from ...kernels.pairs import Motion
from ...kernels.vectors import (
    IDENTITY,
    Matrix,
    Vector,
    add,
    add_scaled,
    apply,
    cross,
    inner,
    matrix_of,
    norm,
    rotation_matrix,
    scale,
    subtract,
    times_transpose,
    torque,
    trace,
    transpose,
    vector_of,
)
from .network import Edges, Poses


@inlined
def pose_of(poses: Poses, k: int) -> Motion:
    return Motion(matrix_of(poses.rotation[k]), vector_of(poses.position[k]))


@inlined
def measured(edges: Edges, edge: int) -> Motion:
    return Motion(matrix_of(edges.rotation[edge]), vector_of(edges.translation[edge]))


@inlined
def then(first: Motion, second: Motion) -> Motion:
    """`second` is given in the frame of `first`."""
    rotation = times_transpose(first.rotation, transpose(second.rotation))
    return Motion(rotation, add(first.translation, apply(first.rotation, second.translation)))


@inlined
def undone(motion: Motion) -> Motion:
    back = transpose(motion.rotation)
    return Motion(back, scale(-1.0, apply(back, motion.translation)))


@leaf
def store_pose(motion: Motion, poses: Poses, k: int) -> None:
    for row in range(3):
        poses.position[k, row] = motion.translation[row]
        for column in range(3):
            poses.rotation[k, row, column] = motion.rotation[row][column]


@leaf
def miss(edges: Edges, edge: int, tail: Motion, head: Motion) -> float:
    """The edge's squared residual between these two poses."""
    expected = then(tail, measured(edges, edge))
    gap = subtract(head.translation, expected.translation)
    turn = add_scaled(head.rotation, -1.0, expected.rotation)
    squared = gap[0] * gap[0] + gap[1] * gap[1] + edges.height[edge] * gap[2] * gap[2]
    return edges.tau[edge] * squared + edges.kappa[edge] * inner(turn, turn)


@kernel
def squared_residuals(edges: Edges, poses: Poses) -> FloatArray:
    squared = np.empty(len(edges.tail))
    for edge in range(len(squared)):
        tail, head = pose_of(poses, edges.tail[edge]), pose_of(poses, edges.head[edge])
        squared[edge] = miss(edges, edge, tail, head)
    return squared


@leaf
def linearise(
    edges: Edges,
    edge: int,
    poses: Poses,
    axes: IndexArray,
    by_angle: bool | np.bool_,
    rows: FloatArray,
) -> None:
    """Write a row for each axis: the slopes in the tail's step, the head's own, and the error.

    A turn's error is its sine, which gives the cost's exact gradient, unless it is `by_angle`.
    """
    arm, gap, turn = _errors(edges, edge, poses, by_angle)
    errors = gap + turn
    size, shifting, turning = (
        len(axes),
        math.sqrt(edges.tau[edge]),
        math.sqrt(2 * edges.kappa[edge]),
    )
    for row in range(size):
        axis = axes[row]
        weight = shifting if axis < 3 else turning
        if axis == 2:
            weight *= math.sqrt(edges.height[edge])
        lever = cross(IDENTITY[axis % 3], arm)
        for column in range(size):
            swings = axis < 3 <= axes[column]
            rows[row, column] = weight * lever[axes[column] - 3] if swings else 0.0
        rows[row, row], rows[row, size], rows[row, size + 1] = (
            -weight,
            weight,
            weight * errors[axis],
        )


@inlined
def _errors(
    edges: Edges, edge: int, poses: Poses, by_angle: bool | np.bool_
) -> tuple[Vector, Vector, Vector]:
    """The way from the tail to where it expects the head, and the errors in place and in turn."""
    tail, head = pose_of(poses, edges.tail[edge]), pose_of(poses, edges.head[edge])
    expected = then(tail, measured(edges, edge))
    turn = _turn_error(times_transpose(head.rotation, expected.rotation), by_angle)
    arm = subtract(expected.translation, tail.translation)
    return arm, subtract(head.translation, expected.translation), turn


@inlined
def _turn_error(turn: Matrix, by_angle: bool | np.bool_) -> Vector:
    sines = scale(0.5, torque(turn))
    if not by_angle:
        return sines
    sine = norm(sines)
    angle = math.atan2(sine, 0.5 * (trace(turn) - 1.0))
    return scale(angle / sine, sines) if sine > 0.0 else (0.0, 0.0, angle)


@kernel
def descent_of(edges: Edges, poses: Poses, axes: IndexArray, by_angle: bool) -> FloatArray:
    """−Jᵀr, with a row for each pose."""
    descent = np.zeros((len(poses.position), len(axes)))
    for edge in range(len(edges.tail)):
        tail, head = edges.tail[edge], edges.head[edge]
        arm, gap, turn = _errors(edges, edge, poses, by_angle)
        force = scale(edges.tau[edge], (gap[0], gap[1], edges.height[edge] * gap[2]))
        twist = scale(2 * edges.kappa[edge], turn)
        at_head, at_tail = force + twist, force + add(twist, cross(arm, force))
        for column in range(len(axes)):
            descent[head, column] -= at_head[axes[column]]
            descent[tail, column] += at_tail[axes[column]]
    return descent


@kernel
def normal_blocks(edges: Edges, poses: Poses, axes: IndexArray) -> tuple[FloatArray, FloatArray]:
    """Those of JᵀJ, for the poses and for the edges."""
    size = len(axes)
    diagonal = np.zeros((len(poses.position), size, size))
    across, shifts = np.zeros((len(edges.tail), size, size)), np.count_nonzero(axes < 3)
    for edge in range(len(across)):
        tail, head = edges.tail[edge], edges.head[edge]
        arm = apply(matrix_of(poses.rotation[tail]), vector_of(edges.translation[edge]))
        for row in range(size):
            weight = edges.tau[edge] if row < shifts else 2 * edges.kappa[edge]
            weight *= edges.height[edge] if axes[row] == 2 else 1.0
            diagonal[head, row, row] += weight
            diagonal[tail, row, row] += weight
            across[edge, row, row] = -weight
            if row >= shifts:
                continue
            # A turn of the tail swings the place where it expects the head.
            lever = cross(IDENTITY[row], arm)
            for column in range(shifts, size):
                slope = weight * lever[axes[column] - 3]
                across[edge, column, row] = slope
                diagonal[tail, row, column] -= slope
                diagonal[tail, column, row] -= slope
                for other in range(shifts, size):
                    diagonal[tail, column, other] += slope * lever[axes[other] - 3]
    return diagonal, across


@kernel
def turned(poses: Poses, step: FloatArray, axes: IndexArray) -> Poses:
    """After a step's turns. The positions are for the caller to solve for."""
    found, turn = Poses(np.empty(poses.rotation.shape), np.empty(poses.position.shape)), np.zeros(6)
    for k in range(len(step)):
        for column in range(len(axes)):
            turn[axes[column]] = 0.5 * step[k, column]
        half = vector_of(turn[3:])
        angle, pose = norm(half), pose_of(poses, k)
        x, y, z = scale(math.sin(angle) / angle if angle > 0.0 else 0.0, half)
        rotation = rotation_matrix((math.cos(angle), x, y, z))
        rotation = times_transpose(rotation, transpose(pose.rotation))
        store_pose(Motion(rotation, pose.translation), found, k)
    return found


@kernel
def pulls(edges: Edges, poses: Poses) -> FloatArray:
    """Minus half of the cost's gradient in the positions, with a row for each axis."""
    found = np.zeros((3, len(poses.position)))
    for edge in range(len(edges.tail)):
        tail, head = edges.tail[edge], edges.head[edge]
        expected = then(pose_of(poses, tail), measured(edges, edge)).translation
        gap = subtract(vector_of(poses.position[head]), expected)
        for axis in range(3):
            pull = edges.tau[edge] * gap[axis] * (edges.height[edge] if axis == 2 else 1.0)
            found[axis, tail] += pull
            found[axis, head] -= pull
    return found


@kernel
def dead_reckoned(edges: Edges, count: int) -> Poses:
    """Along a forest of these edges, breadth first from the lowest pose of each part."""
    poses = Poses(np.empty((count, 3, 3)), np.empty((count, 3)))
    first, following = np.full(count, -1), np.full(2 * len(edges.tail), -1)
    for end in range(len(following)):
        pose = edges.head[end >> 1] if end & 1 else edges.tail[end >> 1]
        first[pose], following[end] = end, first[pose]
    queue, placed, waiting = np.full(count, -1), np.full(count, -1), 0
    root = 0
    for done in range(count):
        if done == waiting:
            while placed[root] >= 0:
                root += 1
            store_pose(Motion(IDENTITY, (0.0, 0.0, 0.0)), poses, root)
            queue[waiting], placed[root], waiting = root, 0, waiting + 1
        pose, end = pose_of(poses, queue[done]), first[queue[done]]
        while end >= 0:
            other, step = (
                (edges.tail if end & 1 else edges.head)[end >> 1],
                measured(edges, end >> 1),
            )
            if placed[other] < 0:
                store_pose(then(pose, undone(step) if end & 1 else step), poses, other)
                queue[waiting], placed[other], waiting = other, 0, waiting + 1
            end = following[end]
    return poses

"""A box of rotations, and the parts of a bound on it.

A box is a row of floats. Its rotations are those of the quaternions (1, v), after one of four
base rotations: the faces of a cube around the quaternions' sphere, which hold every rotation.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..core.goal import COUNT, Goal
from ..core.pose import FloatArray, Pose
from .compiled import inlined
from .vectors import (
    Matrix,
    Vector,
    absolute,
    add,
    cross,
    dot,
    inner,
    matrix_of,
    norm,
    rotation_matrix,
    subtract,
    times_transpose,
    torque,
    trace,
    transpose,
)

FACE, CENTRE, HALF, SPLIT, CEILING, SCORE, COLUMNS = 0, 1, 4, 7, 8, 9, 10
"""CENTRE and HALF take three columns each, for v. SPLIT is which of the three to halve next.
No pose of the box scores above CEILING, and SCORE is roughly that of its centre."""
TOO_SMALL = -1.0
"""The SPLIT of a box that rounding error would swamp if it were halved."""
RESOLUTION = 1e-7
"""A box is too small once it moves no residual by this part of its bound."""


class Boxes(Protocol):
    """What a model gives engine `search`, to be searched box by box."""

    def tighten(self, boxes: FloatArray, goal: Goal) -> None:
        """Lower each box's CEILING, and set its SCORE and SPLIT."""

    def centre(self, box: FloatArray) -> Pose: ...


class Turns(NamedTuple):
    """The rotations of a box."""

    rotation: Matrix
    """At the centre."""
    centre: Vector
    half: Vector
    sine: float
    """No rotation of the box is further from the centre's than twice the arcsine of this."""


def whole_space(ceiling: float) -> FloatArray:
    boxes = np.zeros((4, COLUMNS))
    boxes[:, FACE], boxes[:, CEILING] = range(4), ceiling
    boxes[:, HALF : HALF + 3] = 1.0
    return boxes


def base_rotations(rotation: FloatArray) -> FloatArray:
    """`rotation`, and the same after a half turn about each axis."""
    return np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])[:, :, None] * rotation


def halved(boxes: FloatArray) -> FloatArray:
    halves = np.repeat(boxes, 2, axis=0)
    row, axis = np.arange(len(halves)), halves[:, SPLIT].astype(np.int64)
    halves[row, HALF + axis] /= 2
    halves[row, CENTRE + axis] += halves[row, HALF + axis] * (2 * (row % 2) - 1)
    return halves


@inlined
def triple(box: FloatArray, column: int) -> Vector:
    return box[column], box[column + 1], box[column + 2]


@inlined
def turns_of(box: FloatArray, bases: FloatArray) -> Turns:
    centre, half = triple(box, CENTRE), triple(box, HALF)
    base = transpose(matrix_of(bases[int(box[FACE])]))
    rotation = times_transpose(rotation_matrix((1.0, centre[0], centre[1], centre[2])), base)
    x, y, z = subtract(absolute(centre), half)
    nearest = (max(x, 0.0), max(y, 0.0), max(z, 0.0))
    # Projecting the face on the sphere shrinks lengths by at least its distance from the origin.
    arc = norm(half) / math.sqrt(1.0 + dot(nearest, nearest))
    return Turns(rotation, centre, half, min(arc + 1e-15, 1.0))


@inlined
def most_by_turning(turns: Turns, moment: Matrix) -> float:
    """An upper bound on Σ f · (ΔR p − p) over the box, given moment = Σ f pᵀ.

    A step δ of v turns by the Gibbs vector g = (δ + v × δ) / (1 + v · (v + δ)), and then
    ΔR p − p = 2 (g × p + g × (g × p)) / (1 + g²).
    """
    v, twist = turns.centre, torque(moment)
    divisor = 1.0 + dot(v, v) - dot(absolute(v), turns.half)
    linear = dot(absolute(add(twist, cross(twist, v))), turns.half) / divisor
    bend = max(0.0, math.sqrt(inner(moment, moment)) - trace(moment))
    return 2.0 * (linear + turns.sine * turns.sine * bend)


@inlined
def secant(kind: int, low: float, middle: float, high: float, limit: float) -> tuple[float, float]:
    """A match scores at most constant − weight · r² while r² is in [low, high], and low ≤ limit.

    The gain max(0, limit − r²) is convex, so it lies under its chord. The count lies under any
    line through (limit, 1) that stays positive; a slope only helps if the centre is near missing.
    """
    if kind == COUNT:
        weight = 1.0 / max(high - limit, 1.0) if middle > 0.8 * limit else 0.0
        return 1.0 + weight * limit, weight
    weight = (limit - low) / (high - low) if high > limit else 1.0
    return limit - low + weight * low, weight


@inlined
def padded(value: float, size: float) -> float:
    """An upper bound, raised by the rounding error of sums whose terms add up to `size`."""
    return value + 1e-11 * size


@inlined
def counted(goal: Goal, inliers: float, worth: float) -> float:
    """The score of COUNT, from upper bounds on the inliers and on their worth."""
    return min(np.floor(inliers), worth) if not inliers < goal.quorum else 0.0

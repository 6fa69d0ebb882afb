"""How far the poses of a cell can lie from some given poses, the anchors."""

import math
from typing import NamedTuple

import numpy as np

from ....core.pose import FloatArray
from ....kernels.compiled import inlined, kernel, leaf
from ....kernels.vectors import ZERO, absolute, add, dot, norm, subtract, vector_of
from ....problems.lifting import quaternion_of
from .cell import HALF_TURNS, Cell, cell_of

_SHIFT = 16
"""An anchor is a row: its quaternion x y z w on each of the four faces, then its translation."""


class Horizon(NamedTuple):
    """The poses within `angle` and `shift` of one anchor or another."""

    anchors: FloatArray
    angle: float
    shift: float
    grain: float
    """A cell this much smaller than the horizon is worth finishing, wherever it lies."""
    inner: float = 0.0
    """A centre within this share of the horizon is no news, however well it scores."""


NO_HORIZON = Horizon(np.empty((0, _SHIFT + 3)), 0.0, 0.0, 0.0)


def anchor_at(motion: FloatArray) -> FloatArray:
    """For the pose [R | t]."""
    faces = quaternion_of(motion[:, :3] * np.array(HALF_TURNS)[:, None])
    return np.append(faces, motion[:, 3])


@inlined
def _farthest_shift(cell: Cell, anchor: FloatArray) -> float:
    offset = subtract(cell.shift, vector_of(anchor[_SHIFT:]))
    return norm(add(absolute(offset), cell.shift_half_width))


@leaf
def _farthest_angle(cell: Cell, anchor: FloatArray) -> float:
    """The quaternions within an angle of the anchor's form a convex cone, so a corner is farthest.

    That holds if the corners lie on one side of the plane of the half turns.
    """
    i, j, _ = cell.half_turn
    face = 4 * (0 if i > 0.0 and j > 0.0 else 1 if i > 0.0 else 2 if j > 0.0 else 3)
    axis, real = vector_of(anchor[face:]), anchor[face + 3]
    if abs(real + dot(axis, cell.turn)) <= dot(absolute(axis), cell.turn_half_width):
        return math.pi
    (x, y, z), least = cell.turn_half_width, 1.0
    for corner in range(8):
        step = (x if corner & 1 else -x, y if corner & 2 else -y, z if corner & 4 else -z)
        turn = add(cell.turn, step)
        least = min(least, (real + dot(axis, turn)) ** 2 / (1.0 + dot(turn, turn)))
    return 2.0 * math.asin(min(math.sqrt(1.0 - least + 4e-15), 1.0))


@inlined
def is_put_off(cell: Cell, horizon: Horizon) -> bool:
    """Whether the cell lies wholly within the horizon, and is worth keeping for later."""
    turn, shift = 2.0 * norm(cell.turn_half_width), norm(cell.shift_half_width)
    if turn < horizon.grain * horizon.angle and shift <= horizon.grain * horizon.shift:
        return False
    return _is_within(cell, horizon, 1.0)


@inlined
def is_news(cell: Cell, horizon: Horizon) -> bool:
    centre = Cell(cell.half_turn, cell.turn, ZERO, cell.shift, ZERO, cell.part)
    return not (horizon.inner > 0.0 and _is_within(centre, horizon, horizon.inner))


@leaf
def _is_within(cell: Cell, horizon: Horizon, share: float) -> bool:
    angle, shift = share * horizon.angle, share * horizon.shift
    for k in range(len(horizon.anchors)):
        anchor = horizon.anchors[k]
        if _farthest_shift(cell, anchor) <= shift and _farthest_angle(cell, anchor) <= angle:
            return True
    return False


@kernel
def distances(cells: FloatArray, anchors: FloatArray, lever: float) -> FloatArray:
    """For rows of a frontier: the farthest angle and shift from the nearest anchor, and its index.

    An angle counts as a shift of `lever` times as much.
    """
    found = np.empty((3, len(cells)))
    for row in range(len(cells)):
        cell, nearest = cell_of(cells[row, 1:]), np.inf
        for k in range(len(anchors)):
            angle, shift = _farthest_angle(cell, anchors[k]), _farthest_shift(cell, anchors[k])
            if k == 0 or not max(lever * angle, shift) >= nearest:
                found[0, row], found[1, row], found[2, row] = angle, shift, k
                nearest = max(lever * angle, shift)
    return found

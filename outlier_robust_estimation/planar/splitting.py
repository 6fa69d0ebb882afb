"""The cheapest pose within small cells, by splitting them below a pixel. Lengths are in pixels."""

import math

import numpy as np

from ..core.budget import Alarm
from ..core.pose import FloatArray, IndexArray
from ..kernels.compiled import inlined, is_late, kernel, leaf
from .field import FULL, Bytes
from .sieve import turned

# A cell that is still open at this size lies on the edge of a pixel, and its bound is kept.
_MOST_SPLITS = 14


@kernel
def costs_at(costs: Bytes, points: FloatArray, poses: FloatArray) -> IndexArray:
    """The objective itself, for rows of x, y and heading."""
    totals = np.empty(len(poses), np.int64)
    for row in range(len(poses)):
        totals[row] = _cost(costs, points, poses[row, 0], poses[row, 1], poses[row, 2])
    return totals


@leaf
def _cost(costs: Bytes, points: FloatArray, x: float, y: float, heading: float) -> int:
    cos, sin, total = math.cos(heading), math.sin(heading), 0
    for i in range(len(points)):
        along, across, _, _ = turned(points, i, cos, sin, 0.0)
        total += cost_of_pixel(costs, math.floor(x + along), math.floor(y + across))
    return total


@inlined
def cost_of_pixel(costs: Bytes, x: int, y: int) -> int:
    inside = 0 <= x < costs.shape[0] and 0 <= y < costs.shape[1]
    return np.int64(costs[np.uint64(x), np.uint64(y)] if inside else FULL)  # type: ignore[return-value]


@leaf
def _bound(
    costs: Bytes, points: FloatArray, cell: FloatArray, half: float, half_turn: float, limit: int
) -> int:
    """Each point costs at least the least of the pixels in its reach. It stops over `limit`."""
    cos, sin, total = math.cos(cell[2]), math.sin(cell[2]), 0
    for i in range(len(points)):
        x, y, x_swing, y_swing = turned(points, i, cos, sin, half_turn)
        x, y, x_swing, y_swing, least = (
            x + cell[0],
            y + cell[1],
            x_swing + half,
            y_swing + half,
            FULL,
        )
        for column in range(math.floor(x - x_swing), math.floor(x + x_swing) + 1):
            for row in range(math.floor(y - y_swing), math.floor(y + y_swing) + 1):
                least = min(least, cost_of_pixel(costs, column, row))
        total += least
        if total > limit:
            break
    return total


@kernel
def cheapest_within(
    costs: Bytes,
    points: FloatArray,
    centre: FloatArray,
    half_turn: float,
    limit: int,
    step: int,
    pose: FloatArray,
    deadline: float,
    alarm: Alarm,
) -> tuple[int, int]:
    """Look in a cell of one pixel for poses that cost at most `limit`, and put the best in `pose`.

    Each that is found lowers the limit to `step` under its cost. It returns the best cost, or −1,
    and a cost that no pose in the cell is under.
    """
    stack, depths = np.empty((8 * _MOST_SPLITS + 1, 3)), np.zeros(8 * _MOST_SPLITS + 1, np.int64)
    stack[0, 0], stack[0, 1], stack[0, 2] = centre[0], centre[1], centre[2]
    size, best, unsettled = 1, -1, FULL * len(points)
    while size and limit >= 0:
        if is_late(deadline, alarm):
            return best, 0
        size -= 1
        (x, y, heading), depth = (stack[size, 0], stack[size, 1], stack[size, 2]), depths[size]
        half, turn = 0.5 / (1 << depth), half_turn / (1 << depth)
        bound = _bound(costs, points, stack[size], half, turn, limit)
        cost = _cost(costs, points, x, y, heading) if bound <= limit else bound
        if cost <= limit:
            best, limit, pose[0], pose[1], pose[2] = cost, cost - step, x, y, heading
        if bound <= limit and depth == _MOST_SPLITS:
            unsettled = min(unsettled, bound)
        elif bound <= limit:
            for part in range(8):
                stack[size, 0] = x + half * ((part & 1) - 0.5)
                stack[size, 1] = y + half * ((part >> 1 & 1) - 0.5)
                stack[size, 2], depths[size] = heading + turn * ((part >> 2) - 0.5), depth + 1
                size += 1
    return best, max(min(unsettled, limit + 1), 0)

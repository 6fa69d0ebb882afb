"""The branch and bound's loop, compiled for point pairs."""

import math

from ....core.goal import GAIN, Goal
from ....core.pose import FloatArray
from ....kernels.compiled import inlined, kernel
from ....kernels.vectors import IDENTITY, add_scaled, apply, dot, transpose
from ..cells.branching import WIDE_CELL, Order, Progress, branch_with
from ..cells.cell import Cell, Reach, aim_of
from ..cells.lists import MatchList, Stack
from ..cells.sway import Sway
from ..cells.verdict import Verdict
from .relaxation import bound_cell
from .subsets import best_subset

# Splitting turns a little before shifts of the same effect takes the fewest cells.
_TURN_PREFERENCE = 1.2
_ONES = (1.0, 1.0, 1.0)


@kernel
def branch(
    stack: Stack, order: Order, heap: FloatArray, progress: Progress, later: FloatArray
) -> Progress:
    return branch_with(_widest_side, _bound, best_subset, stack, order, heap, progress, later)


@inlined
def _widest_side(
    _stack: Stack, _cell: Cell, reach: Reach, listed: MatchList, _sway: Sway
) -> tuple[int, float]:
    """The side that moves the points most, and how far."""
    spread = listed.spread
    to_source = transpose(add_scaled(reach.turn, 1.0, IDENTITY))
    levers = (spread[1] + spread[2], spread[0] + spread[2], spread[0] + spread[1])
    widest, most = 0, -1.0
    for side in range(3):
        x, y, z = apply(to_source, reach.axes[side])
        angle = x * x + y * y + z * z
        # The second term is the turn's curvature, which even points on its axis pay for.
        turning = dot(levers, (x * x, y * y, z * z)) + 0.1 * angle * angle * dot(levers, _ONES)
        turning *= _TURN_PREFERENCE
        if turning > most:
            widest, most = side, turning
        if reach.half_width[side] * reach.half_width[side] > most:
            widest, most = side + 3, reach.half_width[side] * reach.half_width[side]
    return widest, math.sqrt(most)


@inlined
def _bound(
    stack: Stack,
    listed: MatchList,
    cell: Cell,
    reach: Reach,
    sway: Sway,
    width: float,
    goal: Goal,
    cutoff: float,
) -> tuple[Verdict, Sway, Cell]:
    (x, y, z), (xx, yy, zz) = cell.turn, listed.spread
    turned = 4.0 * (x * x * (yy + zz) + y * y * (xx + zz) + z * z * (xx + yy))
    wide = width > WIDE_CELL or bool(listed.merged)
    aim = aim_of(cell, turned + dot(cell.shift, cell.shift), width, wide)
    aim = aim if goal.kind == GAIN else 0.0
    return bound_cell(stack, listed, reach, wide, aim, goal, cutoff), sway, cell

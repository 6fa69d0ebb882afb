"""The branch and bound's loop, compiled for a camera."""

import numpy as np

from .....core.goal import Goal
from .....core.pose import FloatArray
from .....kernels.compiled import inlined, kernel, leaf
from .....kernels.vectors import (
    ZERO,
    ZERO_MATRIX,
    add,
    apply,
    norm,
    vector_of,
)
from ...cells.block import (
    Plane,
)
from ...cells.branching import Order, Progress, branch_with, fit_nothing
from ...cells.cell import Cell, Reach, travel_rates
from ...cells.lists import MatchList, Stack
from ...cells.sway import Sway, most_swaying, note_sway
from ...cells.verdict import Verdict
from ..bounding import judged, swept
from .table import CENTRE, IS_NARROW, PIVOT, RADIUS
from .view import view_cameras
from .votes import BINS, voted

# In noise bounds: votes count whole inliers, which says too little of a narrower cell.
_LEAST_VOTED = 0.3
# They pay while a sideways shift moves the residuals this share as far as the widest other side.
_LEAST_SIDEWAYS = 0.7
_LEVEL = Plane(0.0, ZERO, ZERO_MATRIX)


@inlined
def _votes_pay(stack: Stack, cell: Cell, reach: Reach, listed: MatchList, sway: Sway) -> bool:
    turn, (ahead, y, z), curving, _ = sway
    _, others = most_swaying(
        stack, cell, reach, listed, Sway(turn, (ahead, 0.0, 0.0), curving, 0.0)
    )
    sideways = max(y * reach.half_width[1], z * reach.half_width[2])
    is_narrow = bool(stack.constants[IS_NARROW])
    return is_narrow and others > _LEAST_VOTED and sideways > _LEAST_SIDEWAYS * others


@leaf
def _widest(
    stack: Stack, cell: Cell, reach: Reach, listed: MatchList, sway: Sway
) -> tuple[int, float]:
    """With votes, a sideways shift blurs the residuals by one bin alone."""
    turn, (ahead, y, z), curving, _ = sway
    share = 1.0 / BINS if _votes_pay(stack, cell, reach, listed, sway) else 1.0
    return most_swaying(
        stack, cell, reach, listed, Sway(turn, (ahead, share * y, share * z), curving, 0.0)
    )


@leaf
def bound_cell(
    stack: Stack,
    listed: MatchList,
    cell: Cell,
    reach: Reach,
    sway: Sway,
    width: float,
    goal: Goal,
    cutoff: float,
) -> tuple[Verdict, Sway, Cell]:
    centre, pivot = vector_of(stack.constants[CENTRE:]), vector_of(stack.constants[PIVOT:])
    seen = add(add(centre, apply(reach.turn, centre)), add(pivot, reach.shift))
    beyond, (per_length, shift) = norm(seen) - stack.constants[RADIUS], travel_rates(reach)
    if beyond > per_length * norm(centre) + shift:  # No camera of the cell is in the region.
        return Verdict(-np.inf, -np.inf, _LEVEL, np.inf, 0.0, 1.0), sway, cell
    if _votes_pay(stack, cell, reach, listed, sway):
        most, part, sway = voted(stack, listed, cell, reach, cutoff)
        return Verdict(most, -np.inf, _LEVEL, np.inf, 0.0, 1.0), sway, part
    sums = swept(view_cameras, note_sway, stack, listed, cell, reach, sway, width, goal)
    verdict, sway = judged(sums, stack, listed, reach, goal, cutoff)
    bound, at_centre, plane, excess, inside, outside = verdict
    at_centre = -np.inf if beyond > 0.0 else at_centre
    return Verdict(bound, at_centre, plane, excess, inside, outside), sway, cell


@kernel
def branch(
    stack: Stack, order: Order, heap: FloatArray, progress: Progress, later: FloatArray
) -> Progress:
    return branch_with(_widest, bound_cell, fit_nothing, stack, order, heap, progress, later)

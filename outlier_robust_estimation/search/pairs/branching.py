"""The compiled loop of the branch and bound: take the highest open cell, and dive into it.

Best-first order keeps the bound falling. Diving lets a cell reuse its parent's short list, and
since dives lengthen as the heap grows, the heap stays small.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import clock, inlined, kernel
from ...kernels.pairs import store_motion
from ...kernels.vectors import Vector, dot, torque
from ...pose import FloatArray
from .cell import Cell, centre_of, half_of, reach_of, widest_side
from .frontier import pop, push
from .lists import MatchList, Stack, fill_first_list, first_list, shortened
from .relaxation import COUNT, Goal, bound_cell
from .subsets import MAX_UNDECIDED, best_subset

# In noise bounds. Rounding error hides what happens within so small a cell.
_SMALLEST_CELL = 1e-6
# What a cell costs besides its matches, and how much work passes between looks at the clock.
_CELL_WORK, _CLOCK_WORK = 50, 10_000


class Progress(NamedTuple):
    open_cells: int
    closed_bound: float
    """The highest bound of any cell that has been closed."""
    work: int
    best_centre: float
    """The best score at a centre, during the last call."""


class _Branch(NamedTuple):
    bound: float
    cell: Cell
    listed: MatchList


@kernel
def prepare(stack: Stack, pairs: FloatArray, worth: FloatArray) -> None:
    fill_first_list(stack, pairs, worth)


@kernel
def branch(
    stack: Stack,
    matches: int,
    translates: bool,
    spread: Vector,
    goal: Goal,
    heap: FloatArray,
    progress: Progress,
    cutoff: float,
    work_limit: int,
    deadline: float,
    best_pose: FloatArray,
) -> Progress:
    """Close cells whose bound is at most `cutoff`, until a limit, or a centre beats it."""
    size, closed, work, _ = progress
    to_beat = cutoff
    best_centre, next_look, late = -np.inf, work + _CLOCK_WORK, False
    while size > 0 and work < work_limit and not late and best_centre <= to_beat:
        bound, cell = pop(heap, size)
        size -= 1
        dive = [_Branch(bound, cell, first_list(matches))]
        dive_end = work + (matches + _CELL_WORK) * _dive_length(size, len(heap))
        while len(dive) > 0 and work < dive_end and not late and best_centre <= to_beat:
            bound, cell, listed = dive.pop()
            # Below a closed cell's bound there is nothing left to gain.
            cutoff = max(cutoff, closed)
            if bound <= cutoff:
                closed = max(closed, bound)
                continue
            reach = reach_of(cell)
            verdict = bound_cell(stack, listed, reach, goal, cutoff)
            work += listed.length + _CELL_WORK
            if work > next_look:
                next_look, late = work + _CLOCK_WORK, clock() > deadline
            if verdict.at_centre > best_centre:
                best_centre = verdict.at_centre
                store_motion(centre_of(cell), best_pose)
            bound = verdict.bound if verdict.bound < bound else bound
            if bound <= cutoff:
                closed = max(closed, bound)
                continue
            side, width = widest_side(reach, spread)
            if width < _SMALLEST_CELL:
                closed = max(closed, bound)
                continue
            listed = shortened(stack, listed, reach, verdict.surely_in, verdict.surely_out)
            if listed.length <= MAX_UNDECIDED and goal.kind != COUNT:
                fitted, pose = best_subset(stack, listed, reach, goal, translates, cutoff)
                work += _CELL_WORK << listed.length
                if fitted <= cutoff:
                    closed = max(closed, fitted)
                    continue
                if fitted > best_centre:
                    best_centre = fitted
                    store_motion(pose, best_pose)
            if side < 3:
                downhill = dot(reach.axes[side], torque(verdict.plane.moment))
            else:
                downhill = verdict.plane.force[side - 3]
            worse = 1.0 if downhill > 0.0 else -1.0
            dive.append(_Branch(bound, half_of(cell, side, worse), listed))
            dive.append(_Branch(bound, half_of(cell, side, -worse), listed))
        for unfinished in dive:
            if size == len(heap):
                closed = max(closed, unfinished.bound)
            else:
                push(heap, size, unfinished.bound, unfinished.cell)
                size += 1
    return Progress(size, closed, work, best_centre)


@inlined
def _dive_length(size: int, capacity: int) -> float:
    """In passes over all the matches. Near capacity, a dive runs until its cell is closed."""
    return 3.0 + (50.0 * size / capacity) ** 2 if size < 0.9 * capacity else np.inf

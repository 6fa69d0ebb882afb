"""The compiled loop of the branch and bound: take the highest open cell, and dive into it.

Best-first order keeps the bound falling. Diving lets a cell reuse its parent's short list, and
since dives lengthen as the heap grows, the heap stays small.
"""

from typing import NamedTuple

import numpy as np

from ....core.budget import Alarm
from ....core.goal import COUNT, GAIN, Goal
from ....core.pose import FloatArray
from ....kernels.compiled import inlined, is_late, kernel, routine
from ....kernels.pairs import store_motion
from ....kernels.vectors import Integer
from .cell import Cell, aim_of, centre_of, cropped, half_of, reach_of, store_cell, widest_side
from .frontier import pop, push
from .horizon import Horizon, is_news, is_put_off
from .lists import MAX_LISTS, Stack, first_list, shortened, unmerged
from .relaxation import bound_cell, rises
from .subsets import MAX_UNDECIDED, best_subset

# In noise bounds. Rounding error hides what happens within so small a cell.
_SMALLEST_CELL = 1e-6
_WIDE_CELL, _UNMERGED_CELL = 0.3, 0.45
# A cell cropped to this share of its volume is bounded again before it is split.
_CROPPED_ENOUGH = 0.6
# What a cell costs besides its matches, and how much work passes between looks at the clock.
_CELL_WORK, _CLOCK_WORK = 50, 10_000


class Progress(NamedTuple):
    open_cells: int
    closed_bound: float
    """The highest bound of any cell that has been closed."""
    work: int
    best_centre: float
    """The best score at a centre, during the last call."""
    put_off: int = 0
    """How many cells were put off, during the last call."""


class _Branch(NamedTuple):
    bound: float
    cell: Cell
    depth: Integer
    """Which list of the dive's chain holds its matches."""
    blind_splits: Integer


@kernel
def branch(
    stack: Stack,
    matches: int,
    translates: bool,
    goal: Goal,
    heap: FloatArray,
    progress: Progress,
    cutoff: float,
    work_limit: int,
    deadline: float,
    alarm: Alarm,
    best_pose: FloatArray,
    horizon: Horizon,
    later: FloatArray,
) -> Progress:
    """Close cells whose bound is at most `cutoff`, until a limit, or a centre beats it.

    Cells within the horizon are put off into `later`. If that has room, the caller chooses the
    order of the cells, and each dive runs to its end.
    """
    size, closed, work, _, _ = progress
    put_off = 0
    to_beat, whole = cutoff, first_list(stack, matches)
    chain = [whole for _ in range(MAX_LISTS)]
    best_centre, next_look, late = -np.inf, work + _CLOCK_WORK, False
    while size > 0 and work < work_limit and not late and best_centre <= to_beat:
        bound, cell = pop(heap, size)
        size -= 1
        bound = np.floor(bound) if goal.kind == COUNT else bound
        dive = [_Branch(bound, cell, np.int64(0), np.int64(0))]
        dive_end = work + (whole.length + _CELL_WORK) * _dive_length(size, len(heap))
        dive_end = work_limit if len(later) else dive_end
        while len(dive) > 0 and work < dive_end and not late and best_centre <= to_beat:
            bound, cell, depth, blind_splits = dive.pop()
            # Below a closed cell's bound there is nothing left to gain.
            cutoff = max(cutoff, closed)
            if bound <= cutoff:
                closed = max(closed, bound)
                continue
            reach, listed = reach_of(cell), chain[depth]
            side, width = widest_side(reach, listed.spread)
            if blind_splits > 0:
                _split(dive, _Branch(bound, cell, depth, blind_splits - 1), side, 1.0)
                continue
            wide = width > _WIDE_CELL or bool(listed.merged)
            aim = aim_of(cell, listed.spread, width, wide) if goal.kind == GAIN else 0.0
            verdict = bound_cell(stack, listed, reach, wide, aim, goal, cutoff)
            work += listed.length + _CELL_WORK
            if work > next_look:
                next_look, late = work + _CLOCK_WORK, is_late(deadline, alarm)
            if verdict.at_centre > best_centre and is_news(cell, horizon):
                best_centre = verdict.at_centre
                store_motion(centre_of(cell), best_pose)
            bound = verdict.bound if verdict.bound < bound else bound
            if bound <= cutoff or width < _SMALLEST_CELL:
                closed = max(closed, bound)
                continue
            listed = shortened(stack, listed, reach, verdict.surely_in, verdict.surely_out)
            unmerging = listed.merged and width < _UNMERGED_CELL
            if unmerging:
                listed = unmerged(stack, listed)
            if listed.length <= MAX_UNDECIDED and goal.kind != COUNT and not listed.merged:
                fitted, pose = best_subset(stack, listed, reach, goal, translates, cutoff)
                work += _CELL_WORK << listed.length
                if fitted <= cutoff:
                    closed = max(closed, fitted)
                    continue
                if fitted > best_centre:
                    best_centre = fitted
                    store_motion(pose, best_pose)
            if listed.start != chain[depth].start:
                depth += 1
                chain[depth] = listed
            turn_rise, shift_rise = rises(verdict.plane, reach)
            cell, share = cropped(cell, turn_rise, shift_rise, verdict.excess)
            if share < 1.0:
                closed = max(closed, cutoff)
                side, _ = widest_side(reach_of(cell), listed.spread)
            # Where cells may never close, one that is getting too small keeps its place instead.
            if is_put_off(cell, horizon) or (horizon.inner > 0.0 and width < 1000 * _SMALLEST_CELL):
                later[put_off, 0] = bound
                store_cell(cell, later[put_off, 1:])
                put_off += 1
                late = late or put_off == len(later)
                continue
            # The halves of a cell so far above the cutoff would not close, so they go unexamined.
            blind_splits = (
                (bound > 1.4 * cutoff) + (bound > 1.9 * cutoff)
                if wide and cutoff > 0 and not unmerging
                else 0
            )
            remainder = _Branch(bound, cell, depth, blind_splits)
            if share < _CROPPED_ENOUGH or unmerging:
                dive.append(remainder)
            else:
                _split(dive, remainder, side, (turn_rise + shift_rise)[side])
        for unfinished in dive:
            if size == len(heap):
                closed = max(closed, unfinished.bound)
            else:
                # Counts tie, and then large cells go first: their centres are what finds poses.
                lead = 0.5 * max(unfinished.cell.turn_half_width) if goal.kind == COUNT else 0.0
                push(heap, size, unfinished.bound + lead, unfinished.cell)
                size += 1
    return Progress(size, closed, work, best_centre, put_off)


@routine
def _split(dive: list[_Branch], whole: _Branch, side: int, rise: float) -> None:
    """The half that the plane rises towards is taken first."""
    better = 1.0 if rise > 0.0 else -1.0
    for sign in (-better, better):
        half = half_of(whole.cell, side, sign)
        dive.append(_Branch(whole.bound, half, whole.depth, whole.blind_splits))


@inlined
def _dive_length(size: int, capacity: int) -> float:
    """In passes over all the matches. Near capacity, a dive runs until its cell is closed."""
    return 3.0 + (50.0 * size / capacity) ** 2 if size < 0.9 * capacity else np.inf

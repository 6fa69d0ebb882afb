"""The compiled loop of the branch and bound: take the highest open cell, and dive into it.

Best-first order keeps the bound falling. Diving lets a cell reuse its parent's short list, and
since dives lengthen as the heap grows, the heap stays small.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....core.budget import Alarm
from ....core.goal import COUNT, Goal
from ....core.pose import FloatArray
from ....kernels.compiled import inlined, is_late, routine
from ....kernels.pairs import Motion, store_motion
from ....kernels.vectors import IDENTITY, ZERO, Integer
from .cell import PART, WHOLE, Cell, Reach, centre_of, cropped, half_of, reach_of, store_cell
from .frontier import pop, push
from .horizon import Horizon, is_news, is_put_off
from .lists import MAX_LISTS, MatchList, Stack, first_list, shortened, unmerged
from .sway import NO_SWAY, Sway
from .verdict import Verdict, rises

# In noise bounds. Rounding error hides what happens within so small a cell.
_SMALLEST_CELL = 1e-6
WIDE_CELL, _UNMERGED_CELL = 0.3, 0.45
_MAX_UNDECIDED = 4
# A cell cropped to this share of its volume is bounded again before it is split.
_CROPPED_ENOUGH = 0.6
# What a cell costs besides its matches, and how much work passes between looks at the clock.
_CELL_WORK, _CLOCK_WORK = 50, 10_000
# Roughly, what is left of a part's sway in each half.
_HALVED_PART = 0.7


class Order(NamedTuple):
    """What one call is to do."""

    goal: Goal
    cutoff: float
    work_limit: int
    deadline: float
    alarm: Alarm
    horizon: Horizon
    best_pose: FloatArray
    """Where it writes the best centre."""


class Progress(NamedTuple):
    open_cells: int
    closed_bound: float
    """The highest bound of any cell that has been closed."""
    work: int
    best_centre: float
    """The best score at a centre, during the last call."""
    best_part: float = WHOLE
    put_off: int = 0
    """How many cells were put off, during the last call."""


Widest = Callable[[Stack, Cell, Reach, MatchList, Sway], tuple[int, float]]
"""The side to halve, and how many noise bounds it moves the residuals."""
Bounder = Callable[
    [Stack, MatchList, Cell, Reach, Sway, float, Goal, float], tuple[Verdict, Sway, Cell]
]
"""It is given that width, and the cutoff. It hands back the sway if it measures none, and the cell
unless it can tell which part beats the cutoff. Its plane is then level."""
Fitter = Callable[[Stack, MatchList, Reach, Goal, float], tuple[float, Motion]]
"""With few matches undecided: a bound from fitting each subset, and the best one's pose."""


class _Branch(NamedTuple):
    bound: float
    cell: Cell
    depth: Integer
    """Which list of the dive's chain holds its matches."""
    blind_splits: Integer
    sway: Sway


@routine
def branch_with(
    widest: Widest,
    bound_cell: Bounder,
    fit_subsets: Fitter,
    stack: Stack,
    order: Order,
    heap: FloatArray,
    progress: Progress,
    later: FloatArray,
) -> Progress:
    """Close cells whose bound is at most `cutoff`, until a limit, or a centre beats it.

    Cells within the horizon are put off into `later`. If that has room, the caller chooses the
    order of the cells, and each dive runs to its end.
    """
    goal, cutoff, work_limit, deadline, alarm, horizon, best_pose = order
    size, closed, work = progress[:3]
    put_off, best_part = 0, WHOLE
    to_beat, whole = cutoff, first_list(stack)
    chain = [whole for _ in range(MAX_LISTS)]
    best_centre, next_look, late = -np.inf, work + _CLOCK_WORK, False
    while size > 0 and work < work_limit and not late and best_centre <= to_beat:
        bound, cell = pop(heap, size)
        size -= 1
        bound = np.floor(bound) if goal.kind == COUNT else bound
        dive = [_Branch(bound, cell, np.int64(0), np.int64(0), NO_SWAY)]
        dive_end = work + (whole.length + _CELL_WORK) * _dive_length(size, len(heap))
        dive_end = work_limit if len(later) else dive_end
        while len(dive) > 0 and work < dive_end and not late and best_centre <= to_beat:
            bound, cell, depth, blind_splits, sway = dive.pop()
            # Below a closed cell's bound there is nothing left to gain.
            cutoff = max(cutoff, closed)
            if bound <= cutoff:
                closed = max(closed, bound)
                continue
            reach, listed = reach_of(cell), chain[depth]
            side, width = widest(stack, cell, reach, listed, sway)
            if blind_splits > 0:
                _split(dive, _Branch(bound, cell, depth, blind_splits - 1, sway), side, 1.0)
                continue
            verdict, sway, kept = bound_cell(stack, listed, cell, reach, sway, width, goal, cutoff)
            if sway.curving >= 0.0:
                closed = max(closed, cutoff)
                if kept.shift_half_width != cell.shift_half_width:
                    cell, reach = kept, reach_of(kept)
                side, width = widest(stack, cell, reach, listed, sway)
            wide = width > WIDE_CELL or bool(listed.merged)
            work += listed.length + _CELL_WORK
            if work > next_look:
                next_look, late = work + _CLOCK_WORK, is_late(deadline, alarm)
            if verdict.at_centre > best_centre and is_news(cell, horizon):
                best_centre, best_part = verdict.at_centre, cell.part
                store_motion(centre_of(cell), best_pose)
            bound = verdict.bound if verdict.bound < bound else bound
            if bound <= cutoff or width < _SMALLEST_CELL:
                closed = max(closed, bound)
                continue
            listed = shortened(stack, listed, reach, verdict.surely_in, verdict.surely_out)
            unmerging = listed.merged and width < _UNMERGED_CELL
            if unmerging:
                listed = unmerged(stack, listed)
            if listed.length <= _MAX_UNDECIDED and goal.kind != COUNT and not listed.merged:
                fitted, pose = fit_subsets(stack, listed, reach, goal, cutoff)
                work += _CELL_WORK << listed.length
                if fitted <= cutoff:
                    closed = max(closed, fitted)
                    continue
                if best_centre < fitted < np.inf:
                    best_centre = fitted
                    store_motion(pose, best_pose)
            if listed.start != chain[depth].start:
                depth += 1
                chain[depth] = listed
            turn_rise, shift_rise = rises(verdict.plane, reach)
            cell, share = cropped(cell, turn_rise, shift_rise, verdict.excess)
            if share < 1.0:
                closed = max(closed, cutoff)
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
            remainder = _Branch(bound, cell, depth, blind_splits, sway)
            if share < _CROPPED_ENOUGH or unmerging:
                dive.append(remainder)
                continue
            if share < 1.0:
                side, _ = widest(stack, cell, reach_of(cell), listed, sway)
            _split(dive, remainder, side, (turn_rise + shift_rise + ZERO)[side])
        for left in dive:
            if size == len(heap):
                closed = max(closed, left.bound)
            else:
                # Counts tie, and then large cells go first: their centres are what finds poses.
                lead = 0.5 * max(left.cell.turn_half_width) if goal.kind == COUNT else 0.0
                push(heap, size, left.bound + lead, left.cell)
                size += 1
    return Progress(size, closed, work, best_centre, best_part, put_off)


@inlined
def fit_nothing(
    _stack: Stack, _listed: MatchList, _reach: Reach, _goal: Goal, _cutoff: float
) -> tuple[float, Motion]:
    return np.inf, Motion(IDENTITY, ZERO)


@routine
def _split(dive: list[_Branch], whole: _Branch, side: int, rise: float) -> None:
    """The half that the plane rises towards is taken first."""
    better = 1.0 if rise > 0.0 else -1.0
    turn, shift, curving, part = whole.sway
    sway = Sway(turn, shift, curving, _HALVED_PART * part if side == PART else part)
    for sign in (-better, better):
        half = half_of(whole.cell, side, sign)
        dive.append(_Branch(whole.bound, half, whole.depth, whole.blind_splits, sway))


@inlined
def _dive_length(size: int, capacity: int) -> float:
    """In passes over all the matches. Near capacity, a dive runs until its cell is closed."""
    return 3.0 + (50.0 * size / capacity) ** 2 if size < 0.9 * capacity else np.inf

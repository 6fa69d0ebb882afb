"""A cell's bound from any model's view of its matches."""

from ....core.goal import COUNT, Goal
from ....kernels.compiled import inlined, leaf
from ..cells.branching import WIDE_CELL
from ..cells.cell import Cell, Reach, aim_of
from ..cells.lists import MatchList, Stack
from ..cells.sway import NOTES, Sway, noted_sway, squared_distance
from ..cells.sweep import Noter, Sums, Viewer, sweep_count, sweep_gain
from ..cells.verdict import Verdict, count_verdict, gain_verdict


@inlined
def swept(
    view: Viewer,
    note: Noter,
    stack: Stack,
    listed: MatchList,
    cell: Cell,
    reach: Reach,
    sway: Sway,
    width: float,
    goal: Goal,
) -> Sums:
    for entry in range(NOTES):
        stack.notes[entry] = 0.0
    if goal.kind == COUNT:
        return sweep_count(view, note, stack, listed, reach)
    aim = aim_of(cell, squared_distance(cell, sway), width, width > WIDE_CELL)
    return sweep_gain(view, note, stack, listed, reach, 1.0, aim if sway.curving >= 0.0 else 0.0)


@leaf
def judged(
    sums: Sums, stack: Stack, listed: MatchList, reach: Reach, goal: Goal, cutoff: float
) -> tuple[Verdict, Sway]:
    if goal.kind == COUNT:
        verdict = count_verdict(sums, stack, listed, reach, goal.quorum, cutoff)
    else:
        verdict = gain_verdict(sums, reach, 0.0, cutoff)
    # No match ever settles, as these models' costs are no sums of a few moments.
    bound, at_centre, plane, excess = verdict[:4]
    return Verdict(bound, at_centre, plane, excess, 0.0, 1.0), noted_sway(stack)

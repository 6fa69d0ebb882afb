"""Which side of a cell to halve, from how far each one moved the residuals in its last sweep.

Nothing here affects a bound: it only steers.
"""

import math
from typing import NamedTuple

import numpy as np

from ....kernels.compiled import inlined, leaf
from ....kernels.vectors import (
    ZERO,
    Integer,
    Vector,
    absolute,
    add,
    cross,
    dot,
    norm,
    scale,
    vector_of,
)
from .block import ALONG, HIGH, LOW, NO_FORCE, TURNED
from .cell import PART, Cell, Reach
from .lists import LENGTH, SCALE, MatchList, Singles, Stack, triple

TURN, SHIFT, CURVING, PARTING, VOTES, VOTERS, NOTES = 0, 3, 6, 7, 8, 9, 10
"""The first of a stack's notes: the sums of a sway's fields, their weight, and their matches."""
_ENOUGH_VOTERS = 24
_0, _1 = np.float32(0), np.float32(1)


class Sway(NamedTuple):
    """In noise bounds, for a typical match that can still score."""

    turn: Vector
    """For each radian about each axis."""
    shift: Vector
    curving: float
    """For each squared radian. Negative if nothing has been measured."""
    part: float
    """For the whole of the cell's part."""


NO_SWAY = Sway(ZERO, ZERO, -1.0, 0.0)


@inlined
def vote_of(work: Singles, k: Integer) -> np.float32:
    """A match that the cell moves very far says little of what will close it."""
    return _1 / (_1 + work[HIGH, k] - work[LOW, k]) if work[LOW, k] <= _1 else _0


@inlined
def wants_votes(stack: Stack) -> bool:
    return bool(stack.notes[VOTERS] < _ENOUGH_VOTERS)


@inlined
def note_sway(stack: Stack, start: np.uint64, count: np.uint64, work: Singles) -> None:
    """Add a block of a sweep. The matches are shuffled, so the first few stand for all."""
    if not wants_votes(stack):
        return
    turn, shift, curving, votes, voters = NO_FORCE, NO_FORCE, _0, _0, _0
    for k in range(count):
        vote = vote_of(work, k)
        along = scale(vote, triple(work, ALONG, k))
        turn = add(turn, absolute(cross(triple(work, TURNED, k), along)))
        shift = add(shift, scale(stack.matches[SCALE, start + k], absolute(along)))
        curving += stack.matches[LENGTH, start + k] * norm(along)
        votes += vote
        voters += _1 if vote > _0 else _0
    for axis in range(3):
        stack.notes[TURN + axis] += turn[axis]
        stack.notes[SHIFT + axis] += shift[axis]
    stack.notes[CURVING] += curving
    stack.notes[VOTES] += votes
    stack.notes[VOTERS] += voters


@leaf
def noted_sway(stack: Stack) -> Sway:
    notes = stack.notes
    share = 1.0 / (notes[VOTES] + 1e-300)
    turn, shift = vector_of(notes[TURN:]), vector_of(notes[SHIFT:])
    return Sway(
        scale(share, turn), scale(share, shift), share * notes[CURVING], share * notes[PARTING]
    )


@leaf
def most_swaying(
    _stack: Stack, _cell: Cell, reach: Reach, _listed: MatchList, sway: Sway
) -> tuple[int, float]:
    """The side that moves the residuals most, and how far."""
    if sway.curving < 0.0:
        return 0, math.inf
    widest, most = PART, sway.part
    for side in range(3):
        axis = reach.axes[side]
        turning = dot(sway.turn, absolute(axis)) + 0.25 * sway.curving * dot(axis, axis)
        if turning > most:
            widest, most = side, turning
        if sway.shift[side] * reach.half_width[side] > most:
            widest, most = side + 3, sway.shift[side] * reach.half_width[side]
    return widest, most


@inlined
def squared_distance(cell: Cell, sway: Sway) -> float:
    """From the estimate, in noise bounds."""
    total = 0.0
    for axis in range(3):
        turned, shifted = (
            2.0 * cell.turn[axis] * sway.turn[axis],
            cell.shift[axis] * sway.shift[axis],
        )
        total += turned * turned + shifted * shifted
    return total

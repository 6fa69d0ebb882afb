"""The matches that are still undecided in a cell, and the sums of those that are surely inliers.

The lists of a cell and of its ancestors are stacked in one float32 array, one column per match.
Lengths are in units of the match's own noise bound, and the estimate is the identity.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....core.pose import FloatArray, IndexArray
from ....kernels.compiled import inlined, leaf
from ....kernels.pairs import RIGID
from ....kernels.vectors import (
    ZERO,
    ZERO_MATRIX,
    Integer,
    Matrix,
    Vector,
    add,
    add_outer,
    add_scaled,
    apply,
    dot,
    inner,
    scale,
    times_transpose,
)
from .cell import Reach, travel_rates

Singles = NDArray[np.float32]

ARM, OFFSET, SCALE, LENGTH, WORTH, ORIGIN, ROWS = 0, 3, 6, 7, 8, 9, 10
"""a/c and (a − b)/c take three rows each; then 1/c, ‖a‖/c, what the match counts for, and its
place in its first list. A model may put other things in OFFSET, and add rows of its own."""
LANES = 8
"""Lists are padded to a multiple of this, so that no vector loop ends in a scalar one."""
MAX_LISTS = 96
"""More than a chain of ever shorter lists can have, with stand-ins and then their members."""
PADDING_RESIDUAL = 1e17
# Copying a list costs about as much as bounding it, so it must get this much shorter.
_WORTHWHILE = 0.74
_SETTLES = 2


class Stack(NamedTuple):
    matches: Singles
    total: int
    residual: Singles
    """At the centre of the cell that was bounded last, for each match of its list."""
    least: Singles
    """The same, anywhere in that cell."""
    scratch: Singles
    fate: NDArray[np.int32]
    """0 for a match that leaves the list, 1 for one that stays, or _SETTLES."""
    chosen: IndexArray
    firsts: IndexArray
    """Where each stand-in's members start, and where the last end; empty if nothing is merged."""
    freedom: int
    constants: FloatArray
    """Whatever else the model's bound must know."""
    notes: FloatArray
    """What it works out for one cell."""
    part: FloatArray
    """The same, with a column for each of its further unknowns."""


class Settled(NamedTuple):
    """Sums over the matches that count everywhere in a cell. These are never visited again."""

    members: float
    worth: float
    most_cost: float
    scale_scale: float
    scale_arm: Vector
    arm_arm: Matrix
    scale_offset: Vector
    offset_arm: Matrix
    offset_offset: float


class MatchList(NamedTuple):
    start: int
    length: int
    """Without the padding."""
    settled: Settled
    spread: Vector
    """The sources' mean square along each axis, which tells how far a turn moves them."""
    merged: bool | np.bool_
    """Whether it holds stand-ins for groups of matches."""


def empty_stack(rows: int, count: int, firsts: IndexArray | None = None) -> Stack:
    """For the caller to fill with the list of all matches, and then that of any stand-ins."""
    # Each list is under 3/4 of the one before, so a chain of them fits in four times the first.
    room, chains = count + LANES, 4 if firsts is None else 9
    lists = np.empty((rows, chains * room + MAX_LISTS * LANES), dtype=np.float32)
    residual, least, scratch = np.zeros((3, room), dtype=np.float32)
    fate, chosen = np.empty(room, dtype=np.int32), np.empty(room, dtype=np.int64)
    firsts, none = np.empty(0, dtype=np.int64) if firsts is None else firsts, np.empty(0)
    return Stack(
        lists, count, residual, least, scratch, fate, chosen, firsts, RIGID, none, none, none[None]
    )


@leaf
def first_list(stack: Stack) -> MatchList:
    settled = Settled(0.0, 0.0, 0.0, 0.0, ZERO, ZERO_MATRIX, ZERO, ZERO_MATRIX, 0.0)
    merged = len(stack.firsts) > 0
    start, length = (padded(stack.total), len(stack.firsts) - 1) if merged else (0, stack.total)
    return MatchList(start, length, settled, _spread(stack.matches, start, length), merged)


@leaf
def unmerged(stack: Stack, listed: MatchList) -> MatchList:
    """The members of the listed groups."""
    start, count = listed.start + padded(listed.length), 0
    for i in range(listed.start, listed.start + listed.length):
        group = int(stack.matches[ORIGIN, np.uint64(i)])
        for member in range(stack.firsts[group], stack.firsts[group + 1]):
            stack.chosen[np.uint64(count)] = member
            count += 1
    _copy_chosen(stack, start, count)
    return MatchList(start, count, listed.settled, listed.spread, np.bool_(False))


@inlined
def _copy_chosen(stack: Stack, start: int, count: int) -> None:
    for row in range(len(stack.matches)):
        values = stack.matches[row]
        for j in range(np.uint64(count)):
            values[np.uint64(start) + j] = values[np.uint64(stack.chosen[j])]
    pad(stack.matches, start, count)


@inlined
def padded(length: int) -> int:
    return (length + LANES - 1) & -LANES


@inlined
def triple(matches: Singles, row: int, i: Integer) -> Vector:
    return matches[row, i], matches[row + 1, i], matches[row + 2, i]


@inlined
def shortened(
    stack: Stack, listed: MatchList, reach: Reach, surely_in: float, surely_out: float
) -> MatchList:
    """The list for the cell's halves: without the residuals that stay on one side of these."""
    fate = stack.fate
    rates = travel_rates(reach)
    per_length, per_scale = np.float32(rates[0]), np.float32(rates[1])
    inside, outside = np.float32(surely_in * (1.0 - 3e-6)), np.float32(surely_out * (1.0 + 1e-6))
    undecided = np.int32(0)
    for k in range(np.uint64(padded(listed.length))):
        i = np.uint64(listed.start) + k
        travel = per_length * stack.matches[LENGTH, i] + per_scale * stack.matches[SCALE, i]
        sure = stack.residual[k] + travel < inside
        stays = (stack.least[k] <= outside) & (not sure)
        fate[k] = _SETTLES if sure else stays
        undecided = np.int32(undecided + stays)
    if undecided >= _WORTHWHILE * listed.length:
        return listed

    count = 0
    for j in range(listed.length):
        stack.chosen[np.uint64(count)] = listed.start + j
        count += fate[j] & 1
    start = listed.start + padded(listed.length)
    _copy_chosen(stack, start, count)

    settling = 0
    for j in range(listed.length if surely_in > 0.0 else 0):
        stack.chosen[np.uint64(settling)] = listed.start + j
        settling += fate[j] == _SETTLES
    settled = listed.settled
    for j in range(settling):
        settled = with_match(settled, stack.matches, np.uint64(stack.chosen[j]), surely_in)
    spread = _spread(stack.matches, start, count) if count >= LANES else listed.spread
    return MatchList(start, count, settled, spread, listed.merged)


@inlined
def _spread(matches: Singles, start: int, length: int) -> Vector:
    xx = yy = zz = weight = np.float32(0)
    for k in range(np.uint64(padded(length))):
        x, y, z = triple(matches, ARM, np.uint64(start) + k)
        inverse = matches[SCALE, np.uint64(start) + k]
        xx, yy, zz, weight = xx + x * x, yy + y * y, zz + z * z, weight + inverse * inverse
    return scale(np.float64(1.0) / weight, (xx, yy, zz))


@inlined
def with_match(settled: Settled, matches: Singles, i: np.uint64, most: float) -> Settled:
    one = np.float64(1.0)
    arm, offset = scale(one, triple(matches, ARM, i)), scale(one, triple(matches, OFFSET, i))
    inverse = one * matches[SCALE, i]
    return Settled(
        settled.members + 1.0,
        settled.worth + matches[WORTH, i],
        settled.most_cost + most * most,
        settled.scale_scale + inverse * inverse,
        add(settled.scale_arm, scale(inverse, arm)),
        add_outer(settled.arm_arm, arm, arm),
        add(settled.scale_offset, scale(inverse, offset)),
        add_outer(settled.offset_arm, offset, arm),
        settled.offset_offset + dot(offset, offset),
    )


@leaf
def errors_at(settled: Settled, turn: Matrix, shift: Vector) -> tuple[float, Matrix, Vector]:
    """Σ ‖e‖², Σ e aᵀ/c and Σ e/c, for the errors e under the affine map (I + turn, shift)."""
    by_arm = add_outer(times_transpose(turn, settled.arm_arm), shift, settled.scale_arm)
    by_arm = add_scaled(by_arm, 1.0, settled.offset_arm)
    by_scale = add(apply(turn, settled.scale_arm), scale(settled.scale_scale, shift))
    by_scale = add(by_scale, settled.scale_offset)
    cost = (
        inner(turn, add_scaled(by_arm, 1.0, settled.offset_arm))
        + dot(shift, add(by_scale, settled.scale_offset))
        + settled.offset_offset
    )
    return cost, by_arm, by_scale


@leaf
def pad(matches: Singles, start: int, length: int) -> None:
    """With matches that no pose can hold."""
    for i in range(start + length, start + padded(length)):
        for row in range(len(matches)):
            matches[row, i] = 0.0
        matches[OFFSET, i] = PADDING_RESIDUAL

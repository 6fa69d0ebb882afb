"""One stand-in for several matches that share a point and whose other ends lie close together.

Nearest-neighbour matching makes many such groups. A group's gain depends only on where a pose puts
the shared point, so one wider and heavier match bounds it at every pose. In a wide cell that bound
is about as tight as the members' own, for a fraction of the work.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.pose import FloatArray, IndexArray
from ....kernels.compiled import clock, count_bits, kernel, leaf, lowest_bit
from ....kernels.pairs import BOUND, SOURCE, TARGET, copy_match, point
from ....kernels.vectors import ZERO, add, dot, norm, scale, subtract

MAX_MEMBERS = 12
_MAX_CANDIDATES = 128
# In noise bounds, from a group's seed.
_RADIUS = 1.2
_WORTHWHILE_REPEATS = 0.25


class Merged(NamedTuple):
    members: FloatArray
    """The packed pairs, reordered group by group."""
    stand_ins: FloatArray
    worth: FloatArray
    """A group's gain is at most this times its stand-in's."""
    firsts: IndexArray
    """Where each group starts among the members, and where the last one ends."""


def merge(pairs: FloatArray, deadline: float) -> Merged | None:
    """None if too few matches share a point."""
    keys = {
        row: np.array([1.0, math.pi, math.e]) @ pairs[row : row + 3] for row in (SOURCE, TARGET)
    }
    distinct, shared = min((len(np.unique(key)), row) for row, key in keys.items())
    count = pairs.shape[1]
    if distinct > (1 - _WORTHWHILE_REPEATS) * count:
        return None
    members = pairs.take(np.argsort(keys[shared], kind="stable"), axis=1)
    stand_ins, worth = np.empty_like(members), np.empty(count)
    firsts = np.empty(count + 1, dtype=np.int64)
    groups = _group(members, shared, deadline, stand_ins, worth, firsts)
    return Merged(members, stand_ins[:, :groups].copy(), worth[:groups], firsts[: groups + 1])


@kernel
def _group(
    members: FloatArray,
    shared: int,
    deadline: float,
    stand_ins: FloatArray,
    worth: FloatArray,
    firsts: IndexArray,
) -> int:
    """Matches with the same shared point must be adjacent. Past the deadline, none are merged."""
    free, total = SOURCE + TARGET - shared, members.shape[1]
    groups = first = 0
    while first < total:
        end = first + 1
        while end < min(total, first + _MAX_CANDIDATES) and _alike(members, shared, first, end):
            end += 1
        size = _gather(members, free, first, end) if end - first > 1 and clock() < deadline else 1
        copy_match(members, first, stand_ins, groups)
        worth[groups] = _cover(members, free, first, size, stand_ins, groups) if size > 1 else 1.0
        firsts[groups] = first
        groups, first = groups + 1, first + size
    firsts[groups] = total
    return groups


@leaf
def _alike(pairs: FloatArray, shared: int, i: int, j: int) -> bool:
    return point(pairs, shared, i) == point(pairs, shared, j) and pairs[BOUND, i] == pairs[BOUND, j]


@leaf
def _gather(pairs: FloatArray, free: int, first: int, end: int) -> int:
    """Move the densest cluster of these matches to the front, and return its size."""
    limit = (_RADIUS * pairs[BOUND, first]) ** 2
    seed, most = ZERO, 0
    for i in range(first, end):
        centre, near = point(pairs, free, i), 0
        for j in range(first, end):
            offset = subtract(point(pairs, free, j), centre)
            near += dot(offset, offset) <= limit
        if near > most:
            seed, most = centre, near
    size = 0
    for j in range(first, end):
        offset = subtract(point(pairs, free, j), seed)
        if size < MAX_MEMBERS and dot(offset, offset) <= limit:
            for row in range(len(pairs)):
                pairs[row, j], pairs[row, first + size] = pairs[row, first + size], pairs[row, j]
            size += 1
    return max(size, 1)


@leaf
def _cover(
    pairs: FloatArray, free: int, first: int, size: int, stand_ins: FloatArray, column: int
) -> float:
    """Set the stand-in's free end and bound C, and return the least worth W that covers the group.

    The gain is the largest, over subsets of n members with mean s, of n (h − ‖x − s‖²), where h is
    1 less their variance. W (1 − ‖x‖²/C²) touches that from above where a discriminant vanishes.
    """
    centre = ZERO
    for i in range(first, first + size):
        centre = add(centre, scale(1.0 / size, point(pairs, free, i)))
    inverse, radius = 1.0 / pairs[BOUND, first], 0.0
    for i in range(first, first + size):
        radius = max(radius, inverse * norm(subtract(point(pairs, free, i), centre)))
    bound = 1.001 + 1.1 * radius
    stand_ins[free, column], stand_ins[free + 1, column], stand_ins[free + 2, column] = centre
    stand_ins[BOUND, column] = bound / inverse

    worth, total, squares = 0.0, ZERO, 0.0
    for step in range(1, 1 << size):
        # In Gray's order, each subset differs from the last by one member.
        subset, member = step ^ (step >> 1), lowest_bit(np.uint64(step))
        sign = 1.0 if subset >> member & 1 else -1.0
        offset = scale(inverse, subtract(point(pairs, free, first + member), centre))
        total, squares = add(total, scale(sign, offset)), squares + sign * dot(offset, offset)
        n = count_bits(np.uint64(subset))
        height = 1.0 - squares / n + dot(total, total) / (n * n)
        middle = bound * bound + 1.0 - squares / n
        if height > 0.0:
            root = math.sqrt(max(middle * middle - 4.0 * height * bound * bound, 0.0))
            worth = max(worth, 0.5 * n * (middle - root))
    return worth * (1.0 + 1e-6)

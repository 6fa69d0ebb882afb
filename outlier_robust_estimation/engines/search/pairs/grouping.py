"""A bound on the score that depends on the rotation alone.

For two matches, e = (bᵢ − bⱼ) − R(aᵢ − aⱼ) holds no translation, and ‖e‖ ≤ cᵢrᵢ + cⱼrⱼ. By Cauchy
and Schwarz, the product of their gains is at most K², with K = max(0, 1 − ‖e‖² / 2(cᵢ² + cⱼ²)).
For a count it is at most 1, and 0 unless ‖e‖ ≤ cᵢ + cⱼ. Split the matches into M groups, and let W
sum these limits over the links, the pairs within a group. A group's score g has g² ≤ g + 2W, as no
match scores above 1. So a total score G has G² / M ≤ G + 2W, however the groups were chosen.
A pair that the screening has parted is no link, as no pose that matters holds both.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.budget import Alarm, Budget
from ....core.pose import FloatArray
from ....kernels.compiled import is_late, kernel, leaf
from ....kernels.pairs import BOUND, SOURCE, TARGET, point
from ....kernels.vectors import dot, norm, subtract
from ..cells.lists import Singles, triple
from .graph import Graph, are_joined

FROM, TO, HEIGHT, FALL, ROWS = 0, 3, 6, 7, 8
"""A link's two unit directions take three rows each. With χ the chord between TO and the turned
FROM, and d the difference of the two lengths, ‖e‖² = d² + χ² times their product. So K is
HEIGHT − FALL χ², and for a count the link holds where that is not negative."""

# Two to a group, at the score to beat, rules out the most rotations.
_SCORE_PER_GROUP = 2.0
_MOST_LINKS = 400_000
# Matches are grouped within blocks, so the time is linear in their number.
_GROUPS_PER_BLOCK, _LARGEST_BLOCK = 32, 1500
# Covers float32's error in K. Within the largest extent, it covers float64's in the lengths too.
_ROUNDING, _LARGEST_EXTENT = 2e-6, 1e7


class Links(NamedTuple):
    table: Singles
    groups: int

    def weight_needed(self, score: float) -> float:
        """A pose that reaches this score has at least this W."""
        return 0.5 * score * (score / self.groups - 1.0) * (1 - 1e-9)

    def most_score(self, weight: float) -> float:
        return self.groups * (0.5 + math.sqrt(0.25 + 2.0 * weight / self.groups)) * (1 + 1e-9)


def linked(
    pairs: FloatArray, score: float, counts: bool, graph: Graph, budget: Budget
) -> Links | None:
    """Groups that suit this score to beat. None if they would be too few, too large, or late."""
    matches, groups = pairs.shape[1], int(score / _SCORE_PER_GROUP)
    if groups < 1 or np.abs(pairs[:BOUND]).max() > _LARGEST_EXTENT * pairs[BOUND].min():
        return None
    blocks = min(max(groups // _GROUPS_PER_BLOCK, -(-matches // _LARGEST_BLOCK)), groups)
    table = np.empty((ROWS, min(matches * matches // groups + 1, _MOST_LINKS)), dtype=np.float32)
    count = _link(
        pairs, blocks, groups // blocks, counts, graph, budget.deadline, budget.alarm, table
    )
    return Links(table[:, :count], groups // blocks * blocks) if count >= 0 else None


@kernel
def _link(
    pairs: FloatArray,
    blocks: int,
    groups: int,
    counts: bool,
    graph: Graph,
    deadline: float,
    alarm: Alarm,
    table: Singles,
) -> int:
    """Put each match where it adds the least weight. Returns how many links that makes, or −1."""
    room, count = pairs.shape[1] // blocks + 1, 0
    placed, weights = np.empty((BOUND + 1, room), np.float32), np.empty(room, np.float32)
    group_of, costs = np.empty(room, np.uint32), np.empty(groups, np.float32)
    sizes = np.empty(groups, np.float32)
    for block in range(blocks):
        for group in range(groups):
            sizes[group] = 0.0
        for slot, i in enumerate(range(block, pairs.shape[1], blocks)):
            if slot & 63 == 0 and is_late(deadline, alarm):
                return -1
            for row in range(BOUND + 1):
                placed[row, slot] = pairs[row, i]
            _mean_weights(placed, slot, weights)
            for group in range(groups):
                costs[group] = 1e-6 * sizes[group]
            for k in range(slot if len(graph.vertices) else 0):
                weights[k] *= are_joined(graph, i, block + k * blocks)
            for k in range(slot):
                costs[group_of[k]] += weights[k]
            best = 0
            for group in range(groups):
                best = group if costs[group] < costs[best] else best
            group_of[slot] = best
            sizes[best] += 1.0
            for k in range(slot):
                if group_of[k] == best and (
                    not len(graph.vertices) or are_joined(graph, i, block + k * blocks)
                ):
                    if count == table.shape[1]:
                        return -1
                    count += _store_link(pairs, i, block + k * blocks, counts, table, count)
    return count


@leaf
def _mean_weights(placed: Singles, slot: int, weights: Singles) -> None:
    """Roughly, each link's weight in a wide cell. Any values would do: they only steer."""
    a, b = triple(placed, SOURCE, slot), triple(placed, TARGET, slot)
    zero = np.float32(0)
    for k in range(np.uint64(slot)):
        da = subtract(triple(placed, SOURCE, k), a)
        db = subtract(triple(placed, TARGET, k), b)
        before, after = math.sqrt(dot(da, da)), math.sqrt(dot(db, db))
        slack = placed[BOUND, slot] + placed[BOUND, k]
        height = slack * slack - (before - after) * (before - after)
        # The shorter a link, the more rotations it holds at.
        weights[k] = (
            height * height / (slack * slack * slack * (before + slack)) if height > zero else zero
        )


@leaf
def _store_link(
    pairs: FloatArray, i: int, j: int, counts: bool, table: Singles, column: int
) -> bool:
    """False if no rotation lets both matches score."""
    da = subtract(point(pairs, SOURCE, i), point(pairs, SOURCE, j))
    db = subtract(point(pairs, TARGET, i), point(pairs, TARGET, j))
    before, after, first, second = norm(da), norm(db), pairs[BOUND, i], pairs[BOUND, j]
    limit = (first + second) ** 2 if counts else 2.0 * (first * first + second * second)
    table[HEIGHT, column] = 1.0 - (before - after) ** 2 / limit + _ROUNDING
    table[FALL, column] = before * after / limit
    for axis in range(3):
        table[FROM + axis, column] = da[axis] / max(before, 1e-300)
        table[TO + axis, column] = db[axis] / max(after, 1e-300)
    return table[HEIGHT, column] > 0.0

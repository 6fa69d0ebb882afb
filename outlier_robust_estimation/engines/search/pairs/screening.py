"""Dropping the matches that no pose with enough inliers can hold."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....core.budget import Budget
from ....core.pose import FloatArray, IndexArray, Mask
from ....kernels.pairs import BOUND, SOURCE, TARGET, UPRIGHT
from .graph import NO_GRAPH, Bitsets, Graph, connect, count_colours, cut_weak_edges, peel_core

MAX_GRAPH_MATCHES = 20_000
"""The bitsets take 50 MB at this size. Larger problems go without."""
_MAX_EXTENT = 1e14
_TAME_EXTENT = 1e9
# Another sweep pays only while the last one cut more than this share of the edges.
_WORTHWHILE_CUT = 0.04
_QUICK_MATCHES, _QUICK_SWEEP = 2000, 1e8
# In seconds. A frame that comes meanwhile waits for this long.
_SLICE = 0.002


class Survivors(NamedTuple):
    columns: IndexArray
    most_inliers: int
    """Of any pose that has as many as were asked for."""
    graph: Graph = NO_GRAPH
    """Any two inliers of such a pose are joined in it."""

    def only(self, kept: Mask) -> "Survivors":
        vertices = self.graph.vertices[kept] if len(self.graph.vertices) else self.graph.vertices
        return Survivors(self.columns[kept], self.most_inliers, Graph(self.graph.bits, vertices))


def is_rare(inliers: int, matches: int) -> bool:
    """Whether so few are inliers that ruling out rotations needs a thorough screening."""
    return inliers < 0.1 * matches


def screen(
    pairs: FloatArray, freedom: int, inliers: int, budget: Budget, thorough: bool = True
) -> Iterator[Survivors]:
    """Ever fewer columns, each set holding every pose's inliers if it has `inliers` or more.

    Each step costs more than the last, so the caller can stop as soon as it has its proof.
    Unless it is `thorough`, it takes no step of more than a few milliseconds.
    """
    columns = _without_lopsided(pairs, inliers)
    yield Survivors(columns, len(columns))
    if inliers < 2 or not inliers <= len(columns) <= (
        MAX_GRAPH_MATCHES if thorough else _QUICK_MATCHES
    ):
        return
    while (graph := _graph(pairs.take(columns, axis=1), freedom == UPRIGHT, budget)) is not None:
        degrees = np.empty(len(columns), dtype=np.int64)
        edges = np.inf
        while True:
            peel_core(graph, degrees, inliers, budget.step_end())
            alive = columns[degrees > 0]
            yield Survivors(alive, len(alive), Graph(graph, degrees.nonzero()[0]))
            edges, before = degrees.sum(), edges
            if budget.spent() or not len(alive):
                return
            costly = not thorough and edges * len(alive) > _QUICK_SWEEP
            if costly or edges >= (1 - _WORTHWHILE_CUT) * before:
                busiest_first = np.argsort(-degrees)[: len(alive)]
                yield Survivors(
                    alive,
                    count_colours(graph, busiest_first, budget.step_end()),
                    Graph(graph, degrees.nonzero()[0]),
                )
                return
            if 2 * len(alive) < len(columns) and before == np.inf:
                columns = alive  # Shorter rows make every edge cheaper.
                break
            row = 0
            while row < len(columns) and not budget.spent():
                row = cut_weak_edges(graph, degrees, inliers, row, budget.slice_end(_SLICE))


def fits_float32(pairs: FloatArray, threshold: float = 1.0) -> bool:
    """Whether float32 holds the squared residuals of any pose with a match within `threshold`."""
    largest = max(_extent(pairs), threshold * pairs[BOUND].max(initial=0.0))
    return bool(largest <= _MAX_EXTENT * pairs[BOUND].min(initial=1.0))


def _extent(pairs: FloatArray) -> float:
    """The largest coordinate or noise bound."""
    return float(np.abs(pairs[: BOUND + 1]).max(initial=0.0))


def _graph(pairs: FloatArray, upright: bool, budget: Budget) -> Bitsets | None:
    if not fits_float32(pairs):
        return None
    words = -(-pairs.shape[1] // 64)
    graph = np.zeros((64 * words, words), dtype=np.uint64)
    block = 0
    while block < words:
        if budget.spent():
            return None
        block = connect(pairs, upright, graph, block, budget.slice_end(_SLICE))
    return graph


def _without_lopsided(pairs: FloatArray, inliers: int) -> IndexArray:
    """Drop matches with one end absurdly far away, as when FLT_MAX marks a missing point."""
    if _extent(pairs) <= _TAME_EXTENT:
        return np.arange(pairs.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        source, target = (np.hypot.reduce(pairs[row : row + 3]) for row in (SOURCE, TARGET))
        wild = source + target + pairs[BOUND] > _TAME_EXTENT
        # Such a match cannot keep its distance to a tame one, and the wild alone are too few.
        lopsided = np.abs(source - target) > 2 * _TAME_EXTENT + pairs[BOUND] + 1e-9 * source
    return np.flatnonzero(~(lopsided & (np.count_nonzero(wild) < inliers)))

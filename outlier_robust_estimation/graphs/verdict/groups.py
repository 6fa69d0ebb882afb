"""Groups of poses that few edges hold, in a graph with no trusted edge."""

import math
from typing import Any

import numpy as np

from ...core.pose import IndexArray, Mask
from ..estimate.maps import CLEARLY, NOTICEABLY, Map
from .slips import corrections

# For speed: each takes a maximum flow.
_MOST_CUTS = 50


def contested_groups(found: Map) -> Mask:
    """Those that nearly as many closures put clearly elsewhere, as a whole, as hold them."""
    from scipy.sparse import csr_matrix
    from scipy.spatial import KDTree

    network, doubted = found.network, np.zeros(found.network.count, dtype=bool)
    edges, rejected = network.edges, np.flatnonzero(~found.active)
    if network.trusted.any() or network.is_anchored or not len(rejected):
        return doubted
    # Each rejected edge asks a motion of either end.
    rows, rises = np.tile(rejected, 2), np.repeat([True, False], len(rejected))
    movers = np.where(rises, edges.head[rows], edges.tail[rows])
    holders = np.where(rises, edges.tail[rows], edges.head[rows])
    turns, shifts, _ = corrections(found, rows, rises)
    centre, radius = found.poses.position.mean(axis=0), found.radius or 1.0
    # In these units a noticeable turn is as long as a noticeable shift.
    chord = math.sqrt(8) * math.sin(math.radians(NOTICEABLY.degrees) / 2)
    moves = (turns @ centre + shifts - centre) / (NOTICEABLY.share * radius)
    motions = np.c_[(turns - np.eye(3)).reshape(-1, 9) / chord, moves]
    clear = np.flatnonzero(np.linalg.norm(motions, axis=1) > CLEARLY.degrees / NOTICEABLY.degrees)
    first, second = clear[KDTree(motions[clear]).query_pairs(1.0, output_type="ndarray")].T
    if not len(first):
        return doubted

    ends = np.array([edges.tail[found.active], edges.head[found.active]], dtype=np.int32)
    both_ways = tuple(np.hstack([ends, ends[::-1]]))
    links = csr_matrix((np.ones(ends.size, np.int32), both_ways), (network.count,) * 2)
    are_neighbours = np.asarray(links[movers[first], movers[second]]).ravel() > 0
    is_pair = are_neighbours | (movers[first] == movers[second])
    for asking in np.unique(first[is_pair])[:_MOST_CUTS]:
        held_by, side = _least_cut(links, movers[asking], holders[asking])
        agree = np.linalg.norm(motions - motions[asking], axis=1) <= 1.0
        if np.count_nonzero(agree & side[movers] & ~side[holders]) >= max(held_by - 1, 2):
            doubted |= side if side.mean() <= 0.5 else ~side
    return doubted


def _least_cut(links: Any, source: IndexArray, sink: IndexArray) -> tuple[int, Mask]:
    """The fewest edges that part the two, and the poses on the source's side."""
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    found = maximum_flow(links, int(source), int(sink))
    reached = breadth_first_order(links - found.flow > 0, int(source), return_predecessors=False)
    return int(found.flow_value), np.isin(np.arange(links.shape[0]), reached)

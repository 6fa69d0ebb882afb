"""Which closures to trust first between parts that no accepted edge joins."""

from collections.abc import Iterator

import numpy as np

from ...core.pose import FloatArray, IndexArray, Mask
from ...kernels.compiled import inlined, kernel
from ...kernels.pairs import Motion
from ...kernels.vectors import IDENTITY, ZERO, norm
from ..algebra.network import Edges, Network, Poses, parts_of
from ..algebra.residuals import measured, miss, pose_of, then, undone
from ..proofs.cycles import NO_GIVE, Give, give_of, least_cycle_cost, together
from .clusters import NEAR

# For speed: an edge is compared with so many others at most.
_MOST_COMPARED, _MOST_TRIANGLES, _MOST_LOOKS = 100, 20, 400
# In thresholds. A part drifts, so a closure that is this far off still counts for half.
_HALF_VOTE = 4.0
# A round joins by the closures with this share of the most support.
_ENOUGH = 0.5
# Where nothing speaks for an edge, one between neighbouring ids is the likeliest to be right.
_NEIGHBOURS = 0.5


def triangles_of(network: Network) -> FloatArray:
    """How many triangles close through each edge."""
    edges = network.edges
    ends = np.column_stack([edges.tail, edges.head]).ravel()
    order = np.argsort(ends, kind="stable")
    starts = np.searchsorted(ends[order], np.arange(network.count + 1))
    return _count_triangles(edges, ends, order, starts, network.threshold / 2)


def bridges(
    network: Network, parts: IndexArray, poses: Poses, triangles: FloatArray, favour: FloatArray
) -> Mask:
    """The best supported closures that join parts without making a cycle.

    `favour` multiplies each one's support.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    edges, chosen = network.edges, np.zeros(len(favour), dtype=bool)
    first, second = np.sort([parts[edges.tail], parts[edges.head]], axis=0)
    rows = np.flatnonzero(first != second)
    keys = first * network.count + second
    rows = rows[np.argsort(keys[rows], kind="stable")]
    starts = np.flatnonzero(np.r_[True, np.diff(keys[rows]) != 0, True])
    support = _votes(edges, rows, starts, parts, poses, _HALF_VOTE * network.threshold)
    support += triangles[rows] + _NEIGHBOURS * (np.abs(edges.tail - edges.head)[rows] == 1)
    support *= favour[rows]
    enough = support >= _ENOUGH * support.max() if support.max() >= _NEIGHBOURS else support >= 0
    rows = rows[enough][np.argsort(-support[enough], kind="stable")]
    rows = rows[np.sort(np.unique(keys[rows], return_index=True)[1])]
    ends = first[rows].astype(np.int32), second[rows].astype(np.int32)
    ranks = coo_array((1.0 + np.arange(len(rows)), ends), (network.count, network.count))
    chosen[rows[minimum_spanning_tree(ranks).data.astype(np.int64) - 1]] = True
    return chosen


def lone_runs(network: Network, parts: IndexArray, active: Mask) -> Iterator[Mask]:
    """Each run of closures side by side that alone links two of these parts, with those beside it.

    Its closures agree whether they are right or wrong, however long it is.
    """
    from scipy.spatial import KDTree

    ends = np.sort(network.edges[:2], axis=0).T
    long = np.bincount(parts)[parts[ends]].max(axis=1) > NEAR
    across = np.flatnonzero((parts[ends[:, 0]] != parts[ends[:, 1]]) & long)
    links = ends[across[active[across]]]
    # Links in one square of the table of all pairs of poses, or in touching ones, are one run.
    squares, places = np.unique(links // NEAR, axis=0, return_inverse=True)
    touching = KDTree(squares).query_pairs(1, np.inf, output_type="ndarray")
    runs = parts_of(len(squares), *touching.T)[places.ravel()]
    linked = np.unique(np.c_[np.sort(parts[links], axis=1) @ (network.count, 1), runs], axis=0)
    _, first, counts = np.unique(linked[:, 0], return_index=True, return_counts=True)
    for run in np.unique(linked[first[counts == 1], 1]):
        beside = KDTree(links[runs == run]).query(ends[across], p=np.inf)[0] <= NEAR
        yield np.isin(np.arange(len(ends)), across[beside])


@kernel
def _votes(
    edges: Edges, rows: IndexArray, starts: IndexArray, parts: IndexArray, poses: Poses, half: float
) -> FloatArray:
    """How many of the closures between the same two parts fit, where one of them puts those."""
    votes = np.zeros(len(rows))
    for pair in range(len(starts) - 1):
        first, end = starts[pair], starts[pair + 1]
        every = 1 + (end - first) // _MOST_COMPARED
        for k in range(first, end):
            tail, head = edges.tail[rows[k]], edges.head[rows[k]]
            motion = then(
                then(pose_of(poses, tail), measured(edges, rows[k])), undone(pose_of(poses, head))
            )
            for other in rows[first + (k - first) % every : end : every]:
                start, finish = pose_of(poses, edges.tail[other]), pose_of(poses, edges.head[other])
                if parts[edges.head[other]] == parts[head]:
                    finish = then(motion, finish)
                else:
                    start = then(motion, start)
                off = miss(edges, other, start, finish) / half
                votes[k] += every * (other != rows[k]) / (1.0 + off * off)
    return votes


@inlined
def _walked(edges: Edges, end: int, pose: Motion, give: Give) -> tuple[Motion, Give]:
    """Along an edge, from one of its ends: an even number for its tail, and an odd for its head."""
    edge = end >> 1
    after = then(pose, undone(measured(edges, edge)) if end & 1 else measured(edges, edge))
    head = pose.translation if end & 1 else after.translation
    return after, together(give, give_of(edges.tau[edge], edges.kappa[edge], head))


@kernel
def _count_triangles(
    edges: Edges, ends: IndexArray, order: IndexArray, starts: IndexArray, limit: float
) -> FloatArray:
    closed, way_back = np.zeros(len(edges.tail)), np.full(len(starts) - 1, -1)
    for pose in range(len(way_back)):
        for end in order[starts[pose] : starts[pose + 1]]:
            way_back[ends[end ^ 1]] = end ^ 1
        for end in order[starts[pose] : starts[pose + 1]]:
            if end & 1:
                continue
            there, give = _walked(edges, end, Motion(IDENTITY, ZERO), NO_GIVE)
            first, count, seen = (
                starts[ends[end ^ 1]],
                starts[ends[end ^ 1] + 1] - starts[ends[end ^ 1]],
                0,
            )
            for look in range(min(count, _MOST_LOOKS)):
                onwards = order[first + (look + end) % count]
                back = way_back[ends[onwards ^ 1]]
                if back >= 0 and ends[back ^ 1] == pose and seen < _MOST_TRIANGLES:
                    third, sums = _walked(edges, onwards, there, give)
                    failure, sums = _walked(edges, back, third, sums)
                    closed[end >> 1] += (
                        least_cycle_cost(failure, sums, norm(third.translation)) <= limit
                    )
                    seen += 1
    return closed

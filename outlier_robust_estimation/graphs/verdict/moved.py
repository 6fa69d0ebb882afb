"""Which poses a doubt is about."""

import math

import numpy as np

from ...clouds.grid import evenly
from ...core.pose import FloatArray, IndexArray, Mask
from ..algebra.network import Edges, Poses
from ..algebra.residuals import squared_residuals
from ..estimate.maps import CLEARLY, Difference, Map

_ANCHORS = 20
# Half of a clear difference, so that the poses round the worst one are named too.
_MOVED = Difference(CLEARLY.share / 2, CLEARLY.degrees / 2)
# For speed: the other places that are tried for one pose.
_MOST_ALTERNATIVES = 30


def moved_between(found: Map, other: Map) -> Mask:
    """The poses that differ, once the two maps are laid together where most of them agree."""
    turns = found.poses.rotation @ other.poses.rotation.transpose(0, 2, 1)

    def differing(anchor: int) -> Mask:
        ours, theirs = (x.poses.position - x.poses.position[anchor] for x in (found, other))
        gaps = ours - theirs @ turns[anchor].T
        apart = other.parts != other.parts[anchor]
        return apart | _exceeds(_MOVED, found, np.einsum("kij,ij->k", turns, turns[anchor]), gaps)

    if found.network.is_anchored:
        return differing(0)
    return min(map(differing, evenly(np.arange(len(turns)), _ANCHORS)), key=np.count_nonzero)


def outside_largest(parts: IndexArray) -> Mask:
    return parts != np.bincount(parts).argmax()


def contested(found: Map) -> Mask:
    """Poses with no trusted edge, which nearly as many closures put clearly elsewhere."""
    network, edges = found.network, found.network.edges
    ends = np.r_[edges.tail, edges.head]
    is_free = np.bincount(ends, np.tile(network.trusted | network.fixes, 2), network.count) == 0
    kept, rejected = (
        np.bincount(ends, np.tile(chosen, 2), network.count)
        for chosen in (found.active, ~found.active)
    )
    order = np.argsort(ends, kind="stable")
    starts = np.searchsorted(ends[order], np.arange(network.count + 1))
    doubted = np.zeros(network.count, dtype=bool)
    for pose in np.flatnonzero(is_free & (rejected >= np.maximum(kept - 1, 1))):
        rows = order[starts[pose] : starts[pose + 1]] % len(edges.tail)
        rows = rows[~found.active[rows]]
        if len(rows):
            most = _most_elsewhere(found, int(pose), edges.only(rows))
            doubted[pose] = most >= max(kept[pose] - 1, 1)
    return doubted


def _most_elsewhere(found: Map, pose: int, edges: Edges) -> int:
    """The most of these edges of a pose that fit it at one clearly different place."""
    (rotation, position), leaves = found.poses, edges.tail == pose
    others = np.where(leaves, edges.head, edges.tail)
    steps = np.where(leaves[:, None, None], edges.rotation.transpose(0, 2, 1), edges.rotation)
    turns = rotation[others] @ steps
    arms = np.where(leaves[:, None, None], -turns, rotation[others]) @ edges.translation[..., None]
    places = position[others] + arms[..., 0]
    traces = np.einsum("kij,ij->k", turns, rotation[pose])
    elsewhere = np.flatnonzero(_exceeds(CLEARLY, found, traces, places - position[pose]))
    tried, count = evenly(elsewhere, _MOST_ALTERNATIVES), len(others)
    if not len(tried):
        return 0
    # Every edge again for each place that is tried, with the places as further poses.
    pairs = edges.only(np.tile(np.arange(count), len(tried)))
    theirs, ours = np.tile(np.arange(count), len(tried)), count + np.repeat(tried, count)
    is_tail = np.tile(leaves, len(tried))
    pairs = pairs._replace(
        tail=np.where(is_tail, ours, theirs), head=np.where(is_tail, theirs, ours)
    )
    poses = Poses(np.r_[rotation[others], turns], np.r_[position[others], places])
    # One edge has placed the pose, so another carries the noise of both.
    fitting = squared_residuals(pairs, poses) <= 2 * found.network.threshold
    return int(fitting.reshape(len(tried), count).sum(axis=1).max())


def _exceeds(by: Difference, found: Map, traces: FloatArray, gaps: FloatArray) -> Mask:
    """`traces` are those of the turns."""
    is_turned = traces < 1 + 2 * math.cos(math.radians(by.degrees))
    return is_turned | (np.linalg.norm(gaps, axis=1) > by.share * found.radius)

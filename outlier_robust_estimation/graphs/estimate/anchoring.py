"""Measured positions, as edges from a pose that stands for the world.

Such an edge says nothing of rotation. It still gets a faint weight on the rotation that its pose
starts with, which holds the map where the positions leave it free, as they do on a straight road.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray, IndexArray, Mask
from ..algebra.network import Edges, Network, Poses
from ..arguments import Positions, position_weights
from .maps import Map

# Of all the positions together: the κ of that weight, which adds at most eight times as much.
_FAINT = 1e-4
# A position with no height is given that of its pose at the start, with this share of its weight.
# Otherwise the map would tilt, to make up for the odometry's scale.
_ASSUMED_HEIGHT = 0.1
_SAMPLES, _MOST_COMPARED = 100, 500
# In medians of the distance after a rigid fit. The positions beyond may still join later.
_FIRST_GATE = 3.0
_LEAST_RUN = 4


class Fixes(NamedTuple):
    """The different positions, in an order that owes nothing to the given one."""

    poses: IndexArray
    points: FloatArray
    """About `centre`, since coordinates such as UTM's would cost digits."""
    tau: FloatArray
    height: FloatArray
    centre: FloatArray
    rows: IndexArray
    """Where each given position is."""


class Start(NamedTuple):
    active: Mask
    poses: Poses


def fixes_of(positions: Positions, ids: np.ndarray, noise_scale: float) -> Fixes:
    across, upwards = position_weights(positions)
    points = np.pad(positions.points, ((0, 0), (0, 3 - positions.points.shape[1])))
    points[upwards == 0, 2] = 0.0
    poses = np.searchsorted(ids, positions.ids)
    table = np.c_[
        poses,
        points,
        across / noise_scale**2,
        np.where(np.isclose(upwards, across, 1e-12, 0), 1.0, upwards / across),
    ]
    table, rows = np.unique(table, axis=0, return_inverse=True)
    points, tau, height = table[:, 1:4], table[:, 4], table[:, 5]
    centre = np.median(points, axis=0)
    centre[2] = np.median(points[height > 0, 2]) if height.any() else 0.0
    return Fixes(table[:, 0].astype(np.int64), points - centre, tau, height, centre, rows.ravel())


def anchored(network: Network, fixes: Fixes, start: Start | None = None) -> Network:
    """The cost as it is stated; or with a `start`, with the faint weights that a solve needs."""
    count, edges = len(fixes.poses), network.edges
    rotation, kappa = np.tile(np.eye(3), (count, 1, 1)), np.zeros(count)
    points, height = fixes.points.copy(), fixes.height.copy()
    if network.dimension == 2:
        height[:] = 1.0
    if start:
        rotation, kappa = start.poses.rotation[fixes.poses + 1], np.full(count, _FAINT / count)
        points[height == 0, 2] = start.poses.position[fixes.poses[height == 0] + 1, 2]
        height[height == 0] = _ASSUMED_HEIGHT
    added = np.zeros(count, np.int64), fixes.poses + 1, rotation, points, fixes.tau, kappa, height
    moved = edges._replace(tail=edges.tail + 1, head=edges.head + 1)
    return replace(
        network,
        count=network.count + 1,
        edges=Edges._make(np.concatenate(both) for both in zip(moved, added, strict=True)),
        trusted=np.r_[network.trusted, np.zeros(count, dtype=bool)],
        is_anchored=True,
    )


def laid_onto(found: Map, fixes: Fixes) -> Start:
    """A map of the edges alone, with each of its parts moved onto most of its positions."""
    rotation, position = (each.copy() for each in found.poses)
    near = np.zeros(len(fixes.poses), dtype=bool)
    parts = found.parts[fixes.poses]
    for part in np.unique(parts):
        rows, members = np.flatnonzero(parts == part), found.parts == part
        turn, shift, misses = _least_median(
            position[fixes.poses[rows]], fixes.points[rows], fixes.height[rows] > 0
        )
        rotation[members] = turn @ rotation[members]
        position[members] = position[members] @ turn.T + shift
        noise = np.sqrt(found.network.threshold / fixes.tau[rows])
        near[rows] = misses <= np.maximum(_FIRST_GATE * np.median(misses), noise)
    world = Poses(np.r_[np.eye(3)[None], rotation], np.r_[np.zeros((1, 3)), position])
    return Start(np.r_[found.active, near], world)


def rejected_runs(found: Map) -> list[tuple[int, int]]:
    """Of positions that follow each other, as a first and an end among all, the longest first."""
    rejected = np.r_[False, ~found.active[found.network.fixes], False]
    runs = np.flatnonzero(np.diff(rejected)).reshape(-1, 2).tolist()
    long = [(first, end) for first, end in runs if end - first >= _LEAST_RUN]
    return sorted(long, key=lambda run: run[0] - run[1])


def _least_median(
    ours: FloatArray, theirs: FloatArray, has_height: Mask
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The rigid motion, and each point's miss. Up to half of the points may be wrong."""

    def misses(motion: tuple[FloatArray, FloatArray], rows: slice) -> FloatArray:
        gaps = ours[rows] @ motion[0].T + motion[1] - theirs[rows]
        gaps[:, 2] *= has_height[rows]
        return np.linalg.norm(gaps, axis=1)

    def fitted(rows: IndexArray | Mask) -> tuple[FloatArray, FloatArray]:
        return _rigid_fit(ours[rows], theirs[rows], has_height[rows])

    random, every = np.random.default_rng(0), slice(None, None, 1 + len(ours) // _MOST_COMPARED)
    samples = [np.arange(len(ours)), *random.integers(len(ours), size=(_SAMPLES, 3))]
    best = min(map(fitted, samples), key=lambda motion: np.median(misses(motion, every)))
    first = misses(best, slice(None))
    best = fitted(first <= _FIRST_GATE * np.median(first))
    return *best, misses(best, slice(None))


def _rigid_fit(
    ours: FloatArray, theirs: FloatArray, has_height: Mask
) -> tuple[FloatArray, FloatArray]:
    """It turns about z alone unless most points have a height, and no more than it must."""
    size = 3 if has_height.mean() > 0.5 else 2
    rows = has_height if size == 3 else slice(None)
    first, second = (x[rows, :size] - x[rows, :size].mean(axis=0) for x in (ours, theirs))
    products = second.T @ first
    left, _, right = np.linalg.svd(products + (1e-6 * np.abs(products).max() or 1) * np.eye(size))
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    turn = np.eye(3)
    turn[:size, :size] = left @ right
    gaps = theirs - ours @ turn.T
    upwards = gaps[has_height, 2].mean() if has_height.any() else 0.0
    return turn, np.r_[gaps[:, :2].mean(axis=0), upwards]

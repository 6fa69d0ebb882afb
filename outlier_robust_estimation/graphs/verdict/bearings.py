"""How well the accepted positions hold each part of the map in the world."""

import math
from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray, Mask
from ..algebra.network import parts_of
from ..estimate.maps import CLEARLY, Map

# A turn is held if three of its standard deviations would not make a clearly different map.
_HELD = (3 / math.radians(CLEARLY.degrees)) ** 2


class Freedom(NamedTuple):
    heading: Mask
    """The poses that can swing about the vertical."""
    is_tilt_free: bool


def freedom_of(found: Map) -> Freedom:
    """Each part that the edges make is taken to be rigid."""
    network, edges = found.network, found.network.edges
    joining, fixes = found.active & ~network.fixes, np.flatnonzero(found.active & network.fixes)
    parts = parts_of(network.count, edges.tail[joining], edges.head[joining])
    heading, is_tilt_free = np.zeros(network.count, dtype=bool), False
    for part in np.unique(parts[edges.head[fixes]]):
        rows = fixes[parts[edges.head[fixes]] == part]
        points, tau = found.poses.position[edges.head[rows]], edges.tau[rows]
        if np.trace(_scatter(points[:, :2], tau)) < _HELD:
            heading |= parts == part
        heights = _scatter(points[:, :2], tau * edges.height[rows])
        is_tilt_free |= network.dimension == 3 and np.linalg.eigvalsh(heights)[0] < _HELD
    return Freedom(heading, bool(is_tilt_free))


def _scatter(points: FloatArray, weights: FloatArray) -> FloatArray:
    arms = points - np.average(points, axis=0, weights=weights)
    return (arms.T * weights) @ arms

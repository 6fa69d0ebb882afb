"""How well the accepted positions hold each part of the map in the world."""

import math
from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray, Mask
from ..algebra.network import parts_of
from ..estimate.maps import CLEARLY, Map

_MOST_PARTS, _LEAST_TO_TELL = 20, 20
# Of a position's variance.
_WIGGLE = 0.25
# Of the stated variance. Exact measurements must not make a free turn look held.
_LEAST_SHARE = 1e-4
# A standard deviation, of which two make a clearly different map.
_FREE_DEGREES = CLEARLY.degrees / 2


class Freedom(NamedTuple):
    swinging: Mask
    """The poses of the parts that may well be turned by a clear angle."""
    way: str
    """Their heading, or their tilt."""
    tilt_degrees: float
    """The largest standard deviation of a part's tilt."""


def freedom_of(found: Map) -> Freedom:
    network, edges = found.network, found.network.edges
    joining, fixes = found.active & ~network.fixes, found.active & network.fixes
    parts = parts_of(network.count, edges.tail[joining], edges.head[joining])
    found.fit.factor_at(found.poses)
    scale = _observed_noise(found, joining, fixes)
    swinging, way, tilts = np.zeros(network.count, dtype=bool), "tilt", [0.0]
    for part in np.unique(parts[edges.head[fixes]])[:_MOST_PARTS]:
        own = fixes & (parts[edges.head] == part)
        heading, tilt = np.maximum(_if_rigid(found, own), scale * _by_bending(found, own))
        tilts.append(tilt)
        if max(heading, tilt) > _FREE_DEGREES:
            swinging |= parts == part
            way = "heading" if heading > _FREE_DEGREES else way
    return Freedom(swinging, way, max(tilts))


def _if_rigid(found: Map, fixes: Mask) -> FloatArray:
    """The standard deviations of a part's heading and tilt, in degrees, from its positions."""
    edges = found.network.edges.only(fixes)
    points = found.poses.position[edges.head, :2]
    of_heading = np.trace(_scatter(points, edges.tau))
    of_tilt = np.linalg.eigvalsh(_scatter(points, edges.tau * edges.height))[0]
    # The map follows the noise a little, and such wiggles are no lever.
    of_tilt = of_tilt - _WIGGLE * edges.height.sum() if found.network.dimension == 3 else np.inf
    return np.degrees(np.maximum([of_heading, of_tilt], 1e-12) ** -0.5)


def _scatter(points: FloatArray, weights: FloatArray) -> FloatArray:
    arms = points - np.average(points, axis=0, weights=weights)
    return (arms.T * weights) @ arms


def _by_bending(found: Map, fixes: Mask) -> FloatArray:
    """The same for its middle pose, from the factor. Residuals make a free turn look held there."""
    placed, axes = found.network.edges.head[fixes], found.network.axes
    pose = int(placed[len(placed) // 2])
    *tilt, heading = (_degrees(found, pose, int(axis)) for axis in np.flatnonzero(axes >= 3))
    return np.array([heading, math.hypot(*tilt)])


def _observed_noise(found: Map, edges: Mask, fixes: Mask) -> float:
    """Over the stated one, if that is overstated, as the identity for information is."""
    network = found.network
    spare = len(network.axes) * (edges.sum() - network.count + 1) + network.dimension * fixes.sum()
    if spare < _LEAST_TO_TELL:
        return 1.0
    return math.sqrt(min(max(found.squared[found.active].sum() / spare, _LEAST_SHARE), 1.0))


def _degrees(found: Map, pose: int, axis: int) -> float:
    side = np.zeros((found.network.count, len(found.network.axes)))
    side[pose, axis] = 1.0
    variance = found.fit.system.solve(side)[pose, axis]
    return math.degrees(math.sqrt(variance)) if variance > 0 else math.inf

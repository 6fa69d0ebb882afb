"""The closures of whole loops. Short ones are many, and say nothing of a lap's drift."""

import math

import numpy as np

from ...core.pose import Mask
from ..estimate.clusters import Clusters
from ..estimate.maps import Map
from ..proofs.chains import Closures
from .slips import corrections, largest_agreeing

# In poses, for a graph whose laps are all short.
_SHORTEST_LAP = 8
_NEARLY_ALL, _LEAST_CLOSURES, _MOST = 0.9, 5, 2 / 3
# Drift turns a loop's end by less than this, and moves it by less than this share of its length.
# A closure between two places that only look alike has no reason to.
_DRIFT_DEGREES, _DRIFT_SHARE = 45.0, 0.2


def open_loops(found: Map, closures: Closures, clusters: Clusters) -> Mask:
    """Long closures that agree with each other, if the map rejects nearly all that there are."""
    network = found.network
    is_closure = ~network.trusted & ~network.fixes & network.trusted.any()
    long = is_closure & ~clusters.is_short
    if not long.any():
        long = is_closure & (closures.high - closures.low > _SHORTEST_LAP)
    rows, agreeing = np.flatnonzero(long & ~found.active), np.zeros_like(long)
    if len(rows) < max(_NEARLY_ALL * long.sum(), _LEAST_CLOSURES):
        return agreeing
    turns, shifts, places = asked = corrections(found, rows, closures.rises[rows])
    gaps = np.linalg.norm((turns @ places[..., None])[..., 0] + shifts - places, axis=1)
    is_short = gaps <= _DRIFT_SHARE * _lengths(found, closures)[rows]
    is_drift = is_short & (
        np.einsum("kii->k", turns) >= 1 + 2 * math.cos(math.radians(_DRIFT_DEGREES))
    )
    is_one_run = clusters.run[rows] == np.bincount(clusters.run[rows]).argmax()
    for group in (is_drift, is_one_run, largest_agreeing(asked, found.radius, moving_only=False)):
        if group.mean() >= _MOST:
            agreeing[rows[group]] = True
    return agreeing


def _lengths(found: Map, closures: Closures) -> np.ndarray:
    """Of the path between each edge's ends."""
    network = found.network
    steps = np.zeros(network.count)
    is_step = network.trusted & (closures.high - closures.low == 1)
    steps[closures.high[is_step]] = np.linalg.norm(network.edges.translation[is_step], axis=1)
    travelled = steps.cumsum()
    return travelled[closures.high] - travelled[closures.low]

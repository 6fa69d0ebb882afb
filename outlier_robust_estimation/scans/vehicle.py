"""What in a scan may be the vehicle that carries its sensor. Lengths are in voxels."""

import numpy as np

from ..core.pose import FloatArray, IndexArray, Mask

# The thresholds here were set on generated rovers, cars, loaders, masts and trailers.
# Against a vehicle taken for a cabinet: points this close are one thing. Neighbours on a surface
# are up to a voxel's diagonal apart.
_JOINED = 1.8
# Against a bucket that fills a camera's view: it ends nearer than this share of the points do.
_ISLAND_ENDS = 0.7


class Islands:
    """The things that end near the sensor. A vehicle's shadow parts it from the ground."""

    def __init__(self, offsets: FloatArray, ranges: FloatArray) -> None:
        shore = np.quantile(ranges, _ISLAND_ENDS)
        self._rows = np.flatnonzero(ranges < shore + _JOINED)
        self._things = _things(offsets[self._rows])
        self._mainland = self._things[ranges[self._rows] >= shore]

    def reaching(self, lane: Mask) -> Mask:
        """The points of those that the sensor would run into, if they stood still."""
        found = np.zeros_like(lane)
        in_lane = np.setdiff1d(self._things[lane[self._rows]], self._mainland)
        found[self._rows] = np.isin(self._things, in_lane)
        return found


def loose(offsets: FloatArray, inside: Mask, walls: Mask, lane: Mask) -> Mask:
    """Of the things `inside`, those that touch no wall or reach the lane, as no cabinet does."""
    from scipy.spatial import KDTree

    found, points = np.zeros_like(inside), offsets[inside]
    if len(points):
        things = _things(points)
        gaps = KDTree(offsets[walls]).query(points, distance_upper_bound=_JOINED)[0]
        fixed = np.setdiff1d(things[np.isfinite(gaps)], things[lane[inside]])
        found[inside] = ~np.isin(things, fixed)
    return found


def _things(points: FloatArray) -> IndexArray:
    """A label for each point, which the points of one thing share."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    pairs = KDTree(points, balanced_tree=False).query_pairs(_JOINED, output_type="ndarray")
    joins = coo_matrix((np.ones(len(pairs)), pairs.T), shape=(len(points), len(points)))
    labels: IndexArray = connected_components(joins, directed=False)[1]
    return labels

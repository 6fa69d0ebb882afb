"""What juts in from the walls of a passage, in one scan. Lengths are in voxels.

Seen along a passage, its walls collapse onto one outline, however sparsely the beams have drawn
them. This needs no normal at any landmark, where there are too few points for a good one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Mask
from .scan import Scan
from .ways import Way, ways_through

# The thresholds here were set on the benchmark's tunnels, bodies and bends.
# Against the vehicle: what lies within this share of the median range, or this near the middle of
# the cross-section, may move with the sensor. The generated vehicles stay well within.
_BODY, _LANE = 0.6, 0.5
# Against a way that is a little off, which smears the outline beyond so many median ranges.
_FAR = 4.0
# Against noise and thinning, which leave a wall up to a voxel thick.
_JUTS = 1.25
# Against rooms, streets and objects: a smaller share of a passage juts. Cabinets make up a tenth.
_BARE = 0.2
# Against a vehicle taken for a cabinet: points this close are one thing. Neighbours on a surface
# are up to a voxel's diagonal apart.
_JOINED = 1.8


class Marks(NamedTuple):
    """The landmarks along one way."""

    way: Way
    sensor: FloatArray
    points: FloatArray
    is_passage: bool
    """If not, so much juts that another scan may well see only a small part of it."""


def marks_of(scan: Scan) -> list[Marks]:
    """For each way that its sensor may have gone. With none, its middle stands in."""
    sensor = scan.sight.sensor if scan.sight else scan.points.mean(axis=0)
    offsets = scan.points - sensor
    ranges = np.linalg.norm(offsets, axis=1)
    typical = float(np.median(ranges))
    within = ranges < _FAR * typical
    offsets, beyond_body = offsets[within], ranges[within] > _BODY * typical
    found = []
    for ways in ways_through(offsets, scan.normals[within], typical):
        sections = (_cross_section(way, offsets, beyond_body) for way in ways)
        section = min(sections, key=lambda each: np.count_nonzero(each.juts & beyond_body))
        juts = section.juts & beyond_body
        if is_passage := juts.sum() < _BARE * beyond_body.sum():
            juts |= section.juts & _on_walls(offsets, section, ~beyond_body)
        found.append(Marks(section.way, sensor, offsets[juts] + sensor, bool(is_passage)))
    return found


class _Section(NamedTuple):
    way: Way
    inside: Mask
    """Of the outline, and so on no wall."""
    lane: Mask

    @property
    def juts(self) -> Mask:
        return self.inside & ~self.lane


def _cross_section(way: Way, offsets: FloatArray, world: Mask) -> _Section:
    aside, above = way.across(offsets)
    # Halfway to the middle, since a cloud in the frame of a robot's base is seen from the floor.
    aside, above = aside - aside[world].mean() / 2, above - above[world].mean() / 2
    radii = np.sqrt(aside * aside + above * above)
    typical = np.median(radii[world])
    count = min(max(round(math.tau * typical), 8), len(offsets))
    sectors = np.floor(np.arctan2(above, aside) * (count / math.tau)).astype(np.int64) % count
    outline = np.zeros(count)
    np.maximum.at(outline, sectors, radii)
    # A wall that is seen aslant recedes within a sector, but not on both sides of it.
    outline = np.minimum(outline, np.minimum(np.roll(outline, 1), np.roll(outline, -1)))[sectors]
    return _Section(way, radii < outline - _JUTS, radii < _LANE * np.minimum(outline, typical))


def _on_walls(offsets: FloatArray, section: _Section, near: Mask) -> Mask:
    """Near the sensor, the things that touch a wall and stay out of the lane. No vehicle does."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    found, rows = np.zeros_like(near), np.flatnonzero(near & section.inside)
    if not len(rows):
        return found
    tree = KDTree(offsets[rows])
    _, things = connected_components(
        tree.sparse_distance_matrix(tree, _JOINED, output_type="coo_matrix")
    )
    walls = KDTree(offsets[near & ~section.inside])
    touching = np.isfinite(walls.query(offsets[rows], distance_upper_bound=_JOINED)[0])
    found[rows] = np.isin(things, things[touching]) & ~np.isin(things, things[section.lane[rows]])
    return found

"""What juts out of the walls of a passage, or is set into them, in one scan. Lengths are in voxels.

Seen along a passage, its walls collapse onto one outline, however sparsely the beams have drawn
them. This needs no normal at any landmark, where there are too few points for a good one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, IndexArray, Mask
from .scan import Scan
from .vehicle import Islands, loose
from .ways import Way, ways_through

# The thresholds here were set on the benchmark's tunnels, bodies, bends, doorways and loaders.
# Against the vehicle: most of it is within the first share of the median range, and a bucket or a
# trailer within the second.
_BODY, _REACH = 0.6, 1.2
# Against the vehicle too: nothing that stands still is this near the middle, or the sensor's path.
_LANE = 0.5
# Against a way that is a little off, which smears the outline beyond so many median ranges.
_FAR = 4.0
# Against noise and thinning, which leave a wall up to a voxel thick.
_JUTS = 1.25
# Against a doorway or a cabinet taken for the wall: a wall runs for this share of the way or more.
_RUNS = 0.4
# Against far ground taken for a recess: a wall recedes by less than this ratio over three sectors.
_ASLANT = 1.5
# Against rooms, streets and objects: a smaller share of a passage juts. Doorways make up a tenth.
# A view that is not this many radii long may be a room's corner, so it must be all but bare.
_BARE, _LONG, _ALL_BUT_BARE = 0.2, 10.0, 0.02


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
    offsets, ranges = offsets[within], ranges[within]
    islands, found = Islands(offsets, ranges), []
    for ways in ways_through(offsets, scan.normals[within], typical):
        # A vehicle that hides the floor would be taken for the outline, so it goes first.
        radii = np.hypot(*ways[0].across(offsets))
        kept = ~islands.reaching(radii < _LANE * np.median(radii))
        found.append(_marks(ways, sensor, offsets[kept], ranges[kept] / typical))
    return found


def _marks(ways: list[Way], sensor: FloatArray, offsets: FloatArray, ranges: FloatArray) -> Marks:
    """Along the way that leaves the fewest. `ranges` are shares of the median one."""
    world, near = ranges > _BODY, ranges < _REACH
    sections = (_cross_section(way, offsets, world) for way in ways)
    way, inside, juts, lane, is_long = min(sections, key=lambda each: (each.juts & world).sum())
    is_passage = bool((juts & world).sum() < (_BARE if is_long else _ALL_BUT_BARE) * world.sum())
    if is_passage:
        juts &= ~loose(offsets, near & inside, near & ~inside, lane)
    return Marks(way, sensor, offsets[juts & (world | is_passage)] + sensor, is_passage)


class _Section(NamedTuple):
    way: Way
    inside: Mask
    """Of the outline."""
    juts: Mask
    """To either side of the outline, but not into the lane."""
    lane: Mask
    is_long: bool


def _cross_section(way: Way, offsets: FloatArray, world: Mask) -> _Section:
    aside, above = way.across(offsets)
    from_sensor = np.hypot(aside, above)
    # Halfway to the middle, since a cloud in the frame of a robot's base is seen from the floor.
    aside, above = aside - aside[world].mean() / 2, above - above[world].mean() / 2
    radii = np.sqrt(aside * aside + above * above)
    typical = np.median(radii[world])
    count = min(max(round(math.tau * typical), 8), len(offsets))
    sectors = np.floor(np.arctan2(above, aside) * (count / math.tau)).astype(np.int64) % count
    along = offsets @ way.ahead
    inner, outer = _outline(along, radii, sectors, count)[:, sectors]
    inside = radii < inner - _JUTS
    lane = np.minimum(radii, from_sensor) < _LANE * np.minimum(inner, typical)
    recessed = (radii > outer + _JUTS) & (outer < _ASLANT * inner)
    juts = (inside | recessed) & ~lane
    return _Section(way, inside, juts, lane, np.ptp(along) > _LONG * typical)


def _outline(along: FloatArray, radii: FloatArray, sectors: IndexArray, count: int) -> FloatArray:
    """The radii between which the wall of each sector lies, as two rows."""
    # Each voxel of the way has one vote in a sector, or a face across the way would have many.
    slices = (np.floor(along - along.min())).astype(np.int64) * count + sectors
    votes = 1 / np.bincount(slices)[slices]
    order = np.argsort(sectors + radii / (2 * radii.max() + 1))
    totals = np.bincount(sectors, votes, count)
    ranks = np.cumsum(totals) - np.outer([1 - _RUNS, _RUNS], totals)
    rows = order[np.minimum(np.searchsorted(np.cumsum(votes[order]), ranks), len(order) - 1)]
    walls = np.where(totals > 0, radii[rows], [[0.0], [math.inf]])
    # A wall that is seen aslant recedes within a sector, but no further than in the next.
    inner, outer = np.stack([np.roll(walls, shift, axis=1) for shift in (-1, 0, 1)], axis=1)
    return np.stack([inner.min(axis=0), outer.max(axis=0)])

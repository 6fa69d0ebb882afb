"""Two scans of one laser beside each other, with no map."""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Pose
from ..kernels.compiled import inlined, kernel, routine
from .likelihood_field import LikelihoodField, likelihood_field
from .plan import Plan, heading_of

# A sector must hold a beam of the coarsest laser, and of a scan that was thinned.
_SECTORS = 180
# In voxels: a point is met within the first, and seen through by a beam that is the second longer.
_MET, _THROUGH = 1.5, 2.5
# Against scans with little in common, which would agree: so many points count as seen through, and
# as many more as are lacking for this share of the smaller scan to be met.
_DOUBT, _LEAST_MET = 3, 0.2
# In voxels: neighbouring points are joined across such a gap, or the beams' pattern would hold a
# corridor. The second limits the field's size.
_WIDEST_GAP, _FARTHEST = 8.0, 200.0
# Far down a corridor the beams graze the wall, so points in a line, to this cosine, are joined
# across a wider gap.
_IN_LINE, _WIDEST_IN_LINE = 0.995, 80.0


def field_of_scan(scan: Plan) -> LikelihoodField:
    points, size = scan.in_own_frame()[:, :2], scan.voxel_size
    ranges = np.hypot(*points.T)
    points = points[ranges <= max(_FARTHEST * size, ranges.min())]
    steps = points[1:] - points[:-1]
    gaps = np.hypot(*steps.T)
    is_straight = np.einsum("ij,ij->i", steps[1:], steps[:-1]) > _IN_LINE * gaps[1:] * gaps[:-1]
    is_in_line = (np.append(is_straight, False) | np.append(False, is_straight))[: len(gaps)]
    joined = np.flatnonzero(gaps < size * np.where(is_in_line, _WIDEST_IN_LINE, _WIDEST_GAP))
    # Each gap is filled in four parts, or in more if those would be over two voxels long.
    parts = np.ceil(gaps[joined] / (2 * size)).astype(np.int64).clip(min=4)
    rows, firsts = joined.repeat(parts), (parts.cumsum() - parts).repeat(parts)
    shares = (np.arange(len(rows)) - firsts) / parts.repeat(parts)
    between = points[rows] + shares[:, None] * steps[rows]
    return likelihood_field(np.concatenate([points, between]), size / 2)


class Disagreement(NamedTuple):
    change: float
    """Of the points that both scans should show, the share that one has seen through."""
    novelty: float
    """The share of the later scan that the earlier one lacks."""
    vanished: int
    """The earlier scan's points that the later one sees through."""


def disagreement(earlier: Plan, later: Plan, motion: Pose) -> Disagreement:
    """With the later scan at this pose in the earlier one."""
    x, y, _ = motion.translation.tolist()
    heading, size = heading_of(motion), earlier.voxel_size
    cos, sin = math.cos(heading), math.sin(heading)
    back = -cos * x - sin * y, sin * x - cos * y, -heading
    met_later, through_later = _seen_from(earlier.probes, later.probes, x, y, heading, size)
    met_earlier, through_earlier = _seen_from(later.probes, earlier.probes, *back, size)
    met = met_later + met_earlier
    lacking = max(2 * _LEAST_MET * min(len(earlier.probes), len(later.probes)) - met, 0.0)
    through = through_later + through_earlier + _DOUBT + lacking
    change = through / (through + met)
    return Disagreement(change, 1 - met_later / len(later.probes), through_earlier)


@kernel
def _seen_from(
    ends: FloatArray, points: FloatArray, x: float, y: float, heading: float, voxel: float
) -> tuple[int, int]:
    """How many of the points, at this pose, the beams to `ends` have met and have seen through."""
    clear, cos, sin = _clear_ranges(ends), math.cos(heading), math.sin(heading)
    met = through = last = 0
    for i in range(len(points)):
        at_x = x + cos * points[i, 0] - sin * points[i, 1]
        at_y = y + sin * points[i, 0] + cos * points[i, 1]
        # Both scans go round in order, so the partner is usually just after the last one.
        for _ in range(len(ends)):
            if (ends[last, 0] - at_x) ** 2 + (ends[last, 1] - at_y) ** 2 < (_MET * voxel) ** 2:
                met += 1
                break
            last = last + 1 if last + 1 < len(ends) else 0
        else:
            beyond = math.hypot(at_x, at_y) + _THROUGH * voxel
            through += beyond < clear[_sector(at_x, at_y)] < math.inf
    return met, through


@routine
def _clear_ranges(ends: FloatArray) -> FloatArray:
    """The nearest return in each sector and those beside it. With none, as on glass, it is inf."""
    ranges = np.empty(_SECTORS)
    for sector in range(_SECTORS):
        ranges[sector] = math.inf
    for i in range(len(ends)):
        middle, reach = _sector(ends[i, 0], ends[i, 1]), math.hypot(ends[i, 0], ends[i, 1])
        for sector in range(middle - 1, middle + 2):
            ranges[sector % _SECTORS] = min(ranges[sector % _SECTORS], reach)
    return ranges


@inlined
def _sector(x: float, y: float) -> int:
    return math.floor(math.atan2(y, x) / math.tau * _SECTORS) % _SECTORS

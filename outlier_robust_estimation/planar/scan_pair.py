"""Two scans of one laser beside each other, with no map."""

import math

import numpy as np

from ..core.pose import FloatArray, Pose, inverse
from ..kernels.compiled import kernel
from .likelihood_field import LikelihoodField, likelihood_field
from .plan import Plan

# A sector must hold a beam of the coarsest laser, and of a scan that was thinned.
_SECTORS = 180
# In voxels: a point is met within the first, and seen through by a beam that is the second longer.
_MET, _THROUGH = 1.5, 2.5
# Against scans with nothing in common, which would agree: so many points count as seen through.
_DOUBT = 3
# In voxels: neighbouring points are joined across such a gap, or the beams' pattern would hold a
# corridor. The second limits the field's size.
_WIDEST_GAP, _FARTHEST = 8.0, 200.0


def field_of_scan(scan: Plan) -> LikelihoodField:
    points, size = scan.in_own_frame()[:, :2], scan.voxel_size
    ranges = np.hypot(*points.T)
    points = points[ranges <= max(_FARTHEST * size, ranges.min())]
    steps = np.diff(points, axis=0)
    joined = np.hypot(*steps.T) < _WIDEST_GAP * size
    shares = np.array([0.2, 0.4, 0.6, 0.8])[:, None, None]
    between = points[:-1][joined] + shares * steps[joined]
    return likelihood_field(np.vstack([points, between.reshape(-1, 2)]), size / 2)


def disagreement(earlier: Plan, later: Plan, motion: Pose) -> tuple[float, float]:
    """Of the points that both should show, the share that one has seen through; and the share
    of the later scan that the earlier one lacks. `motion` is the later one's pose in the earlier.
    """
    met_later, through_later = _seen_from(earlier, later, motion)
    met_earlier, through_earlier = _seen_from(later, earlier, inverse(motion))
    through = through_later + through_earlier + _DOUBT
    return through / (through + met_later + met_earlier), 1 - met_later / len(later.probes)


def _seen_from(witness: Plan, scan: Plan, pose: Pose) -> tuple[int, int]:
    """How many of the scan's points the witness has met, and how many it has seen through."""
    points, size = scan.probes @ pose.rotation.T + pose.translation, witness.voxel_size
    met = witness.distances((points - witness.origin) / size) < _MET
    through = _count_seen_through(witness.probes, points[~met], _THROUGH * size)
    return int(np.count_nonzero(met)), through


@kernel
def _count_seen_through(ends: FloatArray, points: FloatArray, margin: float) -> int:
    """Both are about the sensor. A sector with no return says nothing, as it may face glass."""
    nearest, count = np.empty(_SECTORS), 0
    for sector in range(_SECTORS):
        nearest[sector] = math.inf
    for i in range(len(ends)):
        middle = math.floor(math.atan2(ends[i, 1], ends[i, 0]) / math.tau * _SECTORS)
        for sector in range(middle - 1, middle + 2):
            reach = math.hypot(ends[i, 0], ends[i, 1])
            nearest[sector % _SECTORS] = min(nearest[sector % _SECTORS], reach)
    for i in range(len(points)):
        sector = math.floor(math.atan2(points[i, 1], points[i, 0]) / math.tau * _SECTORS)
        count += (
            math.hypot(points[i, 0], points[i, 1]) + margin < nearest[sector % _SECTORS] < math.inf
        )
    return count

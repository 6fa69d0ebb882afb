"""Whether a voxel size suits a cloud, and which would."""

import math

import numpy as np

from ..core.pose import FloatArray

TYPICAL_VOXELS = 8000
"""The real scans that get a pose in the benchmark fill from 1,500 to 13,000."""
# Against a size near the points' spacing, at which each is alone and no surface shows.
_POINTS_A_VOXEL = 2.5
# Outside these counts of voxels in a scan, or above this share of its points, a size is suspect.
# None of those scans is.
_FEWEST, _MOST, _ALL_ALONE = 1000, 60_000, 0.8
# Against needless advice: those counts lie within this factor, squared, of the typical one.
_FAR = 2.5
# Only a choice of words: from this factor to its square, the unit is likelier wrong than the size.
_MILLIMETRES = 100
# For speed: enough points to fill the typical voxels several times over.
SAMPLE = 50_000


def is_suspect(voxels: int, points: int, is_scan: bool) -> bool:
    """A map may fill any number of voxels."""
    return voxels < _FEWEST or voxels > _ALL_ALONE * points or (is_scan and voxels > _MOST)


def size_advice(sample: FloatArray, voxel_size: float, name: str) -> str:
    """A sentence, if `voxel_size` is far from what this sample of the cloud suggests."""
    suited = _suited_size(sample)
    if not suited or 1 / _FAR < suited / voxel_size < _FAR:
        return ""
    unit = (
        ", as if it were in millimetres"
        if _MILLIMETRES < suited / voxel_size < _MILLIMETRES**2
        else ""
    )
    rounded = float(f"{suited:.1g}")
    return f"The {name}'s spacing and extent suggest a voxel_size of about {rounded:g}{unit}."


def _suited_size(sample: FloatArray) -> float:
    """By bisection, the size at which it fills the usual voxels, or a share of its points."""
    points = np.unique(sample, axis=0)
    points = points - np.median(points, axis=0)
    if not (extent := np.percentile(np.abs(points).max(axis=1), 90)) > 0:
        return 0.0
    wanted, low, high = min(TYPICAL_VOXELS, len(points) / _POINTS_A_VOXEL), extent / 2000, extent
    for _ in range(7):
        size = math.sqrt(low * high)
        keys = np.floor(points / size) @ (1.0, 1e4 * math.pi, 1e8 * math.e)
        low, high = (size, high) if len(np.unique(keys)) > wanted else (low, size)
    return math.sqrt(low * high)

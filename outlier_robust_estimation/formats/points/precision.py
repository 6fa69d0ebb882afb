"""Whether single precision has spoilt a cloud that lies far from its origin, as one in UTM does.

The values show it, not the header, so it is also seen once they are saved as doubles or as text.
"""

from pathlib import Path

import numpy as np

from ...clouds.arguments import valid_points
from ...core.pose import FloatArray

# In voxels. A finer step moves a point by a twentieth of a voxel, which thinning hides.
_COARSE = 0.2
# In steps: how far text moves a float, as when PCL's eight digits write 0.25 as 0.2.
_WRITTEN = 0.21
# Each value lies so near to a float by chance less than every second time.
_LEAST_VALUES = 40
_SAMPLE = 4096


def coarse_float_step(points: FloatArray, voxel_size: float) -> float:
    """The step of the floats that the points were rounded to, or 0 if it is fine enough."""
    sample = valid_points(points[:: 1 + len(points) // _SAMPLE])
    if len(sample) < _LEAST_VALUES:
        return 0.0
    floats = sample.astype(np.float32)
    steps = np.spacing(np.abs(floats))
    # Of each axis. A few strays do not count.
    usual = np.sort(steps, axis=0)[len(steps) * 9 // 10]
    is_coarse = usual >= _COARSE * voxel_size
    is_float = np.abs(sample - floats) <= _WRITTEN * steps
    if not (is_coarse.any() and is_float[:, is_coarse].all()):
        return 0.0
    # A raster's whole metres are floats too, but they leave out the floats between them.
    gaps = np.array([_least_gap(values) for values in floats.T[:2]])
    is_raster = ((gaps > usual[:2]) & (gaps >= usual.max())).any()
    return 0.0 if is_raster else float(usual.max())


def _least_gap(values: np.ndarray) -> float:
    return float(np.diff(np.unique(values)).min(initial=np.inf))


def precision_warning(path: Path, step: float, voxel_size: float) -> str:
    return (
        f"{path} has been rounded to single precision (float32), which so far from the origin has "
        f"steps of {step:.3g} m, too coarse for voxel_size {voxel_size:g}. Poses may be off, or "
        "not be found. Export it again from its source, with a nearby origin subtracted, or as "
        "doubles or LAS; converting this copy does not bring the precision back."
    )

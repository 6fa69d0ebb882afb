"""What a point file holds."""

from typing import NamedTuple

import numpy as np

from ...clouds.arguments import MAX_POINTS, Viewpoint
from ...core.pose import FloatArray, IndexArray
from ...scans.sizing import TYPICAL_VOXELS

# So many random samples to a voxel's face leave under one voxel in a thousand empty.
_SAMPLES_A_VOXEL = 8


class Cloud(NamedTuple):
    points: FloatArray
    """(n, 3), with the rows that stand for no return left in. Of a mesh, the vertices."""
    viewpoint: Viewpoint = None
    """As `Scan` takes it: None unless the file says."""
    triangles: IndexArray | None = None
    float_step: float = 0.0
    """What single precision has rounded it to, if that is too coarse for the voxels."""
    notes: tuple[str, ...] = ()
    """Warnings for the user, in sentences."""

    def surface(self, voxel_size: float) -> "Cloud":
        """With samples of the faces that are too large for their corners to stand for them."""
        if self.triangles is None:
            return self
        corners = self.points[self.triangles]
        with np.errstate(invalid="ignore", over="ignore"):
            edges = (corners - np.roll(corners, 1, axis=1)) / voxel_size
            areas = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) / 2
            large = (np.linalg.norm(edges, axis=2).max(axis=1) > 1) & (areas > 0) & (areas < np.inf)
        if not large.any():
            return self
        corners, areas = corners[large], areas[large]
        if (count := round(_SAMPLES_A_VOXEL * areas.sum())) + len(self.points) > MAX_POINTS:
            fitting = voxel_size * np.sqrt(areas.sum() / TYPICAL_VOXELS)
            raise ValueError(
                f"the mesh is too large to sample at voxel_size {voxel_size:g}: "
                f"check its unit, or try {float(format(fitting, '.1g')):g}"
            )
        random = np.random.default_rng(0)
        chosen = random.choice(len(areas), count, p=areas / areas.sum())
        weights, samples = random.dirichlet((1, 1, 1), count), np.zeros((count, 3))
        for corner in range(3):
            samples += weights[:, corner, None] * corners[chosen, corner]
        return Cloud(np.vstack([self.points, samples]), viewpoint=False)


def checked_triangles(triangles: IndexArray, vertices: int) -> IndexArray:
    if triangles.size and not 0 <= triangles.min() <= triangles.max() < vertices:
        raise ValueError(f"a face names a vertex that is not among the {vertices:,}")
    return triangles


def joined(scans: list[Cloud]) -> Cloud:
    """Scans in one frame. Several make a map, which no one sensor saw."""
    if len(scans) == 1:
        return scans[0]
    return Cloud(np.vstack([np.empty((0, 3)), *(scan.points for scan in scans)]), viewpoint=False)

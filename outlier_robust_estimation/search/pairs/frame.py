"""The frame of a search, in which the estimate is the identity."""

from typing import NamedTuple

import numpy as np

from ...kernels.pairs import BOUND, SOURCE, TARGET, WEIGHT
from ...pose import FloatArray, Mask, Pose
from ...problems.point_pairs import Packed, PointPairs


class Frame(NamedTuple):
    """Centred on the estimate's inliers, along their principal axes, in typical noise bounds."""

    pairs: FloatArray
    origins: FloatArray
    source_axes: FloatArray
    target_axes: FloatArray
    unit: float

    def to_pose(self, motion: FloatArray) -> Pose:
        turned = self.target_axes.T @ motion
        turned[:, :3] = turned[:, :3] @ self.source_axes
        turned[:, 3] *= self.unit
        return Packed(self.pairs, self.origins).to_pose(turned)


def frame_about(problem: PointPairs, estimate: Pose, core: Mask) -> Frame:
    """`core` marks the finite matches that set the centre and the axes."""
    points = problem.source.compress(core, axis=0)
    origins = np.zeros((2, 3))
    if problem.translates:
        origins[0] = np.ones(len(points)) @ points / len(points)
        origins[1] = estimate.rotation @ origins[0] + estimate.translation
    unit = float(problem.noise_bound[core].mean())
    arms = (points - origins[0]) / unit
    source_axes = np.linalg.eigh(arms.T @ arms)[1].T
    source_axes[0] *= np.sign(np.linalg.det(source_axes))
    target_axes = source_axes @ estimate.rotation.T

    pairs = problem.packed_about(origins).pairs
    pairs[SOURCE : SOURCE + 3] = source_axes / unit @ pairs[SOURCE : SOURCE + 3]
    pairs[TARGET : TARGET + 3] = target_axes / unit @ pairs[TARGET : TARGET + 3]
    pairs[BOUND] /= unit
    pairs[WEIGHT] *= unit * unit
    return Frame(pairs, origins, source_axes, target_axes, unit)

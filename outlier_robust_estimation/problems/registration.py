"""Rigid registration of matched 3D points."""

import numpy as np

from ..pose import FloatArray, IndexArray, Pose
from .lifting import RIGID_SIZE, Lifting, displacement_rows, distance_conflicts, rigid_lifting
from .point_pairs import PointPairs


class Registration(PointPairs):
    """Find R and t with target ≈ R @ source + t.

    `source` and `target` are (n, 3). `noise_bound` is the largest ‖target − R source − t‖ of an
    inlier: a scalar, or one value per match.
    """

    name = "registration"
    minimal_size = 3
    translates = True
    lifted_size = RIGID_SIZE

    def lift(self, matches: IndexArray, estimate: Pose) -> Lifting:
        source, target, bounds = (
            self.source[matches],
            self.target[matches],
            self.noise_bound[matches],
        )
        origins = np.array([source.mean(axis=0), target.mean(axis=0)])
        source, target = source - origins[0], target - origins[1]
        # A pose that has an inlier shifts by no more than this, and nor does a least-squares fit.
        reach = (np.linalg.norm(source, axis=1) + np.linalg.norm(target, axis=1) + bounds).max()
        rows = displacement_rows(source, target) / bounds[:, None, None]
        return rigid_lifting(rows, origins, float(reach) * (1 + 1e-12))

    def conflicts(self, matches: IndexArray) -> FloatArray:
        return distance_conflicts(
            self.source[matches], self.target[matches], self.noise_bound[matches]
        )

"""Rotation search, also known as Wahba's problem."""

import numpy as np

from ..pose import FloatArray, IndexArray, Pose
from .lifting import (
    Lifting,
    alignment_form,
    distance_conflicts,
    length_mismatch,
    quaternion_lifting,
)
from .point_pairs import PointPairs


class RotationSearch(PointPairs):
    """Find R with target ≈ R @ source.

    `source` and `target` are (n, 3), of any length. `noise_bound` is the largest
    ‖target − R source‖ of an inlier: a scalar, or one value per match.
    """

    name = "rotation_search"
    minimal_size = 2
    translates = False
    lifted_size = 4

    def lift(self, matches: IndexArray, estimate: Pose) -> Lifting:
        source, target = (
            x[matches] / self.noise_bound[matches, None] for x in (self.source, self.target)
        )
        lengths = (source**2 + target**2).sum(axis=1)
        aligned = alignment_form(target[:, :, None] * source[:, None, :])
        return quaternion_lifting(lengths[:, None, None] * np.eye(4) - 2 * aligned)

    def conflicts(self, matches: IndexArray) -> FloatArray:
        source, target, bounds = (
            self.source[matches],
            self.target[matches],
            self.noise_bound[matches],
        )
        # A rotation also keeps each point's distance from the origin.
        alone = length_mismatch(*(np.hypot.reduce(x, axis=1) for x in (source, target))) / bounds
        return np.maximum(
            distance_conflicts(source, target, bounds), np.maximum.outer(alone, alone)
        )

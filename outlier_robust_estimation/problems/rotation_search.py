"""Rotation search, also known as Wahba's problem."""

import numpy as np

from ..core.pose import FloatArray, IndexArray, Pose
from ..kernels.pairs import TURNING
from .lifting import (
    Lifting,
    alignment_form,
    distance_conflicts,
    length_mismatch,
    quaternion_lifting,
)
from .point_pairs import PointPairs
from .synthetic import (
    NOISE_BOUND,
    Scene,
    moved_with_noise,
    random_rotation,
    shuffled_labels,
    unit_vectors,
)


class RotationSearch(PointPairs):
    """Find R with target ≈ R @ source.

    `source` and `target` are (n, 3), of any length. `noise_bound` is the largest
    ‖target − R source‖ of an inlier: a scalar, or one value per match.
    """

    name = "rotation_search"
    minimal_size = 2
    translates, freedom = False, TURNING
    lifted_size = 4

    @classmethod
    def scene(cls, matches: int, outlier_rate: float, *, objects: int = 1, seed: int = 0) -> Scene:
        """Unit vectors. The objects share the inliers equally, and outliers point anywhere."""
        random = np.random.default_rng(seed)
        labels = shuffled_labels(random, matches, outlier_rate, objects)
        poses = [Pose(random_rotation(random), np.zeros(3)) for _ in range(objects)]
        source = unit_vectors(random, matches)
        target = moved_with_noise(random, source, poses, labels)
        target[labels < 0] = unit_vectors(random, int(np.sum(labels < 0)))
        return Scene(cls(source, target, NOISE_BOUND), poses, labels)

    def remade(self, matches: IndexArray, change: FloatArray, bound: float) -> "RotationSearch":
        source, bounds = self.source[matches] @ change, bound * self.noise_bound[matches]
        return RotationSearch(source, self.target[matches], bounds)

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

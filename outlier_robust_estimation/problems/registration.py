"""Rigid registration of matched 3D points."""

import numpy as np

from ..core.pose import FloatArray, IndexArray, Pose
from .lifting import RIGID_SIZE, Lifting, displacement_rows, distance_conflicts, rigid_lifting
from .point_pairs import PointPairs
from .synthetic import (
    NOISE_BOUND,
    Scene,
    moved_with_noise,
    random_rotation,
    shuffled_labels,
    unit_vectors,
)


class Registration(PointPairs):
    """Find R and t with target ≈ R @ source + t.

    `source` and `target` are (n, 3). `noise_bound` is the largest ‖target − R source − t‖ of an
    inlier: a scalar, or one value per match.
    """

    name = "registration"
    minimal_size = 3
    translates = True
    lifted_size = RIGID_SIZE

    @classmethod
    def scene(
        cls,
        matches: int,
        outlier_rate: float,
        *,
        objects: int = 1,
        scattered: bool = True,
        seed: int = 0,
    ) -> Scene:
        """Points in the unit cube. The objects share the inliers equally.

        Outliers lie in a ball of radius 5 if `scattered`, or else take another point's target.
        """
        random = np.random.default_rng(seed)
        labels = shuffled_labels(random, matches, outlier_rate, objects)
        poses = [Pose(random_rotation(random), random.uniform(-1, 1, 3)) for _ in range(objects)]
        source = random.uniform(0, 1, (matches, 3))
        target = moved_with_noise(random, source, poses, labels)
        wrong = np.flatnonzero(labels < 0)
        if scattered:
            radius = 5 * random.uniform(0, 1, (len(wrong), 1)) ** (1 / 3)
            target[wrong] = radius * unit_vectors(random, len(wrong))
        else:
            target[wrong] = target[
                (wrong + random.integers(1, max(matches, 2), len(wrong))) % matches
            ]
        return Scene(cls(source, target, NOISE_BOUND), poses, labels)

    def remade(self, matches: IndexArray, change: FloatArray, bound: float) -> "Registration":
        source, bounds = self.source[matches] @ change, bound * self.noise_bound[matches]
        return Registration(source, self.target[matches], bounds)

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

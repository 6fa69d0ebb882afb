"""Rigid registration of matched 3D points."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray, IndexArray, Mask, Pose
from ..kernels.pairs import RIGID, UPRIGHT
from .base import Layout, Linearisation
from .freedom import LEAST_STIFFNESS, rotation_about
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
from .upright import GivenUp, checked_up, up_of_parameters


class Registration(PointPairs):
    """Find R and t with target ≈ R @ source + t.

    `source` and `target` are (n, 3). `noise_bound` is the largest ‖target − R source − t‖ of an
    inlier: a scalar, or one value per match.

    `up` is `(source_up, target_up)`: which way is up in each frame, at any length. Then only the
    poses that turn the first onto the second are sought, and certified.
    """

    name = "registration"
    minimal_size = 3
    translates, freedom = True, RIGID
    lifted_size = RIGID_SIZE

    def __init__(
        self,
        source: ArrayLike,
        target: ArrayLike,
        noise_bound: ArrayLike,
        *,
        up: GivenUp | None = None,
    ) -> None:
        if up is not None:
            self.up, self.freedom, self.minimal_size = checked_up(up), UPRIGHT, 2
        super().__init__(source, target, noise_bound)

    @cached_property
    def free(self) -> "Registration":
        """The same matches, with no `up`."""
        other, upright = object.__new__(type(self)), ("up", "freedom", "minimal_size", "packed")
        vars(other).update({name: x for name, x in vars(self).items() if name not in upright})
        return other

    @classmethod
    def layouts(cls) -> tuple[Layout, ...]:
        return (Layout(("source", "target"), _from_parameters, ("source_up", "target_up")),)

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

    def linearise(self, pose: Pose, inliers: Mask) -> Linearisation:
        """`up` holds the tilt as one more inlier would, since its error is within the bound."""
        local = super().linearise(pose, inliers)
        if not (self.up and inliers.any()):
            return local
        level = np.eye(3) - np.outer(self.up.target, self.up.target)
        moved, target = self.residual_ends(pose, inliers.nonzero()[0])
        forces = (moved - target) / self.noise_bound[inliers, None] ** 2
        moment = forces.T @ (moved - local.pivot)
        torque = (moment - moment.T)[[2, 0, 1], [1, 2, 0]]
        turning = local.information[3:, 3:]
        turning += level * np.trace(turning) / (2 * len(moved))
        return local._replace(strain=np.append(np.zeros(3), level @ torque))

    def free_motion(self, pose: Pose, inliers: Mask, local: Linearisation) -> str:
        if not self.up:
            return super().free_motion(pose, inliers, local)
        stiffness = self.up.target @ local.information[3:, 3:] @ self.up.target
        return "" if stiffness > LEAST_STIFFNESS * inliers.sum() else rotation_about(self.up.target)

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


def _from_parameters(
    source: FloatArray,
    target: FloatArray,
    noise_bound: ArrayLike,
    source_up: Sequence[float],
    target_up: Sequence[float],
) -> Registration:
    return Registration(source, target, noise_bound, up=up_of_parameters(source_up, target_up))

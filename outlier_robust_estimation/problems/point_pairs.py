"""What rotation search and registration share: pairs of points and a Euclidean residual."""

from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.distinct import count_distinct
from ..kernels.pairs import pack, squared_residuals, weighted_fit
from ..pose import FloatArray, IndexArray, Mask, Pose
from .arguments import rows
from .base import Linearisation, Problem


class Packed(NamedTuple):
    """The matches as the kernels take them, and the way between their frame and the user's."""

    pairs: FloatArray
    origins: FloatArray
    """Of the sources and of the targets. Centring keeps the digits of far-away coordinates."""

    def to_motion(self, pose: Pose) -> FloatArray:
        shift = pose.rotation @ self.origins[0] + pose.translation - self.origins[1]
        return _as_motion(pose.rotation, shift)

    def to_pose(self, motion: FloatArray) -> Pose:
        rotation = motion[:, :3].copy()
        return Pose(rotation, motion[:, 3] + self.origins[1] - rotation @ self.origins[0])


def _as_motion(rotation: FloatArray, translation: FloatArray) -> FloatArray:
    motion = np.empty((3, 4))
    motion[:, :3], motion[:, 3] = rotation, translation
    return motion


class PointPairs(Problem):
    """Residual ‖target − R source − t‖, where t is zero unless the model `translates`."""

    translates: ClassVar[bool]

    def __init__(self, source: ArrayLike, target: ArrayLike, noise_bound: ArrayLike) -> None:
        self.source = rows("source", source)
        self.target = rows("target", target, count=len(self.source))
        super().__init__(noise_bound, self.source, self.target)

    @cached_property
    def packed(self) -> Packed:
        """The finite matches, about a middle that a few wild ones cannot drag away."""
        origins = np.zeros((2, 3))
        if self.translates and self.finite.any():
            usable = np.flatnonzero(self.finite)
            spread = usable[:: 1 + len(usable) // 32]
            origins = np.sort([self.source[spread], self.target[spread]], axis=1)[
                :, len(spread) // 2
            ]
        return self.packed_about(origins.copy())

    def packed_about(self, origins: FloatArray) -> Packed:
        return Packed(
            pack(self.source, self.target, self.noise_bound, self.finite, origins), origins
        )

    def squared_residuals(self, pose: Pose) -> FloatArray:
        motion = _as_motion(pose.rotation, pose.translation)
        return squared_residuals(self.source, self.target, self.noise_bound, self.finite, motion)

    def crossed_squared_residuals(
        self, pose: Pose, first: IndexArray, second: IndexArray
    ) -> FloatArray:
        return squared_residuals(
            self.source.take(first, axis=0),
            self.target.take(second, axis=0),
            self.noise_bound[second],
            self.finite[second],
            _as_motion(pose.rotation, pose.translation),
        )

    def fit(self, weights: FloatArray, start: Pose | None = None) -> Pose:
        used = np.asarray(weights, dtype=np.float64)[self.finite]
        return self.packed.to_pose(weighted_fit(self.packed.pairs, used, self.translates))

    def linearise(self, pose: Pose, inliers: Mask) -> Linearisation:
        source = self.source.compress(inliers, axis=0)
        weight = 1 / self.noise_bound[inliers] ** 2
        centre = weight @ source / weight.sum() if self.translates and len(source) else np.zeros(3)
        arms = (source - centre) @ pose.rotation.T
        scatter = (arms.T * weight) @ arms
        information = np.zeros((6, 6))
        information[:3, :3] = weight.sum() * np.eye(3)
        information[3:, 3:] = np.trace(scatter) * np.eye(3) - scatter
        return Linearisation(
            information if self.translates else information[3:, 3:],
            pose.rotation @ centre + pose.translation,
            3 * len(source),
        )

    def distinct(self, inliers: Mask) -> int:
        return min(count_distinct(x.view(np.int64), inliers) for x in (self.source, self.target))

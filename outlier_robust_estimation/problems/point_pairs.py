"""What rotation search and registration share: pairs of points and a Euclidean residual."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..pose import FloatArray, IndexArray, Mask, Pose
from .arguments import rows
from .base import Linearisation, Problem


class PointPairs(Problem):
    """Residual ‖target − R source − t‖, where t is zero unless the model `translates`."""

    translates: ClassVar[bool]

    def __init__(self, source: ArrayLike, target: ArrayLike, noise_bound: ArrayLike) -> None:
        self.source = rows("source", source)
        self.target = rows("target", target, count=len(self.source))
        super().__init__(noise_bound, self.source, self.target)

    def squared_residuals(self, pose: Pose) -> FloatArray:
        usable = np.flatnonzero(self.finite)
        squared = np.full(len(self), np.inf)
        squared[usable] = self.crossed_squared_residuals(pose, usable, usable)
        return squared

    def crossed_squared_residuals(
        self, pose: Pose, first: IndexArray, second: IndexArray
    ) -> FloatArray:
        error = self.target[second] - self.source[first] @ pose.rotation.T - pose.translation
        return (error**2).sum(axis=1) / self.noise_bound[second] ** 2

    def fit(self, weights: FloatArray, start: Pose | None = None) -> Pose:
        used = self.finite & (weights > 0)
        source, target = self.source[used], self.target[used]
        weight = weights[used] / self.noise_bound[used] ** 2
        source_mean = target_mean = np.zeros(3)
        if self.translates and used.any():
            source_mean, target_mean = (weight @ x / weight.sum() for x in (source, target))
        left, _, right = np.linalg.svd(((target - target_mean).T * weight) @ (source - source_mean))
        left[:, 2] *= np.sign(np.linalg.det(left @ right))
        rotation = left @ right
        return Pose(rotation, target_mean - rotation @ source_mean)

    def linearise(self, pose: Pose, inliers: Mask) -> Linearisation:
        source, weight = self.source[inliers], self.noise_bound[inliers] ** -2.0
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
        return min(len(np.unique(points[inliers], axis=0)) for points in (self.source, self.target))

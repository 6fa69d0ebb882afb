"""A pose with its covariance, and how two of them chain."""

import math
from typing import NamedTuple

import numpy as np

from ...clouds.holding import lever
from ...core.pose import IDENTITY, FloatArray, Pose, chained, inverse
from ..frames.rigid import difference
from . import thresholds

_ALONG, _ABOUT = np.diag([1.0, 1, 1, 0, 0, 0]), np.diag([0.0, 0, 0, 1, 1, 1])


class Belief(NamedTuple):
    """Of a view's frame: in the map, or for a motion, in the frame of an earlier view."""

    pose: Pose
    covariance: FloatArray
    """Over x, y, z and then rotations about the outer frame's fixed axes."""

    @property
    def spread(self) -> float:
        """The standard deviation of the position, as the root of its three variances."""
        return math.sqrt(sum(self.covariance.diagonal()[:3].tolist()))

    def moved(self, motion: "Belief") -> "Belief":
        pose, turn = chained(self.pose, motion.pose), _on_both(self.pose.rotation)
        swing = lever(pose.translation - self.pose.translation)
        swung = swing.dot(self.covariance).dot(swing.T)
        return Belief(pose, swung + turn.dot(motion.covariance).dot(turn.T))

    def reversed(self) -> "Belief":
        jacobian = _on_both(self.pose.rotation.T) @ lever(-self.pose.translation)
        return Belief(inverse(self.pose), jacobian @ self.covariance @ jacobian.T)

    def deviations_to(self, pose: Pose) -> float:
        """The Mahalanobis distance."""
        step = difference(pose, self.pose)
        return math.sqrt(step @ np.linalg.solve(self.covariance, step))


def independent(metres: float, radians: float) -> FloatArray:
    """A covariance with these standard deviations along and about each axis."""
    return metres**2 * _ALONG + radians**2 * _ABOUT


def extent(motion: Pose) -> tuple[float, float]:
    """Its length, and its angle in radians."""
    return math.hypot(*motion.translation.tolist()), _angle(motion.rotation, IDENTITY.rotation)


def _angle(first: FloatArray, second: FloatArray) -> float:
    cosine = (float(np.vdot(first, second)) - 1) / 2
    return math.acos(min(max(cosine, -1.0), 1.0))


def is_near(first: Pose, second: Pose, metres: float, radians: float) -> bool:
    if math.dist(first.translation.tolist(), second.translation.tolist()) > metres:
        return False
    return _angle(first.rotation, second.rotation) <= radians


def is_same_place(first: Pose, second: Pose, voxel_size: float) -> bool:
    voxels, degrees = thresholds.SAME_PLACE
    return is_near(first, second, voxels * voxel_size, math.radians(degrees))


def _on_both(rotation: FloatArray) -> FloatArray:
    matrix = np.zeros((6, 6))
    matrix[:3, :3] = matrix[3:, 3:] = rotation
    return matrix

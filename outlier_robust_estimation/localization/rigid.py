"""Poses as the links between coordinate frames."""

from dataclasses import replace
from typing import Any

import numpy as np
from transforms3d.quaternions import quat2mat

from ..core.pose import Pose
from ..core.result import Hypothesis

IDENTITY = Pose(np.eye(3), np.zeros(3))
# tf2 allows as much in a quaternion's squared length.
_UNIT_TOLERANCE = 1e-2


def chained(*poses: Pose) -> Pose:
    """The pose of the last frame in the first, where each is given in the one before."""
    rotation, translation = IDENTITY[:2]
    for pose in poses:
        translation, rotation = translation + rotation @ pose.translation, rotation @ pose.rotation
    return Pose(rotation, translation)


def inverse(pose: Pose) -> Pose:
    return Pose(pose.rotation.T, -pose.translation @ pose.rotation)


def pose_from(position: Any, orientation: Any, name: str) -> Pose:
    """From the two parts of a Pose or Transform message, which an error calls `name`."""
    translation = np.array([position.x, position.y, position.z])
    quaternion = np.array([orientation.w, orientation.x, orientation.y, orientation.z])
    if not (np.isfinite(translation).all() and abs(quaternion @ quaternion - 1) < _UNIT_TOLERANCE):
        raise ValueError(f"{name} needs a finite position and a quaternion of unit length")
    return Pose(quat2mat(quaternion), translation)


def reframed(before: Pose, hypothesis: Hypothesis, after: Pose) -> Hypothesis:
    """The chain of the three, with the covariance that it has if the outer two are exact."""
    pose = chained(before, hypothesis.as_pose(), after)
    lever = np.eye(6)
    # A turn θ of the sensor moves the other frame's origin by θ × arm.
    lever[:3, 3:] = np.cross(np.eye(3), hypothesis.rotation @ after.translation).T
    jacobian = np.kron(np.eye(2), before.rotation) @ lever
    covariance = jacobian @ hypothesis.covariance @ jacobian.T
    return replace(
        hypothesis,
        rotation=pose.rotation,
        translation=pose.translation,
        covariance=(covariance + covariance.T) / 2,
    )

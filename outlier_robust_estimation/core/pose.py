"""The unknown that every problem estimates, and the array types used throughout."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IndexArray = NDArray[np.int64]
Mask = NDArray[np.bool_]


class Pose(NamedTuple):
    """Maps a source point a to rotation @ a + translation."""

    rotation: FloatArray
    translation: FloatArray
    parameters: FloatArray | None = None
    """A model's further unknowns, such as shape coefficients."""


IDENTITY = Pose(np.eye(3), np.zeros(3))


def chained(*poses: Pose) -> Pose:
    """The pose of the last frame in the first, where each is given in the one before."""
    rotation, translation = (poses[0] if poses else IDENTITY)[:2]
    for pose in poses[1:]:
        # On arrays this small, the method takes half the time of the operator.
        translation = translation + rotation.dot(pose.translation)
        rotation = rotation.dot(pose.rotation)
    return Pose(rotation, translation)


def inverse(pose: Pose) -> Pose:
    return Pose(pose.rotation.T, -pose.translation @ pose.rotation)


def rotation_error_degrees(first: FloatArray, second: FloatArray) -> float:
    """The angle of the rotation between two rotation matrices."""
    half_chord = np.linalg.norm(first - second) / np.sqrt(8)
    return float(np.degrees(2 * np.arcsin(min(half_chord, 1.0))))

"""Seeded synthetic matches with known poses, for the demo, the tests and the benchmarks."""

from ..core.pose import rotation_error_degrees
from ..problems import (
    AbsolutePose,
    CategoryPose,
    PointToPlane,
    Registration,
    RotationAveraging,
    RotationSearch,
)
from ..problems.absolute_pose.camera import CAMERA_MATRIX
from ..problems.synthetic import (
    NOISE_BOUND,
    SIGMA,
    ModelScene,
    Scene,
    random_rotation,
    shuffled_labels,
)
from .demo import moving_objects

absolute_pose = AbsolutePose.scene
category_pose = CategoryPose.scene
point_to_plane = PointToPlane.scene
registration = Registration.scene
rotation_averaging = RotationAveraging.scene
rotation_search = RotationSearch.scene

__all__ = [
    "CAMERA_MATRIX",
    "NOISE_BOUND",
    "SIGMA",
    "ModelScene",
    "Scene",
    "absolute_pose",
    "category_pose",
    "moving_objects",
    "point_to_plane",
    "random_rotation",
    "registration",
    "rotation_averaging",
    "rotation_error_degrees",
    "rotation_search",
    "shuffled_labels",
]

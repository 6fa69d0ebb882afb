"""Each way to hand each measurement model to the node or the command line."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from outlier_robust_estimation import scenes

INTRINSICS = [500.0, 520.0, 320.0, 240.0]
LAYOUTS = [
    ("registration", "source target"),
    ("rotation_search", "source target"),
    ("absolute_pose", "source target"),
    ("absolute_pose", "source pixels"),
    ("point_to_plane", "source target normals"),
    ("rotation_averaging", "rotations"),
    ("rotation_averaging", "quaternions"),
    ("category_pose", "shapes target"),
]


class Given(NamedTuple):
    arrays: dict
    noise_bound: float
    truth: object

    def assert_found(self, rotation, translation):
        assert scenes.rotation_error_degrees(np.array(rotation), self.truth.rotation) < 3
        assert np.linalg.norm(translation - self.truth.translation) < 0.1


def given(name, layout):
    scene = getattr(scenes, name)(60, 0.3)
    arrays, bound = dict(vars(scene.problem)), float(scene.problem.noise_bound[0])
    if "pixels" in layout:
        plane = arrays["target"][:, :2] / arrays["target"][:, 2:]
        arrays["pixels"], bound = plane * INTRINSICS[:2] + INTRINSICS[2:], 500 * bound
    if "quaternions" in layout:
        arrays["quaternions"] = Rotation.from_matrix(arrays["rotations"]).as_quat()
    return Given({key: arrays[key] for key in layout.split()}, bound, scene.poses[0])

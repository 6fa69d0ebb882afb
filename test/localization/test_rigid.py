import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from yard_robot import BASE_LIDAR, FOOT_BASE, MAP_ODOM, links, matrix

from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.core.result import Hypothesis
from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.localization.frames.frame_tree import FrameTree
from outlier_robust_estimation.localization.frames.rigid import reframed


def parts(pose):
    return pose[:3, :3], pose[:3, 3]


def test_an_error_of_the_sensors_pose_becomes_that_of_the_other_frame():
    error, sensor = 1e-6 * np.random.default_rng(0).normal(size=6), matrix((4, 5, 6), (1, -1, 0.5))
    off = matrix(sensor[:3, 3] + error[:3], error[3:]) @ matrix((0, 0, 0), (1, -1, 0.5))
    exact, moved = (MAP_ODOM @ pose @ BASE_LIDAR for pose in (sensor, off))
    turn = Rotation.from_matrix(moved[:3, :3] @ exact[:3, :3].T).as_rotvec()
    seen = np.r_[moved[:3, 3] - exact[:3, 3], turn]
    given = Hypothesis(*parts(sensor), np.ones(3, bool), np.outer(error, error))
    found = reframed(Pose(*parts(MAP_ODOM)), given, Pose(*parts(BASE_LIDAR)))
    np.testing.assert_allclose(np.c_[found.rotation, found.translation], exact[:3], atol=1e-12)
    np.testing.assert_allclose(found.covariance, np.outer(seen, seen), atol=1e-16)


def test_static_transforms_join_cousins_and_survive_a_loop():
    tree = FrameTree()
    joined = ("foot", "base", FOOT_BASE), ("/base", "lidar", BASE_LIDAR), ("foot", "cam", MAP_ODOM)
    tree.add_static(links(make, *joined, ("a", "b", MAP_ODOM), ("b", "a", MAP_ODOM)).transforms)
    found, truth = (
        tree.pose("lidar", "/cam", 0),
        np.linalg.inv(MAP_ODOM) @ FOOT_BASE @ BASE_LIDAR,
    )
    np.testing.assert_allclose(np.c_[found.rotation, found.translation], truth[:3], atol=1e-12)
    with pytest.raises(ValueError, match="no transform between 'a' and 'lidar'"):
        tree.pose("lidar", "a", 0)

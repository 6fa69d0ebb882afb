import numpy as np
import pytest
import yard_robot as robot
from simulated_robot import matrix_of, stamped

from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.localization.frames.frame_tree import FrameTree
from outlier_robust_estimation.localization.frames.odometry import Odometry
from outlier_robust_estimation.localization.frames.robot import Robot
from outlier_robust_estimation.localization.options import ScanOptions
from outlier_robust_estimation.stream.frames import Frame

FRAME = Frame({"points": robot.scan(make, 1, 0.0)}, 0.0)


def robot_with(top, base, topic=()):
    """Its lidar is on a joint."""
    tree, odometry = FrameTree(), Odometry()
    for link in ((top, base, robot.MAP_ODOM), (base, "lidar", robot.BASE_LIDAR)):
        tree.add_moving(stamped(make, 1, *link).transforms, 0.0)
    for message in topic:
        odometry.add(message)
    return Robot(tree, odometry)


@pytest.mark.parametrize(
    ("top", "base", "given"),
    [("odom", "foot", ""), ("r1/odom_ekf", "r1/base_link", ""), ("start", "foot", "start")],
)
def test_the_odometry_and_the_base_are_found_on_tf_before_the_topic(top, base, given):
    found, options = (
        robot_with(top, base, [robot.odometry(make, 1, np.eye(4))]),
        ScanOptions(odom_frame=given),
    )
    odom, pose = found.odometry("lidar", FRAME, options)
    assert (odom, found.sure_body("lidar", options)) == (top, base)
    np.testing.assert_allclose(matrix_of(pose), robot.MAP_ODOM @ robot.BASE_LIDAR, atol=1e-9)


def test_frames_with_no_usual_name_are_not_guessed_at():
    found = robot_with("start", "foot")
    with pytest.raises(ValueError, match="no odometry has come"):
        found.odometry("lidar", FRAME, ScanOptions())
    with pytest.raises(ValueError, match="set base_frame"):
        found.sure_body("lidar", ScanOptions())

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


def robot_hearing(on_tf=(), on_topic=(), joint=None):
    """Its x is the stamp, and so is that of its lidar if the `joint` has stamps."""
    tree, odometry = FrameTree(), Odometry(60.0)
    tree.add_static(robot.links(make, ("foot", "lidar", np.eye(4))).transforms)
    for link, stamps in ((("odom", "foot"), on_tf), (("foot", "lidar"), joint or ())):
        for seconds in stamps:
            moved = stamped(make, seconds, *link, robot.matrix((seconds, 0, 0)))
            tree.add_moving(moved.transforms, 0.0)
    for seconds in on_topic:
        odometry.add(robot.odometry(make, seconds, robot.matrix((seconds, 0, 0))))
    return Robot(tree, odometry)


def travelled(found, seconds):
    frame = Frame({"points": robot.scan(make, seconds, 0.0)}, 0.0)
    return pytest.approx(found.odometry("lidar", frame, ScanOptions())[1].translation[0])


@pytest.mark.parametrize("source", ["on_tf", "on_topic"])
@pytest.mark.parametrize("stamps", [(9.8, 9.9, 10, 13, 13.1), (8, 9, 10, 12, 13), (10, 12)])
def test_odometry_is_not_made_up_for_an_outage(source, stamps):
    with pytest.raises(ValueError, match="does not cover"):
        travelled(robot_hearing(**{source: stamps}), 11)


@pytest.mark.parametrize("source", ["on_tf", "on_topic"])
@pytest.mark.parametrize("stamps", [(8.5, 9.5, 10.5, 11.51), (6, 8, 10, 12), (10, 12, 14)])
def test_odometry_that_is_always_slow_is_interpolated(source, stamps):
    assert travelled(robot_hearing(**{source: stamps}), 11) == 11


def test_a_joint_may_pause_and_the_topic_fills_an_outage_on_tf():
    assert travelled(robot_hearing((10.9, 11.1), joint=(9.9, 10, 14)), 11) == 22
    assert travelled(robot_hearing((9.9, 10, 14), (10.9, 11.1)), 11) == 11


def test_odometry_at_any_stamp_keeps_the_same_rules():
    found = robot_hearing((9.9, 10, 14))
    pose = found.odometry_at("lidar", 9_950_000_000, ScanOptions())
    assert pose.translation[0] == pytest.approx(9.95)
    with pytest.raises(ValueError, match="does not cover"):
        found.odometry_at("lidar", 11 * 10**9, ScanOptions())


@pytest.mark.parametrize("other_clock", [5, 103, 1_800_000_000])
def test_a_topic_on_another_clock_does_not_date_the_transform(other_clock):
    found = robot_hearing((99.9, 100), (other_clock,))
    assert found.newest_stamp("lidar", "odom") == 100 * 10**9
    travelled(found, 100)
    assert found.newest_stamp("lidar", "odom") == 100 * 10**9


@pytest.mark.parametrize("on_tf", [(), (50,), (1_800_000_000,)])
def test_the_topic_dates_the_transform_where_it_takes_the_place_of_tf(on_tf):
    found = robot_hearing(on_tf, (99.5, 100))
    assert travelled(found, 99.75) == 99.75
    assert found.newest_stamp("lidar", "odom") == 100 * 10**9

from dataclasses import replace

import numpy as np
import pytest
import yard_robot as robot

from outlier_robust_estimation.core.result import Enclosure
from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.localization.frames.frame_tree import FrameTree
from outlier_robust_estimation.localization.frames.odometry import Odometry
from outlier_robust_estimation.localization.inputs.maps import describe_map
from outlier_robust_estimation.localization.locating import Localization
from outlier_robust_estimation.localization.options import ScanOptions
from outlier_robust_estimation.localization.reports.messages import shown_cloud
from outlier_robust_estimation.localization.views import POINTS
from outlier_robust_estimation.scenes.yard import VOXEL_SIZE, Yard
from outlier_robust_estimation.stream.frames import Frame
from outlier_robust_estimation.stream.outcome import Level, Solved

OPTIONS = ScanOptions(voxel_size=VOXEL_SIZE, base_frame="base", time_limit=10.0)


@pytest.fixture(scope="module")
def motion():
    """As it was announced, and with its proof."""
    tree, announced = FrameTree(), []
    tree.add_static(robot.links(make, ("base", "lidar", robot.matrix((3, 0, 4)))).transforms)
    localization = Localization(tree, Odometry())
    for seconds, angle in enumerate((0.0, 0.1)):
        frame = Frame({POINTS: robot.scan(make, seconds, angle)}, 0.0)
        outcome = localization.solve(frame, OPTIONS, announced.append)
    return announced[1], outcome


def test_the_pose_goes_out_before_its_proof(motion):
    announced, proved = motion
    assert announced.accepted
    assert announced.hypotheses is proved.hypotheses
    assert [each.summary()["certified"] for each in motion] == [False, True]


def test_a_proof_does_not_vouch_for_a_pose_far_from_the_matched_one(motion):
    near = replace(motion[1], options=replace(OPTIONS, require_certified=True))
    far = replace(near, departs=True)
    assert (near.accepted, near.level) == (True, Level.OK)
    assert (far.accepted, far.level) == (False, Level.WARN)


def test_the_enclosure_grows_with_the_distance_of_the_base_from_the_sensor(motion):
    problem, result = motion[1].solved
    certificate = replace(result.certificate, enclosure=Enclosure(1.0, 0.2, 0.3))
    outcome = replace(motion[1], solved=Solved(problem, replace(result, certificate=certificate)))
    assert outcome.summary()["enclosure_metres"] == pytest.approx(0.2 + 5 * 0.0174533)


def located(up_frame, odom_base, mapped):
    """Two scans of a tipped lidar, whose base has this pose in the odometry's frame at each."""
    tree, odometry, options = FrameTree(), Odometry(), replace(OPTIONS, up_frame=up_frame)
    tip = robot.matrix((0, 0, 0), (0.5, -0.8, 0.2))
    tree.add_static(
        robot.links(make, ("foot", "base", np.eye(4)), ("base", "lidar", tip)).transforms
    )
    localization = Localization(tree, odometry)
    if mapped:
        options = replace(options, map_file="yard.pcd")
        localization.use_map(describe_map(Yard().map_points(), options), "map")
    for seconds, angle in enumerate((0.0, 0.1), start=1):
        points, pose = robot.view(angle)
        for step in (-0.1, 0.1):
            odometry.add(robot.odometry(make, seconds + step, odom_base(pose)))
        cloud = shown_cloud(make, robot.header(make, seconds, "lidar"), points @ tip[:3, :3])
        outcome = localization.solve(Frame({POINTS: cloud}, 0.0), options)
    return outcome


@pytest.mark.parametrize("mapped", [False, True])
def test_up_frame_makes_the_search_upright(mapped):
    outcome = located("odom", lambda pose: robot.MAP_ODOM @ pose, mapped)
    truth = robot.view(0.1)[1] if mapped else np.linalg.inv(robot.view(0.0)[1]) @ robot.view(0.1)[1]
    assert (outcome.accepted, outcome.summary()["certified"]) == (True, True)
    assert "upright" in outcome.summary()["region"]
    np.testing.assert_allclose(outcome.hypotheses[0].translation, truth[:3, 3], atol=0.1)


def test_an_up_frame_whose_z_points_down_gives_no_pose():
    outcome = located("odom", lambda pose: robot.matrix((0, 0, 0), (np.pi, 0, 0)) @ pose, True)
    assert not outcome.accepted
    assert "upside down" in outcome.solved.result.reason


def test_a_scan_is_found_without_an_up_frame_that_tf_lacks():
    outcome = located("imu_level", lambda pose: pose, True)
    assert outcome.accepted
    assert outcome.summary()["region"] == ""
    assert "without up_frame" in outcome.notes[0]
    assert "imu_level" in outcome.notes[0]

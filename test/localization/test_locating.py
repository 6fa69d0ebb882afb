from dataclasses import replace

import pytest
import yard_robot as robot

from outlier_robust_estimation.core.result import Enclosure
from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.localization.frame_tree import FrameTree
from outlier_robust_estimation.localization.locating import Localization
from outlier_robust_estimation.localization.odometry import Odometry
from outlier_robust_estimation.localization.options import ScanOptions
from outlier_robust_estimation.localization.views import POINTS
from outlier_robust_estimation.scenes.yard import VOXEL_SIZE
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

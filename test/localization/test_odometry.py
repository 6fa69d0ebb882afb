import numpy as np
import pytest
from yard_robot import matrix, odometry

from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.localization.frames.odometry import Odometry


def pose_at(seconds):
    return matrix((2 * seconds, 0, 1), (0, 0, seconds))


def heard(*stamps, memory=60.0):
    buffer = Odometry(memory)
    for seconds in stamps:
        buffer.add(odometry(make, seconds, pose_at(seconds)))
    return buffer


@pytest.mark.parametrize(("asked", "given"), [(3.05, 3.05), (3.2, 3.2), (3.3, 3.3), (3.41, 3.4)])
def test_it_interpolates_whatever_the_order_and_past_half_a_turn(asked, given):
    _, names, pose = heard(3.0, 3.4, 3.2).at(round(asked * 1e9))
    assert names == ("odom", "foot")
    np.testing.assert_allclose(
        np.c_[pose.rotation, pose.translation], pose_at(given)[:3], atol=1e-9
    )


@pytest.mark.parametrize("seconds", [0.9, 2.0, 3.1])
def test_it_neither_extrapolates_nor_bridges_a_long_gap(seconds):
    with pytest.raises(ValueError, match="does not cover"):
        heard(1.0, 1.2, 3.0).at(round(seconds * 1e9))


@pytest.mark.parametrize(("stamps", "lost"), [((9.0, 9.2, 1.0), 9.1), (range(12), 1.0)])
def test_it_forgets_what_is_old_and_what_came_before_a_jump_back(stamps, lost):
    buffer = heard(*stamps, memory=3.0)
    assert buffer.at(round(stamps[-1] * 1e9)).pose.translation[0] == 2 * stamps[-1]
    with pytest.raises(ValueError, match="does not cover"):
        buffer.at(round(lost * 1e9))


def test_a_message_with_no_rotation_is_left_out_and_named():
    buffer, message = Odometry(), odometry(make, 1.0, np.eye(4))
    message.pose.pose.orientation.w = 0.0
    buffer.add(message)
    with pytest.raises(ValueError, match="unit length"):
        buffer.at(10**9)

import numpy as np
import pytest
import yard_robot as robot

from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.localization.frames.frame_tree import FrameTree


def link(parent, child):
    return robot.links(make, (parent, child, np.eye(4))).transforms[0]


@pytest.mark.parametrize(
    ("parent", "child", "words"),
    [
        ("map", "lidar", "second parent, beside base"),
        ("map", "/base", "second parent, beside odom"),
        ("lidar", "odom", "loop"),
        ("base", "lidar", "/tf_static"),
    ],
)
def test_a_link_that_breaks_the_tree_is_named(parent, child, words):
    tree = FrameTree()
    tree.add_static([link("base", "/lidar")])
    tree.add_moving([link("odom", "base")], 0.0)
    assert words in tree.claim(parent, child, 1.0)
    assert not tree.claim("map", "odom", 1.0)
    assert not tree.claim("lidar", "box", 1.0)


def moving(parent, child, seconds, pose):
    (entry,) = robot.links(make, (parent, child, pose)).transforms
    entry.header = robot.header(make, seconds, parent)
    return [entry]


def test_a_path_through_moving_and_static_links_is_interpolated_at_the_stamp():
    tree = FrameTree()
    tree.add_static(robot.links(make, ("head", "lidar", robot.BASE_LIDAR)).transforms)
    for seconds in (1.0, 1.4):
        tree.add_moving(moving("odom", "base", seconds, robot.matrix((seconds, 0, 0))), 0.0)
        tree.add_moving(
            moving("base", "head", seconds, robot.matrix((0, 0, 1), (0, 0, seconds))), 0.0
        )
    found = tree.pose("lidar", "odom", 1_100_000_000)
    truth = robot.matrix((1.1, 0, 1), (0, 0, 1.1)) @ robot.BASE_LIDAR
    np.testing.assert_allclose(np.c_[found.rotation, found.translation], truth[:3], atol=1e-9)
    with pytest.raises(ValueError, match=r"transform to \w+ on /tf does not cover.*another clock"):
        tree.pose("lidar", "odom", 500 * 10**9)


def test_a_second_publisher_is_told_from_our_own_echo():
    tree = FrameTree()
    tree.claim("map", "odom", 0.0)
    tree.note_sent("map", "odom", 10**9)
    tree.add_moving(moving("map", "odom", 1, np.eye(4)), 0.0)
    assert not tree.has_rival("map", "odom", 0.1)
    tree.add_moving(moving("/map", "odom", 2, np.eye(4)), 0.2)
    assert [tree.has_rival("map", "odom", now) for now in (0.3, 9.0)] == [True, False]


def test_frames_that_have_gone_are_forgotten():
    tree = FrameTree()
    for k in range(30):
        tree.add_moving(moving("camera", f"thing{k}", k, np.eye(4)), float(k))
    assert [len(tree.ancestry(f"thing{k}")) for k in (0, 29)] == [1, 2]


def test_our_own_links_and_those_that_stopped_do_not_count():
    tree = FrameTree()
    assert not tree.claim("lidar", "box", 0.0)
    tree.add_moving([link("lidar", "box"), link("odom", "base")], 0.0)
    assert not tree.claim("camera", "box", 1.0)
    assert not tree.claim("map", "base", 11.0)


def test_a_static_parent_counts_even_after_our_own_echo_has_replaced_it():
    tree = FrameTree()
    tree.add_static([link("base", "lidar")])
    tree.claim("box", "lidar", 0.0)
    tree.add_moving([link("box", "lidar")], 0.0)
    assert "second parent, beside base" in tree.claim("box", "lidar", 0.1)

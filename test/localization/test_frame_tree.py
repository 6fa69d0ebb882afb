import numpy as np
import pytest
import yard_robot as robot

from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.localization.frame_tree import FrameTree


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


def test_our_own_links_and_those_that_stopped_do_not_count():
    tree = FrameTree()
    assert not tree.claim("lidar", "box", 0.0)
    tree.add_moving([link("lidar", "box"), link("odom", "base")], 0.0)
    assert not tree.claim("camera", "box", 1.0)
    assert not tree.claim("map", "base", 11.0)

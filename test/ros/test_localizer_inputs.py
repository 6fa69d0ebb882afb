"""The localiser's map files, and the topics that its mode can do without, as real processes."""

import pytest

pytest.importorskip("tf2_msgs.msg", reason="`make test` generates it")
pytest.importorskip("nav_msgs.msg", reason="source a ROS, or run `make test`")
pytest.importorskip("std_srvs.srv", reason="source a ROS, or run `make test`")

import numpy as np
import yard_robot as robot
from live_localizer import LiveLocalizer
from live_node import level
from navigation import LiveNavigator
from simulated_robot import stamped
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from yard_maps import write_coarse_map, write_divided_map

from outlier_robust_estimation.ros.conversion import make
from outlier_robust_estimation.stream.frames import nanoseconds


def test_tiles_are_a_map_and_a_topic_on_another_clock_does_not_date_the_transform(ros, tmp_path):
    with LiveLocalizer(map_file=write_divided_map(tmp_path), publish_tf=True) as node:
        moving = node.peer.create_publisher(TFMessage, "tf", 10)

        def sent():
            moving.publish(stamped(make, 100, "odom", "lidar", np.eye(4)))
            node.see(cloud, [robot.odometry(make, 1_800_000_000, np.eye(4))])
            links = [link for message in node.heard["tf"] for link in message.transforms]
            return [link for link in links if link.child_frame_id == "odom"]

        cloud = robot.scan(make, 100, 0.3)
        link = node.until(sent)[0]
        robot.assert_near(robot.matrix_in(link.transform), robot.view(0.3)[1])
        assert nanoseconds(link.header) == 100_500_000_000
        assert "precision" not in node.log


def test_coarse_floats_are_named_in_the_log(ros, tmp_path):
    with LiveLocalizer(map_file=write_coarse_map(tmp_path / "utm.npy")) as node:
        (line,) = (line for line in node.log.splitlines() if "steps of 0.5 m" in line)
        assert "WARN" in line


def test_with_no_map_the_optional_topics_may_have_another_type(ros):
    with LiveLocalizer() as node:
        for name in ("points", "odom"):
            node.peer.destroy_publisher(node.publishers.pop(name))
        # A process cannot give one topic two types, so this side's `odom` had to go first.
        for name in ("map", "odom", "scan"):
            node.peer.create_publisher(String, name, 1)
        node.until(lambda: "Ready" in node.log)
        assert [level(node.report()) for _ in range(3)] == ["WARN"] * 3
        node.peer.create_publisher(String, "points", 1)
        assert level(node.report(lambda status: "not as PointCloud2" in status.message)) == "ERROR"


def test_a_needed_topic_of_another_type_is_an_error_until_tf_stands_in(ros):
    with LiveNavigator() as node:
        grid = node.peer.create_publisher(String, "map", 1)
        assert level(node.report(lambda x: "not as OccupancyGrid" in x.message)) == "ERROR"
        node.peer.destroy_publisher(grid)
        node.peer.create_publisher(String, "odom", 1)
        assert level(node.report(lambda x: "not as Odometry" in x.message)) == "ERROR"
        moving = node.peer.create_publisher(TFMessage, "tf", 10)

        def is_content():
            moving.publish(stamped(make, 100, "odom", "base_link", np.eye(4)))
            return level(node.report()) != "ERROR"

        node.until(is_content)

"""The localiser in AMCL's place, as real processes."""

import time

import pytest

pytest.importorskip("tf2_msgs.msg", reason="`make test` generates it")
pytest.importorskip("nav_msgs.msg", reason="source a ROS, or run `make test`")

import numpy as np
import yard_robot as robot
from geometry_msgs.msg import PoseWithCovarianceStamped
from live_localizer import LATCHED
from live_node import level, values
from nav_msgs.msg import OccupancyGrid
from navigation import Driver, LiveNavigator
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image, PointCloud2
from simulated_robot import placed, stamped

from outlier_robust_estimation.formats.grids import encode_grid
from outlier_robust_estimation.localization.reports.messages import shown_cloud
from outlier_robust_estimation.planar import Occupancy
from outlier_robust_estimation.planar.plan import planar_pose
from outlier_robust_estimation.ros.conversion import make
from outlier_robust_estimation.ros.demos.sensors import SENSORS, laser
from outlier_robust_estimation.scenes.drive import BLIND, CARRIED, DRIVING, OUTSIDE, drive
from outlier_robust_estimation.scenes.floor import Floor
from outlier_robust_estimation.scenes.yard import VOXEL_SIZE
from outlier_robust_estimation.stream.messages import pose_message


@pytest.mark.parametrize(("name", "size"), [("lidar", VOXEL_SIZE), ("laser", 0.0)])
def test_a_robot_is_blinded_carried_off_and_taken_out_of_its_map(ros, tmp_path, name, size):
    sensor, found = SENSORS[name](), {act: [] for act in (DRIVING, BLIND, CARRIED, OUTSIDE)}
    sensor.write_map(map_file := tmp_path / sensor.map_name)
    with (
        LiveNavigator(map_file=map_file, voxel_size=size) as node,
        Driver(sensor, node.namespace) as driver,
    ):
        for moment in drive(sensor.route):
            status, pose = driver.step(moment)
            found[moment.act].append(pose is not None)
            if pose is not None:
                robot.assert_near(pose, placed(*moment.truth), 0.15)
                last_fix = driver.seconds
            if pose is not None or moment.act == BLIND:
                assert driver.until(
                    lambda: driver.corrections and driver.corrections[-1][0] > driver.seconds, 5
                )
                chained = driver.corrections[-1][1] @ placed(*moment.odometry)
                if moment.act != CARRIED or found[CARRIED][-3:] == [True] * 3:
                    np.testing.assert_allclose(chained[:2, 3], moment.truth[:2], atol=0.25)
            if name == "laser" and len(found[DRIVING]) == 10:
                assert values(status)["hypotheses"] == "2"
        assert level(node.report(lambda status: "The robot is lost" in status.message)) == "ERROR"
        assert 5.3 < driver.corrections[-1][0] - last_fix < 5.51
    # With the laser it starts in one of two identical rooms, and must drive out to know which.
    assert found[DRIVING].index(True) in (range(20, 60) if name == "laser" else (0,))
    assert all(found[DRIVING][60:])
    assert all(found[CARRIED][-10:])
    assert not any(found[BLIND] + found[OUTSIDE])


def test_with_no_parameter_it_takes_grids_and_guesses_from_topics(ros):
    def send_grid(cells):
        grid = Occupancy(cells, *Floor().grid()[1:])
        maps.publish(encode_grid(make, robot.header(make, 0, "map"), grid))

    def suggest(spot, frame_id="map"):
        message = PoseWithCovarianceStamped(header=robot.header(make, 0, frame_id))
        message.pose.pose = pose_message(make, planar_pose(*spot))
        guesses.publish(message)

    with LiveNavigator() as node, Driver(laser(), node.namespace) as driver:
        maps = node.peer.create_publisher(OccupancyGrid, "map", LATCHED)
        guesses = node.peer.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        assert "there is no map yet" in (waiting := driver.stand(0)[0]).message
        assert values(waiting)["state"] == "waiting"
        send_grid(cells := Floor().grid()[0])
        node.until(lambda: "2 places fit" in driver.stand(0)[0].message)
        node.until(lambda: any(len(each.poses) == 2 for each in node.heard["~/hypotheses"]))

        suggest(laser().route(0), "odom")
        node.until(lambda: "it is in the frame odom, and the map's is map" in node.log)
        suggest(np.add(laser().route(0), (0.3, -0.2, 0.2)))
        driver.assert_found_at(0)

        node.heard["initialpose"].clear()
        assert node.relocalize().success
        sent = node.until(lambda: [x for x in node.heard["initialpose"] if x.header.stamp.sec])
        robot.assert_near(robot.matrix_in(sent[0].pose.pose), placed(*laser().route(0)))
        # Had it taken its own pose for a guess, it would have searched again.
        ages = [float(values(driver.stand(0)[0])["confirmed_age"]) for _ in range(3)]
        assert not any(age < 0.1 * k for k, age in enumerate(ages))

        send_grid(np.zeros_like(cells))
        refused = node.report(lambda status: "no wall" in status.message)
        assert "The one before stays in use" in refused.message
        assert driver.stand(0)[1] is not None

        driver.moving.publish(stamped(make, 1.0, "map", "odom", np.eye(4)))
        assert driver.until(
            lambda: "Another node publishes map to odom" in driver.stand(0)[0].message, 2
        )


def test_initial_pose_chooses_one_of_two_identical_rooms(ros, tmp_path):
    laser().write_map(map_file := tmp_path / "office.yaml")
    with (
        LiveNavigator(map_file=map_file, initial_pose=[11, 1, 3]) as node,
        Driver(laser(), node.namespace) as driver,
    ):
        driver.assert_found_at(0)


def test_nothing_is_lost_in_silence(ros):
    def reliabilities():
        ends = node.peer.get_subscriptions_info_by_topic(f"{node.namespace}/points")
        return [end.qos_profile.reliability.name for end in ends]

    with LiveNavigator(base_frame_id="base_link", coast_limt=1.0) as node:
        node.until(lambda: "Ready" in node.log)
        assert "base_frame_id is unknown, and ignored; our name for it is base_frame" in node.log
        assert "did you mean coast_limit?" in node.log
        assert values(node.report())["unknown_parameters"] == "base_frame_id coast_limt"

        camera = node.peer.create_publisher(Image, "scan", 5)
        assert (
            level(node.report(lambda x: "as sensor_msgs/msg/Image, not as LaserScan" in x.message))
            == "ERROR"
        )
        node.peer.destroy_publisher(camera)

        reliable = node.peer.create_publisher(PointCloud2, "points", 5)
        node.until(reliable.get_subscription_count)
        sent = 0
        while reliabilities() != ["RELIABLE"]:
            sent += 1
            reliable.publish(shown_cloud(make, robot.header(make, sent, "lidar"), np.ones((9, 3))))
            node.wait(0.1)
        node.wait(1.0)
        assert sent - 2 <= int(values(node.report())["received"]) <= sent

        lossy = node.peer.create_publisher(PointCloud2, "points", qos_profile_sensor_data)
        node.until(lambda: reliabilities() == ["BEST_EFFORT"])
        large = shown_cloud(make, robot.header(make, 0, "lidar"), np.ones((1_000_000, 3)))
        small = shown_cloud(make, robot.header(make, 0, "lidar"), np.ones((9, 3)))
        for _ in range(5):
            for cloud in (small, *[large] * 8):
                lossy.publish(cloud)
            time.sleep(0.1)
        lossy.publish(small)
        assert int(values(node.report(lambda x: values(x)["lost"] != "0"))["lost"]) <= 46

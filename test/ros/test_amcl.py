"""The executable amcl, taken through its lifecycle as Nav2 does."""

import os
import time
from dataclasses import replace

import pytest

pytest.importorskip("nav2_msgs.msg", reason="`make test` generates it")
pytest.importorskip("bond.msg", reason="`make test` generates it")

import numpy as np
import yaml
import yard_robot as robot
from geometry_msgs.msg import PoseWithCovarianceStamped
from live_amcl import OFFICES, LiveAmcl, guess
from live_localizer import LATCHED
from live_node import level, values
from nav2_msgs.srv import SetInitialPose
from navigation import Driver
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from simulated_robot import placed
from std_srvs.srv import Empty

from outlier_robust_estimation.planar import Occupancy
from outlier_robust_estimation.ros.demos.sensors import laser
from outlier_robust_estimation.scenes.drive import DRIVING, Moment

START = laser().route(0)
TWIN = (START[0] - 8, *START[1:])
USERS = {
    "alpha1": 0.2,
    "base_frame_id": "/base_link",
    "global_frame_id": "map",
    "odom_frame_id": "odom",
    "laser_max_range": 100.0,
    "laser_min_range": -1.0,
    "laser_model_type": "likelihood_field",
    "max_particles": 2000,
    "robot_model_type": "nav2_amcl::DifferentialMotionModel",
    "tf_broadcast": True,
    "transform_tolerance": 1.0,
    "scan_topic": "front/scan",
    "set_initial_pose": True,
    "initial_pose": {"x": 11, "y": 1.0, "z": 0.0, "yaw": 2.7},
}


def assert_gives(node, driver, spot, odometry=(0.0, 0.0, 0.0), truth=START):
    """On amcl_pose, and through the transform."""
    node.poses.clear()

    def is_there():
        driver.step(Moment(DRIVING, truth, odometry))
        node.wait(0.02)
        if not (node.poses and driver.corrections):
            return False
        given = (
            robot.matrix_in(node.poses[-1].pose.pose),
            driver.corrections[-1][1] @ placed(*odometry),
        )
        return np.allclose(given, placed(*spot), atol=0.08)

    assert any(is_there() for _ in range(200)), node.log


def assert_undecided(node, driver):
    node.until(lambda: values(driver.stand(0)[0])["state"] == "undecided")
    node.particles.clear()
    node.until(
        lambda: driver.stand(0) and node.particles and len(node.particles[-1].particles) == 2
    )


def test_it_goes_through_the_lifecycle_with_amcls_own_parameters(ros, tmp_path):
    (file := tmp_path / "nav2.yaml").write_text(yaml.dump({"/**/amcl": {"ros__parameters": USERS}}))
    with LiveAmcl(["--params-file", file]) as node:
        node.serve()
        assert node.stage == "unconfigured"
        assert not node.try_to("activate")
        node.go("configure")
        with Driver(laser()._replace(topic="front/scan"), node.namespace, "amcl") as driver:
            node.until(lambda: "Using a grid" in node.log)
            driver.send(Moment(DRIVING, START, (0, 0, 0)))
            node.wait(1.1)
            assert not (node.poses or node.particles or node.beats or driver.corrections)
            assert not node.heard["/diagnostics"]

            node.go("activate")
            assert_gives(node, driver, START)
            assert driver.corrections[-1][0] == pytest.approx(driver.seconds + 1.0, abs=0.11)
            pose = node.poses[-1]
            assert pose.header.frame_id == "map"
            assert list(np.flatnonzero(pose.pose.covariance[::7])) == [0, 1, 5]
            assert node.until(lambda: node.particles)[-1].particles[0].weight == 1.0
            first = node.until(lambda: node.beats)[-1][1]
            assert (first.id, first.active, first.heartbeat_timeout) == ("amcl", True, 4.0)
            assert level(node.state("tracking")) == "OK"
            assert values(node.report())["unknown_parameters"] == ""

            # The robot moves on while the node is inactive, so the initial pose no longer holds.
            node.go("deactivate")
            node.until(lambda: not node.beats[-1][1].active)
            for metres in np.arange(0.1, 1.55, 0.1):
                odometry = np.linalg.inv(placed(*START)) @ placed(*(spot := laser().route(metres)))
                odometry = (*odometry[:2, 3], np.arctan2(odometry[1, 0], odometry[0, 0]))
                driver.send(Moment(DRIVING, spot, odometry))
            assert not node.hears_anything_within(1.1)
            node.go("activate")
            assert_gives(node, driver, spot, odometry, spot)
            assert node.until(lambda: node.beats)[-1][1].instance_id != first.instance_id

            node.go("deactivate", "cleanup")
            node.until(lambda: not driver.scans.get_subscription_count())
            late = []
            node.peer.create_subscription(
                PoseWithCovarianceStamped, "amcl_pose", late.append, LATCHED
            )
            node.wait(0.3)
            assert not late
            node.go("configure", "activate")
            driver.until(driver.scans.get_subscription_count)
            node.until(lambda: node.log.count("Using a grid") == 2)
            assert_gives(node, driver, spot, odometry, spot)

        node.set(max_particles=500)
        node.go("active_shutdown")
        assert node.stage == "finalized"
        assert node.log.count("laser_model_type") == 1
        assert "[ERROR]" not in node.log
        node.process.terminate()
        assert node.process.wait(5) == 0


def test_from_one_of_two_identical_rooms_it_waits_for_a_pose_and_says_so(ros):
    with LiveAmcl(autostart_node=True) as node, Driver(laser(), node.namespace, "amcl") as driver:
        node.until(lambda: "There is no map yet on" in node.log)
        assert values(driver.stand(0)[0])["state"] == "waiting"
        assert level(node.report(lambda status: "Waiting for the map" in status.message)) == "WARN"
        node.serve(frame_id="world")
        assert_undecided(node, driver)
        places = sorted(node.particles[-1].particles, key=lambda each: each.pose.position.x)
        for place, spot in zip(places, (TWIN, START), strict=True):
            robot.assert_near(robot.matrix_in(place.pose), placed(*spot))
            assert place.weight == 0.5
        assert level(node.state("undecided")) == "WARN"
        assert level(node.report()) == "WARN"
        node.until(lambda: driver.stand(0) and "initial_transform_timeout" in node.log)
        assert "2 places fit" in node.log
        assert "2D Pose Estimate" in node.log
        assert not (node.poses or driver.corrections)

        node.ask(SetInitialPose, "set_initial_pose", pose=guess(START))
        assert_gives(node, driver, START)
        node.ask(Empty, "request_nomotion_update")
        assert_gives(node, driver, START)

        node.ask(Empty, "reinitialize_global_localization")
        assert_undecided(node, driver)
        driver.until(lambda: False, 0.2)
        sent = len(driver.corrections)
        assert_undecided(node, driver)
        assert len(driver.corrections) == sent

        script = node.peer.create_publisher(
            PoseWithCovarianceStamped, "initialpose", qos_profile_sensor_data
        )
        node.until(lambda: script.publish(guess(TWIN)) or driver.stand(0)[1] is not None)
        assert_gives(node, driver, TWIN)

        # As load_map does.
        x, y, yaw = OFFICES.origin
        node.serve(replace(OFFICES, origin=(x + 0.2, y, yaw)))
        assert_gives(node, driver, np.add(TWIN, (0.2, 0, 0)))

        # A pose that comes while a large map is being prepared is for that map.
        cells = np.pad(OFFICES.cells, ((0, 1200), (0, 1200)), constant_values=-1)
        node.serve(Occupancy(cells, OFFICES.resolution, (x - 8, y, yaw)))
        node.ask(
            SetInitialPose, "set_initial_pose", pose=guess(there := np.subtract(TWIN, (8, 0, 0)))
        )
        node.until(lambda: driver.stand(0) and node.log.count("Using a grid") == 3)
        assert_gives(node, driver, there)

        # The simulator starts again while the node is inactive.
        node.go("deactivate")
        driver.seconds = 10.0
        node.go("activate")
        node.until(lambda: driver.stand(0) and driver.corrections[-1][0] < 100)
        states = [
            line.split("State: ")[1].split(".")[0]
            for line in node.log.splitlines()
            if "State: " in line
        ]
        assert states[:5] == ["waiting", "undecided", "tracking", "undecided", "tracking"]
        assert "[ERROR]" not in node.log


def test_bad_parameters_fail_a_transition_and_can_be_mended(ros):
    bad = {"laser_min_range": 200, "tf_broadcast": 1, "scan_topic": "'2 lasers'"}
    with LiveAmcl(
        first_map_only=True, max_particels=5, always_reset_initial_pose=True, **bad
    ) as node:
        for cause, change in (
            ("tf_broadcast must be true or false, not 1", {"tf_broadcast": True}),
            (
                "'2 lasers' is no valid name for a topic",
                {
                    "scan_topic": "rear",
                },
            ),
            (
                "laser_min_range must be less than laser_max_range",
                {"laser_max_range": -1, "laser_min_range": 0},
            ),
        ):
            assert not node.try_to("configure")
            node.until(lambda cause=cause: cause in node.log)
            assert node.stage == "unconfigured"
            node.set(**change)
        assert "no valid name" in node.try_set(map_topic="a map").reason
        assert "three frames" in node.try_set(odom_frame_id="map").reason

        # A pose that comes before the node is active is kept.
        node.ask(SetInitialPose, "set_initial_pose", pose=guess(START))
        node.serve()
        node.go("configure", "activate")
        assert "did you mean max_particles?" in node.log
        node.set(scan_topic="scan")
        with Driver(laser(), node.namespace, "amcl") as driver:
            assert_gives(node, driver, START)
            node.serve(replace(OFFICES, origin=(50.0, 0.0, 0.0)))
            node.set(scan_topic="rear")
            assert "No scan has come on" in node.state("waiting").message
            node.set(scan_topic="scan")
            driver.until(driver.scans.get_subscription_count)
            assert_gives(node, driver, START)

            node.serve()
            node.go("deactivate", "cleanup", "configure", "activate")
            driver.until(lambda: False, 0.5)
            assert_undecided(node, driver)


def test_the_compiler_starves_neither_the_bond_nor_a_transition(ros, tmp_path):
    """The limits are the lifecycle manager's own, and a simulator's clock ticks all the while."""
    cold = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path)}
    with LiveAmcl(env=cold, use_sim_time=True) as node:
        clock = node.peer.create_publisher(Clock, "clock", 1)
        node.peer.create_timer(0.002, lambda: clock.publish(Clock()))
        node.serve()
        node.until(lambda: "Compiling kernels" in node.log)
        for transition in ("configure", "activate", "deactivate", "activate"):
            node.wait(1.0)
            asked = time.monotonic()
            node.go(transition)
            assert time.monotonic() - asked < 2.0
        node.beats.clear()
        node.until(lambda: len(node.beats) > 10)
        assert np.diff([at for at, _ in node.beats]).max() < 2.0
        assert "Kernels ready" not in node.log

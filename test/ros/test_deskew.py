"""A laser on a turning base, through the real node and through `replay`."""

from types import SimpleNamespace

import pytest

pytest.importorskip("tf2_msgs.msg", reason="`make test` generates it")
pytest.importorskip("nav_msgs.msg", reason="source a ROS, or run `make test`")

import numpy as np
import yard_robot as robot
from navigation import Driver, LiveNavigator
from simulated_robot import ANGLES, placed, stamped

from outlier_robust_estimation.cli import main
from outlier_robust_estimation.core.pose import IDENTITY
from outlier_robust_estimation.formats.bags import types
from outlier_robust_estimation.formats.bags.writer import writing_bag
from outlier_robust_estimation.formats.laser import encode_laser
from outlier_robust_estimation.ros.demos.sensors import SENSORS
from outlier_robust_estimation.scenes.drive import DRIVING, PERIOD, Moment
from outlier_robust_estimation.scenes.floor import Floor

FLOOR, SCANS = Floor(), 45


def heading(scans):
    return 1.2 * np.sin(0.17 * scans)


def bent_scan(make, header, k):
    """As an LDLidar gives it: the last ray comes first, and the stamp is at the end."""
    ranges = FLOOR.ranges(17.5, 1.0, heading(k - np.arange(360) / 360) + ANGLES)
    scan = encode_laser(make, header, ranges, float(ANGLES[0]), float(ANGLES[1] - ANGLES[0]))
    scan.time_increment = PERIOD / 360
    return scan


def degrees_off(pose, k):
    return np.degrees(abs(np.arctan2(pose[1, 0], pose[0, 0]) - heading(k)))


@pytest.fixture
def map_file(tmp_path):
    laser = SENSORS["laser"]()
    laser.write_map(path := tmp_path / laser.map_name)
    return path


@pytest.mark.parametrize("deskew", ["auto", "off"])
def test_the_node_undoes_the_motion_and_says_so_once(ros, map_file, deskew):
    sensor = SimpleNamespace(kind="sensor_msgs/LaserScan", topic="scan", mount=IDENTITY)
    sensor.scan = lambda make, header, _: bent_scan(make, header, len(errors))
    errors = []
    with (
        LiveNavigator(["-p", f"deskew:={deskew}"], map_file=map_file) as node,
        Driver(sensor, node.namespace) as driver,
    ):
        for k in range(SCANS):
            _, pose = driver.step(Moment(DRIVING, (), (0.0, 0.0, heading(k))))
            errors.append(np.nan if pose is None else degrees_off(pose, k))
        said = [line for line in node.log.splitlines() if "The motion within the scans" in line]
    assert (np.nanmax(errors[25:]) < 1.5) == (deskew == "auto")
    assert ["from last to first" in line for line in said] == [True] * (deskew == "auto")


@pytest.mark.parametrize("tracking", [["--tracking"], ["--jobs", "2"]])
def test_replay_does_the_same_with_a_track_or_without(map_file, tmp_path, capsys, tracking):
    with writing_bag(bag := tmp_path / "drive") as writer:
        for k in range(SCANS):
            moved = stamped(types.make, 100 + k / 10, "odom", "base_link", placed(0, 0, heading(k)))
            writer.write("/tf", "tf2_msgs/TFMessage", k, types.serialise(moved))
            scan = bent_scan(types.make, robot.header(types.make, 100 + k / 10, "base_link"), k)
            writer.write("/scan", "sensor_msgs/LaserScan", k, types.serialise(scan))
    words = ["replay", bag, "--scan", "/scan", "--map", map_file, "--tum", tmp_path / "drive.tum"]
    assert main([*map(str, words), *tracking]) == 0
    lines = np.loadtxt(tmp_path / "drive.tum")[-15:]
    assert lines[0, 0] == pytest.approx(100 + (SCANS - 15) / 10)
    for k, line in enumerate(lines, SCANS - 15):
        assert degrees_off(robot.matrix_of(*line[1:]), k) < 1.5
    said = capsys.readouterr().err
    assert said.count("The stamp lies near the sweep's end") == 1
    assert ("one job takes them all" in said) == ("--jobs" in tracking)

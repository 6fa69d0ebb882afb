"""The localiser's demo."""

import re
import subprocess
import sys

import pytest

pytest.importorskip("nav_msgs.msg", reason="source a ROS, or run `make test`")

from live_node import PATIENCE
from recordings import contents

from outlier_robust_estimation.cli import main
from outlier_robust_estimation.formats.points.point_file import read_points
from outlier_robust_estimation.scenes.yard import Yard


def test_the_demo_beats_its_odometry_refuses_another_yard_and_records_a_bag(ros, tmp_path):
    demo = [sys.executable, "-m", "robust_pose_start", "demo", "--scene", "scans"]
    ran = subprocess.run(
        [*demo, "--frames", "8", "--record", tmp_path / "bag"],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert ran.returncode == 0, ran.stderr
    found = re.findall(r"(\S+) m and (\S+)° from the truth; odometry alone is (\S+) m", ran.stdout)
    metres, degrees, drift = ([float(row[column]) for row in found] for column in range(3))
    assert len(found) == 7, ran.stdout
    assert max(metres) < 0.1
    assert max(degrees) < 0.5
    assert drift[0] == 0
    assert drift[-1] > 0.4
    assert ran.stdout.endswith("no pose; this scan is of another yard\n")
    recorded = contents(tmp_path / "bag")
    assert len(recorded["/points"]) == len(recorded["/odom"]) == 8
    assert read_points(tmp_path / "bag" / "map.pcd").shape == Yard().map_points().shape


def test_the_laser_demo_leaves_its_twin_room_and_its_bag_replays(ros, tmp_path, capsys):
    pytest.importorskip("tf2_msgs.msg", reason="`make test` generates it")
    demo = [sys.executable, "-m", "robust_pose_start", "demo", "--scene", "laser", "--frames", "55"]
    bag = tmp_path / "bag"
    ran = subprocess.run([*demo, "--record", bag], capture_output=True, text=True, timeout=PATIENCE)
    assert ran.returncode == 0, ran.stderr
    assert "2 places fit" in ran.stdout
    poses = int(re.search(r"(\d+) poses, of which 0 were wrong", ran.stdout)[1])
    assert 5 <= poses <= 20
    flags = ["--scan", "scan", "--map", str(bag / "map.yaml"), "--tracking"]
    assert main(["replay", str(bag), *flags]) == 0
    assert "55 frames" in capsys.readouterr().out

"""The launch files under the real `ros2 launch`, where there is one."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="the wheels have no launch: source a ROS")

PACKAGE = "outlier_robust_estimation"
CHECKOUT = Path(__file__).parents[2]
NODES = ("estimator_node", "bag_player", "demo_publisher", "localizer_node", "scan_demo")


@pytest.fixture
def launch(ros, tmp_path):
    """Starts a launch file of this checkout, from a prefix that is laid out as colcon's is."""
    for folder in ("launch", "config"):
        shutil.copytree(CHECKOUT / folder, tmp_path / "share" / PACKAGE / folder)
    files = {f"share/ament_index/resource_index/packages/{PACKAGE}": ""}
    for name in NODES:
        script = f"#!{sys.executable}\nfrom robust_pose_start import {name}\n{name}()\n"
        files[f"lib/{PACKAGE}/{name}"] = script
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    prefixes = {"AMENT_PREFIX_PATH": f"{tmp_path}:{os.environ['AMENT_PREFIX_PATH']}"}
    started = []

    def start(file, *arguments):
        process = subprocess.Popen(
            ["ros2", "launch", PACKAGE, f"{file}.launch.py", *arguments],
            env={**os.environ, **prefixes, "PYTHONUNBUFFERED": "1"},
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            # A shell's background job inherits a deaf ear for Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(process)
        return process

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def output(process, status):
    text = process.communicate(timeout=150)[0]
    assert process.returncode == status, text
    return text


def test_a_remapped_demo_and_its_replay_finish(launch, tmp_path):
    (tmp_path / "my.yaml").write_text("estimator:\n  ros__parameters:\n    solver: slide\n")
    shared = ["correspondences:=/matches", "namespace:=robot1", "params_file:=my.yaml"]
    assert "slide objective" in output(launch("demo", "frames:=2", "record:=bag", *shared), 0)
    replayed = output(launch("replay", "bag:=bag", "topic:=/matches", *shared), 0)
    assert "subscribes to /matches and publishes /robot1/estimator/certificate" in replayed
    assert "Played 2 frames" in replayed


def test_a_remapped_scan_demo_finishes(launch):
    text = output(launch("scan_demo", "frames:=2", "points:=/my/lidar", "namespace:=robot1"), 0)
    assert "subscribes to /my/lidar and publishes /robot1/localizer/certificate" in text
    assert text.count("from the truth") == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["demo", "engine:=nope"], "estimator_node ended with status 2"),
        (["replay", "bag:=missing"], "bag_player ended with status 2"),
        (["estimator", "params_file:=typo.yaml"], "params_file typo.yaml cannot be read"),
        (["estimator", "source_up:=[0,1]"], "source_up must be a direction"),
        (["localizer"], "voxel_size is not set: add voxel_size:="),
        (["localizer", "voxel_size:=1", "map_file:=typo.pcd"], "typo.pcd"),
    ],
)
def test_a_fault_ends_the_launch_with_its_cause(launch, arguments, cause):
    assert cause in output(launch(*arguments), 1)


def test_two_robots_navigate_in_their_own_namespaces(launch, tmp_path):
    from navigation import Driver

    from outlier_robust_estimation.ros.demos.sensors import laser

    laser().write_map(tmp_path / "office.yaml")
    (tmp_path / "nav2.yaml").write_text("localizer:\n  ros__parameters:\n    coast_limit: 2.0\n")
    shared = ["map:=office.yaml", "params_file:=nav2.yaml", "base_frame_id:=base_link"]
    started = [launch("navigation", f"namespace:={name}", *shared) for name in ("one", "two")]
    with Driver(laser(), "/one") as one, Driver(laser(), "/two") as two:
        for driver, metres in ((one, 9.0), (two, 15.0)):
            driver.assert_found_at(metres)
        assert len({tuple(link[:2, 3].round()) for _, link in one.corrections}) == 1
        assert not one.peer.get_publishers_info_by_topic("/tf")
    for process in started:
        os.killpg(process.pid, signal.SIGINT)
        assert "base_frame_id is unknown, and ignored; our name for it is base_frame" in output(
            process, 0
        )


def test_ctrl_c_ends_a_launch_quietly(launch):
    process = launch("demo", "frames:=0")
    assert any("frame 1:" in line for line in process.stdout)
    os.killpg(process.pid, signal.SIGINT)
    text = output(process, 0)
    assert "ERROR" not in text
    assert "Traceback" not in text

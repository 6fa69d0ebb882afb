"""The demo, and recordings through the live node."""

import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

from live_node import PATIENCE, command
from recordings import contents, record

from outlier_robust_estimation.cli import main


def test_the_demo_prints_certified_poses_records_a_bag_and_ends(ros, tmp_path):
    demo = [sys.executable, "-m", "robust_pose_start", "demo", "--frames", "2"]
    ran = subprocess.run(
        [*demo, "--record", tmp_path / "bag"], capture_output=True, text=True, timeout=PATIENCE
    )
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.count("OK, certified") == ran.stdout.count("pose 1") == 2
    assert main(["replay", str(tmp_path / "bag")]) == 0
    assert len(contents(tmp_path / "bag")["/correspondences"]) == 2


@pytest.mark.parametrize("wait", [False, True])
def test_the_player_loses_no_frame_and_replay_gives_the_same_poses(node, tmp_path, wait):
    # The frames lie a millisecond apart, so a player that did not wait would lose most of them.
    bag, out = record(tmp_path / "in", 20), tmp_path / "out"
    node.set(queue="latest", wait_for_proof=wait)
    with subprocess.Popen(command("bag_player", node.namespace, {"bag": bag})) as player:
        try:
            node.until(lambda: len(node.heard["~/pose_with_covariance"]) == 20)
            assert player.wait(PATIENCE) == 0
        finally:
            player.kill()
    options = ["--noise-bound", "0.046", "--time-limit", "10", *["--wait-for-proof"] * wait]
    main(["replay", str(bag), "--out", str(out), *options])

    def numbers(message):
        pose, stamp = message.pose.pose, message.header.stamp
        position = [getattr(pose.position, axis) for axis in "xyz"]
        orientation = [getattr(pose.orientation, axis) for axis in "xyzw"]
        return [stamp.sec, stamp.nanosec, *position, *orientation, *message.pose.covariance]

    replayed = contents(out)["/estimator/pose_with_covariance"]
    assert [*map(numbers, node.heard["~/pose_with_covariance"])] == [*map(numbers, replayed)]

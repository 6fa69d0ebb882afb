"""A node ends when it is told to, and says why if it cannot start."""

import subprocess
import sys

import pytest

HANGS = """
import ctypes, os, signal, rclpy
from outlier_robust_estimation.ros.process import running

def hang():
    ctypes.PyDLL(None).sleep(600)  # It holds the GIL, as rclpy does while Fast DDS spins.

rclpy.shutdown = hang
with running("stuck") as spinner:
    {}
"""


def test_a_node_ends_though_the_middleware_hangs(ros):
    cases = {
        "os.kill(os.getpid(), signal.SIGTERM); spinner.wait()": 0,
        "os.kill(os.getpid(), signal.SIGINT); hang()": 0,
        "raise ValueError('a bad setting')": 2,
    }
    nodes = [subprocess.Popen([sys.executable, "-c", HANGS.format(case)]) for case in cases]
    try:
        assert [node.wait(60) for node in nodes] == list(cases.values())
    finally:
        for node in nodes:
            node.kill()


@pytest.mark.parametrize(
    ("line", "cause"),
    [("solver:", "A parameter needs a value"), ("source_up: []", "source_up has no value")],
)
def test_an_empty_value_is_named(ros, tmp_path, line, cause):
    (file := tmp_path / "empty.yaml").write_text(f"/**:\n  ros__parameters:\n    {line}\n")
    command = ["-m", "robust_pose_start", "estimator_node", "--ros-args", "--params-file", file]
    run = subprocess.run([sys.executable, *command], capture_output=True, text=True, timeout=60)
    assert run.returncode == 2
    assert cause in run.stderr
    assert "Traceback" not in run.stderr

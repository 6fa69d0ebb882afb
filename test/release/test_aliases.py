"""A module that has moved is still found under its released name."""

import subprocess
import sys

import pytest
from release_surface import PACKAGE, resolve

from outlier_robust_estimation.aliases import MOVED


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_name_gives_the_module_itself(old, new):
    if old.startswith("ros."):
        pytest.importorskip("rclpy")
    assert resolve(f"{old}:__dict__") is resolve(f"{new}:__dict__")
    assert resolve(f":{old}.__name__") == f"{PACKAGE}.{new}"


def test_an_old_name_still_runs_as_a_program():
    pytest.importorskip("rclpy")
    text = subprocess.check_output([sys.executable, "-m", f"{PACKAGE}.ros.demo", "-h"], text=True)
    assert all(flag in text for flag in ("--scene", "--drive", "--solver", "--frames", "--record"))

"""Fixtures for the tests that start real nodes."""

import os
import signal
import tempfile
from pathlib import Path

import pytest

# Before any message is imported: without it, a field of the wrong type is corrupted silently.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
# A shell makes background jobs ignore Ctrl-C, and the processes that we interrupt would inherit it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def child_environment():
    """Child processes import this checkout, and so share its cache of compiled kernels."""
    paths = [str(Path(__file__).resolve().parents[1]), os.environ.get("PYTHONPATH", "")]
    with tempfile.TemporaryDirectory() as logs, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", os.pathsep.join(filter(None, paths)))
        patch.setenv("ROS_LOG_DIR", logs)
        yield


@pytest.fixture(scope="session")
def ros():
    """rclpy, confined to loopback."""
    rclpy = pytest.importorskip("rclpy", reason="source a ROS, or run `make test`")
    from rclpy.signals import SignalHandlerOptions

    import outlier_robust_estimation as ore
    from outlier_robust_estimation.ros.loopback import stay_on_loopback

    ore.warm_up()
    stay_on_loopback()
    if worker := os.environ.get("PYTEST_XDIST_WORKER"):
        # Without root there is no network namespace, and two process ids can give one domain.
        number = os.getppid() + int(worker.removeprefix("gw"))
        os.environ["ROS_DOMAIN_ID"] = str(1 + number % 100)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    yield rclpy
    rclpy.shutdown()


@pytest.fixture
def start_node(ros):
    """Starts estimator processes, and stops those that are left when the test ends."""
    from contextlib import ExitStack

    from live_node import LiveNode

    with ExitStack() as stack:
        yield lambda **arguments: stack.enter_context(LiveNode(**arguments))


@pytest.fixture(scope="session")
def shared_node(ros):
    from live_node import LiveNode

    with LiveNode() as live:
        yield live


@pytest.fixture
def node(shared_node):
    """One process for all the tests that need no other, with its parameters put back."""
    shared_node.reset()
    return shared_node

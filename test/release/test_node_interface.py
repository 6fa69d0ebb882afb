"""Robots that were wired to the released node keep working."""

import subprocess

import numpy as np
import pytest
from release_cases import MATCHES, SOURCE_UP, TARGET_UP
from release_surface import CHECKOUT, STORED

pytest.importorskip("rclpy", reason="source a ROS, or run `make test`")

import live_node
import yaml
from release_nodes import (
    CERTIFICATE,
    CONTRACT,
    FRAMES,
    HYPOTHESIS,
    INPUTS,
    OUTPUTS,
    PARAMETERS,
    advertised,
    assert_parameters,
    keys_by_part,
    parameters_in,
)

from outlier_robust_estimation.ros import pack_correspondences


def cloud():
    table = np.loadtxt(MATCHES, delimiter=",", skiprows=1)
    return pack_correspondences(live_node.header(), table[:, :3], table[:, 3:])


def test_the_node_keeps_its_topics_and_their_types(node):
    # Once a frame is answered, this side has discovered the node.
    node.solve(cloud())
    peer = node.peer
    assert INPUTS.items() <= advertised(node, peer.get_subscriber_names_and_types_by_node).items()
    assert OUTPUTS.items() <= advertised(node, peer.get_publisher_names_and_types_by_node).items()


def test_the_pose_goes_on_tf_when_asked(node):
    messages = pytest.importorskip("tf2_msgs.msg")
    heard = []
    subscription = node.peer.create_subscription(messages.TFMessage, "/tf", heard.append, 10)
    node.set(publish_tf=True)
    node.until(lambda: node.solve(cloud()) and heard)
    node.peer.destroy_subscription(subscription)
    (transform,) = heard[0].transforms
    assert (transform.header.frame_id, transform.child_frame_id) == ("sensor", "source")


def test_the_node_keeps_its_parameters_and_their_defaults(start_node, executable, monkeypatch):
    monkeypatch.setattr(live_node, "DEFAULTS", {})
    node = start_node(module=executable("estimator_node"))
    assert_parameters(node, PARAMETERS)


def test_the_certificate_and_the_diagnostics_keep_their_keys(node):
    node.set(contract=True, inlier_rate=0.7)
    node.publish(frame := cloud())
    parts = keys_by_part(node.answer(frame))
    assert parts["certificate"] >= CERTIFICATE | CONTRACT
    assert parts["hypothesis 1"] >= HYPOTHESIS

    node.report()
    node.report()
    parts = keys_by_part(node.heard["/diagnostics"][-1])
    assert parts["frames"] >= FRAMES
    assert parts["last certificate"] >= CERTIFICATE


def test_with_up_the_pose_is_upright(node):
    node.set(source_up=SOURCE_UP, target_up=TARGET_UP)
    assert live_node.values(node.solve(frame := cloud()))["region"]
    assert node.pose(frame)[0] @ SOURCE_UP == pytest.approx(TARGET_UP, abs=1e-3)


def test_a_refused_frame_keeps_the_keys_of_the_certificate(node):
    node.set(noise_bound=0.0)
    values = live_node.values(node.solve(cloud()))
    assert set(values) >= CERTIFICATE
    assert (values["status"], values["certified"]) == ("REFUSED", "false")


@pytest.mark.parametrize("solver", ["tls", "mc", "lts", "slide"])
def test_a_released_parameter_file_is_taken_whole_and_is_still_shipped(node, solver):
    released = parameters_in(STORED / "config" / f"{solver}.yaml")
    assert set(released) <= set(parameters_in(CHECKOUT / "config" / f"{solver}.yaml"))
    node.set(**released)
    node.set(noise_bound=0.046, time_limit=60.0)
    values = live_node.values(node.solve(cloud()))
    assert (values["solver"], values["status"]) == (solver, "OK")


@pytest.fixture
def run_beside(node, executable):
    """Runs an executable in the node's namespace, and returns its exit status."""

    def run(name, **parameters):
        command = live_node.command(executable(name), node.namespace, parameters)
        return subprocess.run(command, timeout=live_node.PATIENCE).returncode

    return run


def test_an_invalid_parameter_ends_the_node_with_status_2(run_beside):
    assert run_beside("estimator_node", solver="unknown") == 2


def test_the_player_takes_its_parameters_and_plays_a_released_bag_whole(node, run_beside):
    topics = {"source_topic": "/source_points", "target_topic": "/target_points"}
    assert run_beside("bag_player", bag=STORED / "bags" / "sqlite3", rate=0, **topics) == 0
    assert run_beside("bag_player", bag=STORED / "bags" / "layouts", topic="/registration") == 0
    node.until(lambda: len(node.heard["~/pose"]) == 4)


def test_the_demo_publisher_takes_its_parameters(run_beside, tmp_path):
    assert run_beside("demo_publisher", frames=1, record=tmp_path / "bag") == 0
    recorded = yaml.safe_load((tmp_path / "bag" / "metadata.yaml").read_text())
    assert recorded["rosbag2_bagfile_information"]["message_count"] == 1

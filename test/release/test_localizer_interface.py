"""Robots that were wired to the localiser of 61a3045 keep working."""

import subprocess

import pytest

pytest.importorskip("tf2_msgs.msg", reason="`make test` generates it")

import live_node
import yard_robot as robot
from live_localizer import LiveLocalizer
from release_cases import LOCALIZER
from release_nodes import (
    CERTIFICATE,
    CLOUD,
    FRAMES,
    HYPOTHESIS,
    OUTPUTS,
    PARAMETERS,
    advertised,
    assert_parameters,
    keys_by_part,
    parameters_in,
)
from release_surface import CHECKOUT

from outlier_robust_estimation.ros.conversion import make

INPUTS = {"points": CLOUD, "odom": "nav_msgs/msg/Odometry"}
OWN_OUTPUTS = {
    **dict.fromkeys(("localizer/correspondences", "localizer/map", "localizer/aligned"), CLOUD),
    "initialpose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "tf": "tf2_msgs/msg/TFMessage",
}
OWN_PARAMETERS = {"voxel_size": 0.6, "map_file": "", "map_frame": "map", "base_frame": ""}
OWN_KEYS = {"refined_degrees", "refined_metres", "overlap", "conflicts"}
OWN_KEYS |= {"since_sec", "since_nanosec"}


def test_the_localiser_keeps_its_parameters_and_their_defaults(ros, executable, monkeypatch):
    monkeypatch.setattr(LiveLocalizer, "defaults", {"voxel_size": 0.6})
    with LiveLocalizer(executable("localizer_node")) as node:
        assert_parameters(node, PARAMETERS | OWN_PARAMETERS)
        first = live_node.values(node.see(robot.scan(make, 1, 0.3)))
    assert first["status"] == "FIRST_SCAN"
    assert set(first) >= CERTIFICATE | OWN_KEYS


def test_with_the_released_parameter_file_it_keeps_its_topics_service_and_keys(
    ros, executable, tmp_path
):
    released = LOCALIZER / "localizer.yaml"
    assert set(parameters_in(released)) <= set(parameters_in(CHECKOUT / "config" / released.name))
    # A user's copy, edited as its first line says.
    text = released.read_text().replace("voxel_size: 0.0", "voxel_size: 0.6")
    text = text.replace('map_file: ""', f"map_file: {LOCALIZER / 'map.pcd'}")
    (edited := tmp_path / "mine.yaml").write_text(text.replace("tf: false", "tf: true"))
    with LiveLocalizer(executable("localizer_node"), ["--params-file", str(edited)]) as node:
        node.static.publish(robot.mounting(make))
        node.see(cloud := robot.scan(make, 1, 0.3))
        robot.assert_near(robot.matrix_in(node.answer(cloud, "~/pose").pose), robot.view(0.3)[1])
        assert node.relocalize().success

        peer = node.peer
        outputs = {name.replace("estimator", "localizer"): kind for name, kind in OUTPUTS.items()}
        subscribed = advertised(node, peer.get_subscriber_names_and_types_by_node)
        published = advertised(node, peer.get_publisher_names_and_types_by_node)
        services = advertised(node, peer.get_service_names_and_types_by_node)
        assert INPUTS.items() <= subscribed.items()
        assert (outputs | OWN_OUTPUTS).items() <= published.items()
        assert services["localizer/relocalize"] == "std_srvs/srv/Trigger"

        parts = keys_by_part(node.answer(cloud))
        assert parts["certificate"] >= CERTIFICATE | OWN_KEYS
        assert parts["hypothesis 1"] >= HYPOTHESIS
        assert parts["matched pose"] >= HYPOTHESIS - {"rank"}
        assert keys_by_part(node.heard["/diagnostics"][-1])["frames"] >= FRAMES


def test_the_scan_demo_takes_its_parameters(ros, executable, tmp_path):
    parameters = {"write_map": tmp_path / "yard.pcd", "frames": 1, "record": tmp_path / "bag"}
    command = live_node.command(executable("scan_demo"), "/released", parameters)
    assert subprocess.run(command, timeout=live_node.PATIENCE).returncode == 0
    assert (tmp_path / "yard.pcd").read_bytes().startswith(b"# .PCD")

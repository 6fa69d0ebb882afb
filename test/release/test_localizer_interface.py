"""Robots that were wired to the localiser of 61a3045 or e6da593 keep working."""

import itertools
import subprocess

import pytest

pytest.importorskip("tf2_msgs.msg", reason="`make test` generates it")

import live_node
import yard_robot as robot
from live_localizer import LATCHED, LiveLocalizer
from release_cases import HALL, LOCALIZER, NAVIGATION
from release_nodes import (
    CERTIFICATE,
    CLOUD,
    FRAMES,
    HYPOTHESIS,
    OUTPUTS,
    PARAMETERS,
    advertised,
    assert_parameters,
    first_messages,
    keys_by_part,
    parameters_in,
)
from release_surface import CHECKOUT

from outlier_robust_estimation.ros.conversion import make

INPUTS = {
    "points": CLOUD,
    "odom": "nav_msgs/msg/Odometry",
    "scan": "sensor_msgs/msg/LaserScan",
    "initialpose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    **dict.fromkeys(("tf", "tf_static"), "tf2_msgs/msg/TFMessage"),
}
OWN_OUTPUTS = {
    **dict.fromkeys(("localizer/correspondences", "localizer/map", "localizer/aligned"), CLOUD),
    "initialpose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "tf": "tf2_msgs/msg/TFMessage",
}
FIXED = {"voxel_size": 0.3, "map_file": "", "map_frame": "map"}
OWN_PARAMETERS = {
    **FIXED,
    **dict.fromkeys(("base_frame", "odom_frame", "up_frame"), ""),
    **dict.fromkeys(("min_range", "max_range"), 0.0),
    "tracking": False,
    "transform_tolerance": 0.5,
    "coast_limit": 5.0,
    "accumulate": 1,
    "planar_time_limit": 10.0,
}
OWN_KEYS = {"refined_degrees", "refined_metres", "overlap", "conflicts"}
OWN_KEYS |= {"since_sec", "since_nanosec", "found_by", "confirmed_age"}
FOR_NAV2 = NAVIGATION / "localizer.yaml", NAVIGATION / "navigation.yaml"


def stand_in_the_hall(node):
    """Sends the released bag's grid, mount and first scan until a pose and `map → odom` come."""
    first = first_messages(NAVIGATION / "drive")
    scan, odometry, ticks = first["/scan"], first["/tf"], itertools.count(1000)
    for name, qos in (("map", LATCHED), ("scan", 5), ("tf", 100)):
        node.publishers[name] = node.peer.create_publisher(type(first[f"/{name}"]), name, qos)
    node.publish(first["/map"], "map")
    node.static.publish(first["/tf_static"])

    def is_found():
        stamp = robot.header(make, next(ticks) / 10, "").stamp
        scan.header.stamp = odometry.transforms[0].header.stamp = stamp
        node.publish(odometry, "tf")
        node.publish(scan, "scan")
        node.wait(0.1)
        links = (link for message in node.heard["tf"] for link in message.transforms)
        frames = {(link.header.frame_id, link.child_frame_id) for link in links}
        return ("map", "odom") in frames and node.heard["~/pose"]

    return node.until(is_found)[-1]


@pytest.mark.parametrize("released", FOR_NAV2, ids=lambda path: path.name)
def test_a_parameter_file_for_nav2_is_still_shipped_with_its_values(released):
    shipped = parameters_in(CHECKOUT / "config" / released.name)
    assert parameters_in(released).items() <= shipped.items()


def test_the_localiser_keeps_its_defaults_and_with_those_for_nav2_finds_a_laser(
    ros, executable, monkeypatch
):
    monkeypatch.setattr(LiveLocalizer, "defaults", {"voxel_size": FIXED["voxel_size"]})
    with LiveLocalizer(executable("localizer_node")) as node:
        assert_parameters(node, PARAMETERS | OWN_PARAMETERS)
        first = live_node.values(node.see(robot.scan(make, 1, 0.3)))
        assert first["status"] == "FIRST_SCAN"
        assert set(first) >= CERTIFICATE | OWN_KEYS

        for released in map(parameters_in, FOR_NAV2):
            node.set(**{name: value for name, value in released.items() if name not in FIXED})
        found = stand_in_the_hall(node)
        assert found.header.frame_id == "map"
        truth = robot.matrix((*HALL[:2], 0), (0, 0, HALL[2]))
        robot.assert_near(robot.matrix_in(found.pose), truth)
        assert keys_by_part(node.answer(found))["certificate"] >= CERTIFICATE | OWN_KEYS


def test_with_the_released_parameter_files_it_keeps_its_topics_service_and_keys(
    ros, executable, tmp_path
):
    released = LOCALIZER / "localizer.yaml"
    assert set(parameters_in(released)) <= set(parameters_in(CHECKOUT / "config" / released.name))
    # A user's copy, edited as its first line says.
    text = released.read_text().replace("voxel_size: 0.0", "voxel_size: 0.6")
    text = text.replace('map_file: ""', f"map_file: {LOCALIZER / 'map.pcd'}")
    (edited := tmp_path / "mine.yaml").write_text(text.replace("tf: false", "tf: true"))
    # Each file overrides those before it, which must still load and name no unknown parameter.
    files = [part for path in (*FOR_NAV2[::-1], edited) for part in ("--params-file", str(path))]
    with LiveLocalizer(executable("localizer_node"), files) as node:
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
        report = node.heard["/diagnostics"][-1]
        assert keys_by_part(report)["frames"] >= FRAMES | {"lost"}
        assert live_node.values(report.status[0])["unknown_parameters"] == ""


def test_the_scan_demo_takes_its_parameters(ros, executable, tmp_path):
    parameters = {"write_map": tmp_path / "yard.pcd", "frames": 1, "record": tmp_path / "bag"}
    command = live_node.command(executable("scan_demo"), "/released", parameters)
    assert subprocess.run(command, timeout=live_node.PATIENCE).returncode == 0
    assert (tmp_path / "yard.pcd").read_bytes().startswith(b"# .PCD")

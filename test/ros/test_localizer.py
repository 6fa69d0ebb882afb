import json
import subprocess

import pytest

pytest.importorskip("tf2_msgs.msg", reason="`make test` generates it")
pytest.importorskip("nav_msgs.msg", reason="source a ROS, or run `make test`")
pytest.importorskip("std_srvs.srv", reason="source a ROS, or run `make test`")

import numpy as np
import yard_robot as robot
from live_localizer import LATCHED, LiveLocalizer
from live_node import PATIENCE, command, level, values
from scipy.spatial import KDTree
from sensor_msgs.msg import PointCloud2
from shared_data import ROOT
from yard_robot import assert_near, base_at, matrix_in

from outlier_robust_estimation.formats.cloud import decode_points
from outlier_robust_estimation.formats.points.point_file import write_points
from outlier_robust_estimation.localization.reports.messages import shown_cloud
from outlier_robust_estimation.ros.conversion import make
from outlier_robust_estimation.scenes.yard import VOXEL_SIZE


def test_a_robot_in_a_map(ros, tmp_path):
    map_file = robot.write_map(tmp_path / "yard.ply")
    settings = {"base_frame": "base", "publish_tf": True, "stale_timeout": 0.0}
    settings["transform_tolerance"] = 0.0
    with LiveLocalizer(map_file=map_file, **settings) as node:
        assert "No scan has come" in node.relocalize().message
        assert "Describing the map" in node.log
        assert not node.try_set(voxel_size=1.0).successful

        unmounted = robot.scan(make, 1, 0.3)
        assert "no transform between 'lidar' and 'base'" in node.see(unmounted).message
        assert not node.gave_pose(unmounted)
        node.static.publish(robot.mounting(make))
        node.until(lambda: node.relocalize().success)
        (initial,) = node.until(lambda: node.heard["initialpose"])
        assert initial.header.frame_id == "map"
        assert_near(matrix_in(initial.pose.pose), base_at(0.3))
        node.until(lambda: "no odometry has come" in node.answer(unmounted).status[0].message)

        carried = robot.matrix((-5, 1, 0), (0, 0, 2.0))
        for seconds, angle, map_odom in ((2, 0.3, robot.MAP_ODOM), (3, 3.5, carried)):
            cloud = robot.scan(make, seconds, angle)
            node.see(cloud, robot.odometry_around(make, seconds, angle, map_odom))
            assert_near(matrix_in(node.answer(cloud, "~/pose").pose), base_at(angle))
            assert_near(node.correction(cloud), map_odom)

        maps = []
        node.peer.create_subscription(PointCloud2, f"{node.name}/map", maps.append, LATCHED)
        shown, aligned = node.until(lambda: maps)[0], node.answer(cloud, "~/aligned")
        assert shown.header.frame_id == aligned.header.frame_id == "map"
        distances, _ = KDTree(decode_points(shown)).query(decode_points(aligned))
        assert np.median(distances) < VOXEL_SIZE

        strange = robot.scan(make, 4, 0.3, seed=1)
        status = values(node.see(strange, robot.odometry_around(make, 4, 0.3)))["status"]
        response = node.relocalize()
        assert not response.success
        assert response.message.startswith(status)
        assert not node.gave_pose(strange)

        node.static.publish(robot.links(make, ("world", "odom", np.eye(4))))
        status = node.see(cloud := robot.scan(make, 5, 0.3), robot.odometry_around(make, 5, 0.3))
        assert "second parent, beside world" in status.message
        assert node.gave_pose(cloud)
        assert (len(node.heard["tf"]), len(node.heard["initialpose"])) == (2, 1)

        node.set(stale_timeout=0.01)
        assert "longer than stale_timeout" in node.relocalize().message


def test_with_no_map_it_gives_motions_and_matches_that_feed_the_estimator(start_node):
    with LiveLocalizer() as node:
        assert level(node.see(robot.scan(make, 1, 0.0))) == "OK"
        cloud = robot.scan(make, 2, 0.15)
        assert values(node.see(cloud))["since_sec"] == "1"
        motion = np.linalg.inv(robot.view(0.0)[1]) @ robot.view(0.15)[1]
        assert_near(matrix_in(node.answer(cloud, "~/pose").pose), motion)
        assert "no map" in node.relocalize().message
        matches = node.answer(cloud, "~/correspondences")
    estimator = start_node(parameters={"time_limit": 1.0})
    estimator.solve(matches)
    assert_near(matrix_in(estimator.answer(matches, "~/pose").pose), motion, metres=VOXEL_SIZE)


@pytest.mark.skipif(not (ROOT / "scans").exists(), reason="there are no scans under ORE_DATA")
def test_a_real_street_is_found_in_its_map_and_a_hall_is_not(ros, tmp_path):
    names = "street_a_0", "street_a_5", "hall_1"
    mapped, *seen = (np.load(ROOT / "scans" / "clouds" / f"{name}.npy") for name in names)
    pairs = json.loads((ROOT / "scans" / "pairs.json").read_text())
    truth = next(pair["T"] for pair in pairs if (pair["target"], pair["source"]) == names[:2])
    write_points(tmp_path / "street.pcd", mapped)
    street, hall = (
        shown_cloud(make, robot.header(make, index, "lidar"), points)
        for index, points in enumerate(seen)
    )
    with LiveLocalizer(map_file=tmp_path / "street.pcd", voxel_size=0.5) as node:
        node.see(street)
        assert_near(matrix_in(node.answer(street, "~/pose").pose), np.array(truth))
        node.see(hall)
        assert not node.gave_pose(hall)


@pytest.mark.parametrize(
    ("voxel_size", "kept", "cause"),
    [(0, 1.0, "voxel_size is not set"), (0.3, 0.5, "map cannot be read"), (30, 1.0, "too large")],
)
def test_a_bad_start_ends_with_its_cause(ros, tmp_path, voxel_size, kept, cause):
    path = robot.write_map(tmp_path / "yard.pcd")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    start = command("localizer", "/bad_start", {"voxel_size": voxel_size, "map_file": path})
    ended = subprocess.run(start, capture_output=True, text=True, timeout=PATIENCE)
    assert ended.returncode == 2
    assert cause in ended.stderr

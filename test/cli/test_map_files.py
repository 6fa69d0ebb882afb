"""Maps in tiles, and maps in coarse floats, as the commands take them."""

import json

import numpy as np
import pytest
import yard_robot as robot
from yard_maps import write_coarse_map, write_divided_map

from outlier_robust_estimation.cli import main
from outlier_robust_estimation.formats.bags.types import make, serialise
from outlier_robust_estimation.formats.bags.writer import writing_bag
from outlier_robust_estimation.formats.laser import encode_laser
from outlier_robust_estimation.formats.points.point_file import write_points
from outlier_robust_estimation.scenes.yard import VOXEL_SIZE

POINTS, TRUTH = robot.view(0.3)


def run(*words):
    return main([*map(str, words), "--voxel-size", str(VOXEL_SIZE), "--time-limit", "1"])


@pytest.fixture
def bag(tmp_path):
    """It has a laser too, which would be chosen for a grid."""
    laser = encode_laser(make, robot.header(make, 1, "laser"), np.ones(90), 0.0, 0.01)
    with writing_bag(tmp_path / "drive") as writer:
        writer.write("/scan", "sensor_msgs/LaserScan", 0, serialise(laser))
        for index in range(4):
            cloud = robot.scan(make, 1 + index / 10, 0.3)
            writer.write("/lidar", "sensor_msgs/PointCloud2", index, serialise(cloud))
    return tmp_path / "drive"


@pytest.mark.parametrize("name", ["pointcloud_map.pcd", "pointcloud_map_metadata.yaml"])
def test_replay_finds_a_lidar_in_tiles(bag, tmp_path, capsys, name):
    tiles, tum = write_divided_map(tmp_path / "site").with_name(name), tmp_path / "drive.tum"
    assert run("replay", bag, "--map", tiles, "--tum", tum) == 0
    last = tum.read_text().splitlines()[-1].split()
    robot.assert_near(robot.matrix_of(*map(float, last[1:])), TRUTH)
    assert "precision" not in capsys.readouterr().err


def test_register_takes_tiles_and_does_not_overwrite_one(tmp_path, capsys):
    write_points(scan := tmp_path / "scan.pcd", POINTS)
    listing = write_divided_map(tmp_path / "site")
    assert run("register", scan, listing, "--json", "--no-certify") == 0
    found = json.loads(capsys.readouterr().out)["pose"]["translation"]
    np.testing.assert_allclose(found, TRUTH[:3, 3], atol=0.1)
    tile = next(listing.parent.glob("*/*.pcd"))
    assert run("register", scan, listing, "--output", tile, "--force") == 2
    assert "is a tile of" in capsys.readouterr().err


def test_both_commands_warn_of_coarse_floats(bag, tmp_path, capsys):
    write_points(scan := tmp_path / "scan.pcd", POINTS)
    coarse = write_coarse_map(tmp_path / "utm.npy")
    for words in (("replay", bag, "--map", coarse), ("register", scan, coarse, "--no-certify")):
        run(*words)
        assert capsys.readouterr().err.count("steps of 0.5 m") == 1

"""What 61a3045 stored for scans still opens whole, and today's output has all that it had."""

import json

import numpy as np
import pytest
from release_cases import LOCALIZER, REGISTER, SCAN_REPLAYS, SCAN_VOXEL
from release_outputs import NOISE, assert_bag_covers, assert_covers, rows


def test_the_json_of_register_has_every_released_key_and_the_same_pose(robust_pose):
    status, text = robust_pose(*REGISTER, "--json")
    assert status == 0
    assert_covers(json.loads(text), json.loads((LOCALIZER / "register.json").read_text()))


def test_a_cloud_that_the_release_moved_lies_on_its_map(robust_pose):
    clouds = LOCALIZER / "moved.pcd", LOCALIZER / "map.pcd"
    status, text = robust_pose("register", *clouds, *SCAN_VOXEL, "--no-certify", "--json")
    assert status == 0
    assert json.loads(text)["pose"]["translation"] == pytest.approx([0, 0, 0], abs=0.05)


@pytest.mark.parametrize("name", SCAN_REPLAYS)
def test_a_released_bag_of_scans_gives_its_table_and_its_trajectory(robust_pose, tmp_path, name):
    table, trajectory = tmp_path / "scans.csv", tmp_path / "scans.tum"
    assert robust_pose(*SCAN_REPLAYS[name], "--csv", table, "--tum", trajectory)[0] == 0
    released = rows(LOCALIZER / f"{name}.csv")
    assert len(released) == 3
    for now, then in zip(rows(table), released, strict=True):
        assert_covers(now, then)
    now, then = (np.loadtxt(path) for path in (trajectory, LOCALIZER / f"{name}.tum"))
    assert now.shape == then.shape == (3, 8)
    np.testing.assert_allclose(now, then, atol=NOISE)


def test_a_bag_of_the_localisers_outputs_has_every_released_topic_and_key(robust_pose, tmp_path):
    # The release gave the transform its scan's stamp, which tf2 could never serve.
    flags = "--odom", "/wheels", "--transform-tolerance", 0, "--out", tmp_path / "o"
    assert robust_pose(*SCAN_REPLAYS["in_map"], *flags)[0] == 0
    assert_bag_covers(tmp_path / "o", LOCALIZER / "outputs")


def test_the_matches_that_the_released_localiser_recorded_feed_the_estimator(robust_pose):
    status, text = robust_pose("replay", LOCALIZER / "outputs", "--no-certify", "--time-limit", 60)
    assert status == 0
    assert "3 with a pose" in text

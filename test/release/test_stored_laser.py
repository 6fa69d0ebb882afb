"""What e6da593 stored for a laser still opens whole, and today's output has all that it had."""

import json
from dataclasses import asdict

import numpy as np
import pytest
from release_cases import GRID, LASER, NAVIGATION, PLACES, TRACKED
from release_outputs import LASER_NOISE, assert_laser_covers, paired_messages, rows, statuses

SCANS = 5
FLAGS = "--min-range 0.1 --max-range 25 --transform-tolerance 0.2 --coast-limit 2 --accumulate 2"
FLAGS += " --odom-frame odom --up-frame odom --planar-time-limit 60"
# The drive is short and its place is unique, so each of these gives the poses of the first.
REPLAYS = {
    "tracked": TRACKED,
    "in the bag's grid": [*LASER, "--tracking"],
    "each scan afresh": [*LASER, "--map", GRID],
    "with every flag": [*TRACKED, *FLAGS.split()],
}


@pytest.mark.parametrize(("name", "expected"), [("hall", 0), ("twin_rooms", 1)])
def test_a_released_grid_gives_the_released_keys_and_places(robust_pose, name, expected):
    status, text = robust_pose(*PLACES[name], "--json")
    now, then = json.loads(text), json.loads((NAVIGATION / f"{name}.json").read_text())
    assert (status, len(now["hypotheses"])) == (expected, len(then["hypotheses"]))
    if expected:
        # Either of two identical rooms may be the best.
        for result in (now, then):
            result["hypotheses"].sort(key=lambda place: place["translation"])
            result["verification"] = dict.fromkeys(result["verification"])
    assert_laser_covers(now, then)


@pytest.mark.parametrize("name", REPLAYS)
def test_a_released_bag_of_a_laser_gives_its_table_and_its_trajectory(robust_pose, tmp_path, name):
    table, trajectory = tmp_path / "drive.csv", tmp_path / "drive.tum"
    assert robust_pose(*REPLAYS[name], "--csv", table, "--tum", trajectory)[0] == 0
    released = rows(NAVIGATION / "drive.csv")
    assert [row["status"] for row in released] == ["OK"] * SCANS
    for now, then in zip(rows(table), released, strict=True):
        assert_laser_covers(now, then)
    now, then = (np.loadtxt(path) for path in (trajectory, NAVIGATION / "drive.tum"))
    assert now.shape == then.shape == (SCANS, 8)
    np.testing.assert_allclose(now, then, atol=LASER_NOISE)


def test_a_bag_of_a_tracks_outputs_has_every_released_topic_key_and_pose(robust_pose, tmp_path):
    assert robust_pose(*TRACKED, "--out", tmp_path / "o")[0] == 0
    for topic, new, old in paired_messages(tmp_path / "o", NAVIGATION / "outputs"):
        if topic == "/tf":
            for part in ("translation", "rotation"):
                assert_laser_covers(asdict(new.transform)[part], asdict(old.transform)[part])
        elif topic.endswith("/pose"):
            assert_laser_covers(asdict(new.pose), asdict(old.pose))
        elif topic.endswith("/certificate"):
            assert_laser_covers(parts_of(new), parts_of(old))


def parts_of(certificate):
    """The values by the name of their status. Of the unrefined pose, only the keys."""
    parts = {part["status"][0]: part["values"] for part in statuses(certificate)}
    if matched := parts.get("localizer: matched pose"):
        parts["localizer: matched pose"] = {f"has {key}": True for key in matched}
    return parts

import csv

import numpy as np
import pytest
import yard_robot as robot
from recordings import contents
from yard_robot import assert_near, base_at, matrix_in, matrix_of

from outlier_robust_estimation.cli import main
from outlier_robust_estimation.formats.bags.types import make, serialise
from outlier_robust_estimation.formats.bags.writer import writing_bag
from outlier_robust_estimation.formats.cloud import decode_points
from outlier_robust_estimation.localization.reports.messages import shown_cloud
from outlier_robust_estimation.scenes.yard import VOXEL_SIZE

TOPICS = {"PointCloud2": "/lidar", "Odometry": "/wheels", "TFMessage": "/tf_static"}
SCANS = ["--points", "lidar", "--voxel-size", VOXEL_SIZE]


@pytest.fixture(scope="module")
def map_file(tmp_path_factory):
    return robot.write_map(tmp_path_factory.mktemp("map") / "yard.pcd")


@pytest.fixture
def replay(tmp_path):
    """Gives the exit status, the rows of the table, and the trajectory by its stamps."""

    def run(messages, *flags, moving=()):
        bag, table, tum = (tmp_path / name for name in ("in", "out.csv", "out.tum"))
        named = [(TOPICS[type(each).__name__.split("__")[-1]], each) for each in messages]
        with writing_bag(bag) as writer:
            for index, (topic, each) in enumerate([*named, *(("/tf", each) for each in moving)]):
                writer.write(topic, each.__msgtype__.replace("/msg", ""), index, serialise(each))
        outputs = ["--csv", table, "--tum", tum] if "--points" in flags else []
        status = main(list(map(str, ["replay", bag, "--time-limit", 1, *outputs, *flags])))
        if not table.exists():
            return status, [], {}
        lines = [line.split() for line in tum.read_text().splitlines()[1:]]
        poses = {float(line[0]): matrix_of(*map(float, line[1:])) for line in lines}
        return status, list(csv.DictReader(table.read_text().splitlines())), poses

    return run


def test_up_frame_is_read_from_the_bag(replay, map_file):
    flipped = robot.matrix((0, 0, 0), (np.pi, 0, 0))
    messages = [
        *(robot.scan(make, 1, 0.3), robot.scan(make, 2, 0.3), robot.mounting(make)),
        *robot.odometry_around(make, 1, 0.3),
        *robot.odometry_around(make, 2, 0.3, flipped),
    ]
    _, rows, poses = replay(messages, *SCANS, "--map", map_file, "--up-frame", "odom")
    assert list(poses) == [1]
    assert rows[1]["status"] == "NO_CONSENSUS"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_carried_robot_is_found_and_a_strange_place_is_not(replay, map_file, tmp_path, jobs):
    carried = robot.matrix((-5, 1, 0), (0, 0, 2.0))
    messages = [
        *(robot.scan(make, 1, 0.3), robot.scan(make, 2, 3.5), robot.scan(make, 3, 0.3, seed=1)),
        *robot.odometry_around(make, 1, 0.3),
        *robot.odometry_around(make, 2, 3.5, carried),
        *robot.odometry_around(make, 3, 0.3),
        robot.mounting(make),
    ]
    flags = "--map", map_file, "--base-frame", "base", "--publish-tf", "--out", tmp_path / "out"
    status, rows, poses = replay(messages, *SCANS, *flags, "--jobs", jobs)
    assert (status, list(poses)) == (0, [1, 2])
    assert_near(poses[1], base_at(0.3))
    assert_near(poses[2], base_at(3.5))
    assert (rows[0]["frame_id"], rows[0]["child_frame_id"], rows[2]["x"]) == ("map", "base", "")
    written = contents(tmp_path / "out")
    # The third scan gives no pose, so the second one's transform is repeated.
    sent = zip(written["/tf"], (robot.MAP_ODOM, carried, carried), strict=True)
    for seconds, (message, truth) in enumerate(sent, start=1):
        (link,) = message.transforms
        assert (link.header.stamp.sec, link.header.stamp.nanosec) == (seconds, 500_000_000)
        assert (link.header.frame_id, link.child_frame_id) == ("map", "odom")
        assert_near(matrix_in(link.transform), truth)
    first, *_, matched = (
        status
        for status in written["/localizer/certificate"][0].status
        if "better" not in status.name
    )
    assert matched.name == "localizer: matched pose"
    assert "speaks of the matched pose" in first.message
    position = [float(pair.value) for pair in matched.values if pair.key in "xyz"]
    apart = np.linalg.norm(position - poses[1][:3, 3])
    assert float(rows[0]["refined_metres"]) == pytest.approx(apart)
    assert apart > 0


def test_motions_are_chained_over_an_empty_scan_but_never_over_a_gap(replay, capsys):
    empty = shown_cloud(make, robot.header(make, 3, "lidar"), np.empty((0, 3)))
    scans = [robot.scan(make, 1, 0.0), robot.scan(make, 2, 0.1), empty, robot.scan(make, 4, 0.25)]
    scans += [robot.scan(make, 5, 0.0, seed=1), robot.scan(make, 6, 0.1, seed=1)]
    status, rows, poses = replay([*scans, robot.mounting(make)], *SCANS, "--base-frame", "base")
    assert (status, list(poses)) == (0, [1, 2, 4])
    assert_near(poses[4], np.linalg.inv(base_at(0.0)) @ base_at(0.25))
    assert [row["status"] for row in rows[:4]] == ["FIRST_SCAN", "OK", "REFUSED", "OK"]
    assert [row["since_sec"] for row in rows] == ["", "1", "2", "2", "4", "5"]
    assert [bool(row["x"]) for row in rows[4:]] == [False, True]
    assert "the trajectory ends at 4.000000000 s" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("odometry_at", "parent", "cause"),
    [(1, "world", "gives odom a second parent, beside world"), (7, "map", "does not cover")],
)
def test_a_withheld_transform_has_its_cause(replay, map_file, tmp_path, odometry_at, parent, cause):
    messages = [robot.scan(make, 1, 0.3), *robot.odometry_around(make, odometry_at, 0.3)]
    flags = "--map", map_file, "--publish-tf", "--out", tmp_path / "out"
    moving = [robot.links(make, (parent, "odom", np.eye(4)))]
    _, rows, poses = replay([*messages, robot.mounting(make)], *SCANS, *flags, moving=moving)
    assert_near(poses[1], robot.view(0.3)[1])
    assert cause in rows[0]["warnings"]
    assert "/tf" not in contents(tmp_path / "out")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--points /lidar --voxel-size"),
        (["--topic", "lidar"], "--points TOPIC"),
        (["--points", "lidar"], "voxel_size is not set"),
        (["--voxel-size", 1], "--voxel-size needs --points"),
        ([*SCANS, "--map", "absent.pcd"], "the map cannot be read"),
        ([*SCANS, "--base-frame", "base"], "no transform between 'lidar' and 'base'"),
        ([*SCANS, "--publish-tf"], "needs map_file"),
        (["--map", "office.yaml"], "no single topic of laser scans"),
        ([*SCANS, "--initial-pose", 1, -2, 0], "initial_pose needs tracking"),
        ([*SCANS, "--invert"], "invert is for matches"),
        ([*SCANS, "--jobs", 2], "--jobs needs --map"),
    ],
)
def test_bad_input_is_status_2_with_its_cause(replay, capsys, flags, cause):
    assert replay([robot.scan(make, 1, 0.0)], *flags)[0] == 2
    assert cause in capsys.readouterr().err


def test_equal_stamps_hide_no_gap(replay, tmp_path, capsys):
    views = (0.0, 0), (0.1, 0), (0.0, 1), (0.2, 0), (0.3, 0)
    replay([robot.scan(make, 0, *view) for view in views], *SCANS, "--no-certify")
    assert len(np.loadtxt(tmp_path / "out.tum")) == 2
    said = capsys.readouterr().err
    assert "the trajectory ends at" in said
    assert "1 stamps in the trajectory are no later" in said


@pytest.mark.parametrize("in_map", [False, True])
def test_two_lidars_on_one_topic_give_the_trajectory_of_one(replay, map_file, capsys, in_map):
    scans = [robot.scan(make, k, 0.1 * k) for k in range(3)]
    scans[1] = shown_cloud(make, robot.header(make, 1, "rear"), robot.view(0.1)[0] * (-1, -1, 1))
    _, _, poses = replay(scans, *SCANS, "--no-certify", *["--map", map_file] * in_map)
    start = np.eye(4) if in_map else np.linalg.inv(robot.view(0.0)[1])
    assert list(poses) == [0, 2]
    assert_near(poses[2], start @ robot.view(0.2)[1])
    assert "leaves out 1 poses of 'rear'" in capsys.readouterr().err


def test_the_ranges_apply_to_the_scans_and_not_to_the_map(replay, map_file, tmp_path):
    flags = "--map", map_file, "--min-range", 5, "--max-range", 14, "--out", tmp_path / "out"
    _, _, poses = replay([robot.scan(make, 1, 0.3)], *SCANS, "--no-certify", *flags)
    assert_near(poses[1], robot.view(0.3)[1])
    aligned = decode_points(contents(tmp_path / "out")["/localizer/aligned"][0])
    ranges = np.linalg.norm(aligned - poses[1][:3, 3], axis=1)
    assert (ranges.min(), ranges.max()) == pytest.approx((5, 14), abs=0.1)
    assert np.linalg.norm(aligned, axis=1).max() > 18


def test_scans_in_a_fixed_frame_are_not_taken_to_be_seen_from_its_origin(replay):
    def placed(k):
        points, pose = robot.view(0.2 * k)
        points = points @ pose[:3, :3].T + pose[:3, 3] + (30, 0, -1)
        return shown_cloud(make, robot.header(make, k, "odom"), points)

    _, rows, poses = replay([placed(0), placed(1)], *SCANS, "--no-certify")
    assert_near(poses[1], np.eye(4))
    assert "free space is unchecked" in rows[1]["warnings"]

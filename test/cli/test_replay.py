import csv
import subprocess
import sys

import numpy as np
import pytest
from recordings import cloud, contents, record, record_ros1, scene, write

from outlier_robust_estimation.cli import main


def replay(*arguments):
    return main(["replay", *map(str, arguments), "--noise-bound", "0.046", "--time-limit", "10"])


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_bag_becomes_a_bag_a_table_and_a_plot(tmp_path, capsys, storage):
    bag, out, table, plot = (tmp_path / name for name in ("in", "out", "out.csv", "out.png"))
    record(bag, 4, storage)
    outputs = ["--out", out, "--storage", storage, "--csv", table, "--plot", plot, "--publish-tf"]
    assert replay(bag, *outputs) == 0
    printed = capsys.readouterr()
    assert "4 with a pose, 4 of them certified" in printed.out
    assert printed.err == ""
    written = contents(out)
    assert [len(messages) for messages in written.values()] == [4] * 5
    for index, (row, pose) in enumerate(zip(rows(table), written["/estimator/pose"], strict=True)):
        position = [float(row[axis]) for axis in "xyz"]
        np.testing.assert_allclose(position, scene(index).poses[0].translation, atol=0.03)
        assert position[0] == pose.pose.position.x
        assert int(row["stamp_sec"]) == pose.header.stamp.sec == 100 + index
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_replay_needs_no_ros(tmp_path):
    script = (
        "import sys; sys.modules.update(rclpy=None, std_msgs=None, sensor_msgs=None);"
        "from outlier_robust_estimation.cli import main; sys.exit(main())"
    )
    arguments = [
        "replay",
        record(tmp_path / "in", 1),
        "--out",
        tmp_path / "out",
        "--noise-bound=.05",
    ]
    subprocess.run([sys.executable, "-c", script, *arguments], check=True)
    assert len(contents(tmp_path / "out")["/estimator/pose"]) == 1


def test_paired_clouds_are_joined_by_stamp_and_an_orphan_is_refused(tmp_path):
    sources = [
        ("/source_points", cloud(i, "map", target=scene(i).problem.source)) for i in range(3)
    ]
    targets = [("/target_points", cloud(i, target=scene(i).problem.target)) for i in (2, 0)]
    assert replay(write(tmp_path / "in", sources + targets), "--csv", tmp_path / "out.csv") == 0
    found = {row["stamp_sec"]: row for row in rows(tmp_path / "out.csv")}
    assert [found[stamp]["status"] for stamp in ("100", "101", "102")] == ["OK", "REFUSED", "OK"]
    assert found["100"]["child_frame_id"] == "map"
    assert (found["101"]["x"], "no partner" in found["101"]["message"]) == ("", True)


@pytest.mark.parametrize("flag", ["--out", "--csv", "--plot"])
def test_nothing_is_overwritten_without_force(tmp_path, capsys, flag):
    def content():
        return [file.read_bytes() for file in (sorted(out.iterdir()) if out.is_dir() else [out])]

    out, second = tmp_path / "out", record(tmp_path / "second", 2)
    assert replay(record(tmp_path / "first", 1), flag, out) == 0
    before = content()
    assert replay(second, flag, out) == 2
    assert "--force" in capsys.readouterr().err
    assert content() == before
    assert replay(second, flag, out, "--force") == 0
    assert content() != before


def test_force_spares_the_input_and_folders_that_are_not_just_bags(tmp_path):
    bag, other = record(tmp_path / "in", 1), record(tmp_path / "other", 1)
    (other / "notes.txt").write_text("mine")
    for flag, path in [
        ("--out", bag),
        ("--out", tmp_path),
        ("--out", other),
        ("--csv", bag / "in.mcap"),
    ]:
        assert replay(bag, flag, path, "--force") == 2
    assert len(contents(bag)["/robot/correspondences"]) == 1
    assert (other / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("arguments", [[], ["--topic", "/absent"]])
def test_a_missing_topic_lists_those_there_are(tmp_path, capsys, arguments):
    bag = record(tmp_path / "in", 2, topic="/matches")
    assert replay(bag, *arguments) == 2
    assert "/matches (sensor_msgs/msg/PointCloud2, 2 messages)" in capsys.readouterr().err
    assert replay(bag, "--topic", "matches") == 0


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("metadata", [True, False])
def test_a_bag_that_is_cut_short_gives_what_could_be_read(tmp_path, capsys, storage, metadata):
    bag = record(tmp_path / "in", 40, storage)
    assert replay(bag, "--csv", tmp_path / "whole.csv", "--no-certify") == 0
    assert "cut short" not in capsys.readouterr().err
    (file,) = bag.glob("in.*")
    file.write_bytes(file.read_bytes()[: int(0.6 * file.stat().st_size)])
    if not metadata:
        (bag / "metadata.yaml").unlink()
    assert replay(bag, "--csv", tmp_path / "cut.csv", "--no-certify") == 0
    assert "cut short" in capsys.readouterr().err
    whole, cut = ([row["x"] for row in rows(tmp_path / name)] for name in ("whole.csv", "cut.csv"))
    assert 15 < len(cut) < 30
    assert cut == whole[: len(cut)]


def test_a_database_that_ends_within_its_last_page_gives_no_damaged_frame(tmp_path, capsys):
    file = record(tmp_path / "in", 10, "sqlite3") / "in.db3"
    file.write_bytes(file.read_bytes()[:-500])
    assert replay(file, "--no-certify") == 0
    printed = capsys.readouterr()
    assert "cut short" in printed.err
    assert "9 frames (9 OK)" in printed.out


@pytest.mark.parametrize("name", ["absent", "empty", "noise.mcap", "noise.db3", "noise.bag"])
def test_what_is_no_bag_is_bad_input(tmp_path, capsys, name):
    (tmp_path / "empty").mkdir()
    if name.startswith("noise"):
        (tmp_path / name).write_bytes(bytes(range(256)))
    assert replay(tmp_path / name) == 2
    assert name in capsys.readouterr().err


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "007", "TRUE"])
def test_text_from_a_bag_stays_text_in_a_spreadsheet(tmp_path, text):
    replay(record(tmp_path / "in", 1, frame_id=text), "--csv", tmp_path / "out.csv")
    assert rows(tmp_path / "out.csv")[0]["frame_id"] == f"'{text}"


def test_jobs_and_ros1_change_no_output(tmp_path):
    def outputs(bag, jobs):
        table, out = tmp_path / f"{jobs}.csv", tmp_path / f"out{jobs}"
        assert replay(bag, "--jobs", jobs, "--csv", table, "--out", out) == 0
        poses = [message.pose for message in contents(out)["/estimator/pose"]]
        return [row | {"solve_time_ms": ""} for row in rows(table)], poses

    alone = outputs(record(tmp_path / "in", 12), 1)
    assert len(alone[1]) == 12
    assert outputs(record_ros1(tmp_path / "in.bag", 12, "LZ4"), 2) == alone
    assert replay(tmp_path / "in", "--jobs", 0) == 2

"""What the release stored still opens whole, and today's output has all that it had."""

import json

import numpy as np
import pytest
from release_cases import JSON_RESULTS, LAYOUTS, NAVIGATION, PATIENT, REPLAY, UPRIGHT
from release_outputs import POSE, assert_bag_covers, assert_covers, contents, rows
from release_surface import STORED
from scipy.spatial.transform import Rotation

BAGS, RESULTS = STORED / "bags", STORED / "results"


@pytest.mark.parametrize("name", JSON_RESULTS)
def test_the_json_has_every_released_key_and_the_same_pose(robust_pose, name):
    status, text = robust_pose(*JSON_RESULTS[name], "--json")
    assert status == 0
    assert_covers(json.loads(text), json.loads((RESULTS / f"{name}.json").read_text()))


def test_the_json_of_an_upright_solve_has_every_released_key_and_the_same_pose(robust_pose):
    status, text = robust_pose(*UPRIGHT, "--json")
    assert status == 0
    assert_covers(now := json.loads(text), json.loads((NAVIGATION / "upright.json").read_text()))
    assert now["certificate"]["region"]


@pytest.mark.parametrize("bag", ["mcap", "mcap/mcap.mcap", "sqlite3", "sqlite3/sqlite3.db3"])
@pytest.mark.parametrize(
    "topics", ["", "--source-topic /source_points --target-topic /target_points"]
)
def test_a_released_bag_gives_every_row_and_column_of_the_csv(robust_pose, tmp_path, bag, topics):
    table = tmp_path / "replay.csv"
    assert robust_pose("replay", BAGS / bag, *REPLAY, *topics.split(), "--csv", table)[0] == 0
    for now, then in zip(rows(table), rows(RESULTS / "replay.csv"), strict=True):
        assert_covers(now, then)


@pytest.mark.parametrize(("storage", "suffix"), [("mcap", "mcap"), ("sqlite3", "db3")])
def test_a_bag_of_outputs_has_every_released_topic_and_key(robust_pose, tmp_path, storage, suffix):
    out = tmp_path / "outputs"
    assert robust_pose("replay", BAGS / "mcap", *REPLAY, "--out", out, "--storage", storage)[0] == 0
    assert list(out.glob(f"*.{suffix}"))
    assert_bag_covers(out, BAGS / "outputs")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_released_cloud_of_each_problem_gives_its_pose(robust_pose, tmp_path, layout):
    table = tmp_path / "replay.csv"
    flags = ["--topic", f"/{layout}", "--no-certify", *PATIENT, *LAYOUTS[layout], "--csv", table]
    assert robust_pose("replay", BAGS / "layouts", *flags)[0] == 0
    (row,) = rows(table)
    pose = [float(row[name]) for name in POSE]
    then = json.loads((RESULTS / f"{layout}.json").read_text())["pose"]
    assert_covers(pose[:3], then["translation"], "translation")
    assert_covers(Rotation.from_quat(pose[3:]).as_matrix(), then["rotation"], "rotation")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_problem_is_packed_into_its_released_fields(layout):
    messages = pytest.importorskip("std_msgs.msg")
    from outlier_robust_estimation.ros import pack_correspondences

    def columns(cloud):
        points = np.frombuffer(cloud.data, np.uint8).reshape(-1, cloud.point_step)
        return {
            (field.name, field.datatype): points[:, field.offset : field.offset + 8].tobytes()
            for field in cloud.fields
        }

    (then,) = contents(BAGS / "layouts")[f"/{layout}", "sensor_msgs/msg/PointCloud2"]
    with np.load(STORED / "matches" / f"{layout}.npz") as arrays:
        now = pack_correspondences(messages.Header(), **arrays)
    assert columns(then).items() <= columns(now).items()

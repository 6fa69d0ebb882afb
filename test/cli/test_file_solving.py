import json
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from outlier_robust_estimation.cli import main

RANDOM = np.random.default_rng(1)
TURN = Rotation.from_rotvec([0.5, -0.2, 0.9])
POINTS = RANDOM.uniform(-50, 50, (40, 3))
SEEN = TURN.apply(POINTS) + np.array([10, 5, 400])
PIXELS = 600 * SEEN[:, :2] / SEEN[:, 2:] + [320, 240]
CAMERA = "--problem absolute_pose --intrinsics 600 600 320 240 --noise-bound 3"


def solve(tmp_path, table, options):
    np.savetxt(tmp_path / "matches.txt", table)
    return main(["solve", str(tmp_path / "matches.txt"), "--no-certify", *options.split()])


@pytest.mark.parametrize(
    ("table", "options", "order"),
    [
        (np.c_[PIXELS, POINTS], CAMERA, "u v source_x source_y source_z"),
        (np.stack([POINTS, SEEN], axis=2).reshape(40, 6), "--noise-bound 1", "source_x x source_y"),
    ],
)
def test_an_order_that_fits_far_better_is_named(tmp_path, capsys, table, options, order):
    assert solve(tmp_path, table, f"{options} --json") == 1
    result = json.loads(capsys.readouterr().out)
    assert result["pose"] is None
    assert f"far better as {order}" in result["reason"]


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (np.c_[:40, POINTS, PIXELS], CAMERA, "far better as id source_x source_y source_z u v"),
        (np.c_[:40, POINTS, SEEN], "--noise-bound 1", "looks like an id"),
        (np.c_[:40, :40], "--noise-bound 1", "pairs of indices"),
    ],
)
def test_a_layout_that_cannot_be_read_is_named(tmp_path, capsys, table, options, cause):
    assert solve(tmp_path, table, options) == 2
    assert cause in capsys.readouterr().err


def test_the_right_order_keeps_its_pose_when_another_fits_as_well(tmp_path):
    # With no motion, the interleaved reading is a rotation too.
    assert solve(tmp_path, np.c_[POINTS, POINTS], "--noise-bound 1") == 0


def test_the_printed_pose_holds_on_map_coordinates(tmp_path, capsys):
    source = POINTS + np.array([4e5, 6e6, 100])
    assert solve(tmp_path, np.c_[source, SEEN], "--noise-bound 0.01") == 0
    numbers = re.findall(r"-?\d+\.\d+", capsys.readouterr().out.split("  rotation")[1])
    pose = np.array(numbers[:12], float).reshape(4, 3)
    assert np.abs(source @ pose[:3].T + pose[3] - SEEN).max() < 1e-4


def test_the_library_takes_opencv_shapes():
    matrix = [[600, 0, 320], [0, 600, 240], [0, 0, 1]]
    plain = ore.AbsolutePose.from_pixels(POINTS, PIXELS, matrix, 3)
    nested = ore.AbsolutePose.from_pixels(POINTS[:, None], PIXELS[:, None], matrix, 3)
    np.testing.assert_array_equal([nested.source, nested.target], [plain.source, plain.target])

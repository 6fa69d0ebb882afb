import json
import math

import numpy as np
import pytest
from matplotlib.image import imread

from outlier_robust_estimation.cli import main
from outlier_robust_estimation.core.pose import rotation_error_degrees
from outlier_robust_estimation.formats.points.point_file import (
    read_cloud,
    read_points,
    write_points,
)
from outlier_robust_estimation.plots.drawing import colour
from outlier_robust_estimation.scenes.yard import ROAD_RADIUS, VOXEL_SIZE, Yard

UTM = np.array([500_000.0, 5_400_000.0, 100.0])
COMMAND = ["register", "scan.pcd", "map.ply", "--voxel-size", str(VOXEL_SIZE), "--no-certify"]


@pytest.fixture(scope="module")
def scene():
    yard = Yard()
    return *yard.scan(ROAD_RADIUS, 0.0, 1.0), yard.scan(ROAD_RADIUS, 2.0, 0.0)


@pytest.fixture
def truth(scene, tmp_path, monkeypatch):
    """Writes a scan that starts with two missing returns, and a second in map coordinates."""
    monkeypatch.chdir(tmp_path)
    points, pose, (others, theirs) = scene
    write_points("scan.pcd", np.vstack([[0, 0, 0], [np.nan] * 3, points]))
    write_points("map.ply", others @ theirs.rotation.T + theirs.translation + UTM)
    return pose.rotation, pose.translation + UTM


def test_two_files_give_the_pose_the_moved_cloud_and_a_picture(truth, scene, capsys):
    assert main([*COMMAND, "--json", "--output", "moved.pcd", "--plot", "both.png"]) == 0
    document = json.loads(capsys.readouterr().out)
    pose, verification = document["pose"], document["verification"]
    assert rotation_error_degrees(np.array(pose["rotation"]), truth[0]) < 0.5
    assert math.dist(pose["translation"], truth[1]) < 0.1
    apart = math.dist(pose["translation"], verification["certified_pose"]["translation"])
    assert verification["metres"] == pytest.approx(apart)
    moved = read_points("moved.pcd")
    assert np.isnan(moved[:2]).all()
    expected = scene[0] @ np.transpose(pose["rotation"]) + pose["translation"]
    np.testing.assert_allclose(moved[2:], expected, rtol=0, atol=1e-4)
    for half in np.array_split(imread("both.png")[..., :3], 2, axis=1):
        for tint in (colour(1), colour(2)):
            assert np.count_nonzero(np.abs(half - tint).max(axis=2) < 0.05) > 500


@pytest.mark.parametrize(("z", "status", "said"), [("1", 0, "upright"), ("-1", 1, "upside down")])
def test_up_reaches_the_search(truth, capsys, z, status, said):
    source_up = [f"{x:.6f}" for x in truth[0][2]]
    assert main([*COMMAND, "--source-up", *source_up, "--target-up", "0", "0", z]) == status
    assert said in capsys.readouterr().out


def test_the_text_says_which_pose_the_certificate_speaks_of(truth, capsys):
    assert main(COMMAND) == 0
    text = capsys.readouterr().out
    assert "the certificate speaks of the matches' pose" in text
    rows = [line.split()[1:] for line in text.splitlines() if line.startswith("  translation")]
    assert math.dist(map(float, rows[0]), truth[1]) < 0.1
    assert rows[-1] != rows[0]


@pytest.mark.parametrize(("count", "cause"), [(0, "is empty"), (5, "5 usable points")])
def test_with_no_pose_there_is_a_cause_and_no_cloud(truth, tmp_path, capsys, count, cause):
    write_points("scan.pcd", np.ones((count, 3)))
    assert main([*COMMAND, "--output", "moved.pcd", "--plot", "both.png"]) == 1
    printed = capsys.readouterr()
    assert cause in printed.out
    assert "moved.pcd was not written" in printed.err
    assert not (tmp_path / "moved.pcd").exists()
    assert (tmp_path / "both.png").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--output scan.pcd --force", "overlaps the input"),
        ("--plot map.ply --force", "overlaps the input"),
        ("--output link.ply --force", "link to an input"),
        ("--output old.pcd", "exists already"),
        ("--output moved.las", "must end in"),
        ("--output absent/moved.pcd", "no folder"),
        ("--voxel-size nan", "--voxel-size must be positive"),
        ("--source-viewpoint 1 2", "must be three numbers, or none"),
        ("--min-range 9 --max-range 3", "must be below max_range"),
        ("--noise-bound -1", "noise_bound must be"),
        ("", "scan.pcd: the file is cut short"),
    ],
)
def test_bad_arguments_are_refused_before_a_cloud_is_read(truth, tmp_path, capsys, flags, cause):
    (tmp_path / "scan.pcd").write_bytes((tmp_path / "scan.pcd").read_bytes()[:-1])
    (tmp_path / "link.ply").hardlink_to("map.ply")
    (tmp_path / "old.pcd").touch()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main([*COMMAND, *flags.split()]) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_running_out_of_memory_is_an_error_and_no_traceback(truth, monkeypatch, capsys):
    monkeypatch.setattr(
        "outlier_robust_estimation.cli.register.read_cloud", lambda *_: np.empty((2**55, 3))
    )
    assert main(COMMAND) == 2
    assert "not enough memory" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["a.pcd", "a.ply", "a.npy", "a.xyz", "a.csv", "a.bin", "rgb.ply"])
def test_solve_on_a_raw_scan_points_to_register(tmp_path, capsys, name):
    points, path = np.random.default_rng(0).random((60, 4)), tmp_path / name
    if name == "a.bin":
        points.astype("<f4").tofile(path)
    elif name == "rgb.ply":
        fields = "".join(f"property float {x}\n" for x in ("x", "y", "z", "red", "green", "blue"))
        header = f"ply\nformat ascii 1.0\nelement vertex 40\n{fields}end_header"
        np.savetxt(path, points.reshape(40, 6), header=header, comments="")
    else:
        write_points(path, points[:, :3])
    assert main(["solve", str(path), "--noise-bound", "0.1"]) == 2
    assert "robust-pose register" in capsys.readouterr().err


def test_a_cad_part_is_laid_onto_points_of_its_surface(tmp_path, capsys):
    trimesh, random = pytest.importorskip("trimesh"), np.random.default_rng(0)
    blocks = [trimesh.creation.box(random.uniform(0.02, 0.06, 3)) for _ in range(9)]
    for block in blocks:
        block.apply_translation(random.uniform(-0.06, 0.06, 3))
    (part := trimesh.util.concatenate(blocks)).export(tmp_path / "part.stl")
    np.save(tmp_path / "seen.npy", part.sample(40_000)[:, [1, 2, 0]] + (0.1, 0, 2))
    files = [str(tmp_path / name) for name in ("part.stl", "seen.npy")]
    assert main(["register", *files, "--voxel-size", "0.003", "--no-certify", "--json"]) == 0
    pose = json.loads(capsys.readouterr().out)["pose"]
    assert pose["translation"] == pytest.approx([0.1, 0, 2], abs=1e-3)


def test_a_viewpoint_comes_from_a_flag_or_a_file_and_moves_with_the_cloud(truth, scene, capsys):
    assert main([*COMMAND, "--output", "moved.pcd"]) == 0
    np.testing.assert_allclose(read_cloud("moved.pcd").viewpoint, truth[1], rtol=0, atol=0.1)
    again = ["register", "moved.pcd", *COMMAND[2:], "--json"]
    sensor = ["--target-viewpoint", *map(str, UTM + scene[2][1].translation)]
    found = []
    for flags in (
        [],
        ["--max-range", "9"],
        ["--source-viewpoint", "none"],
        ["--source-viewpoint", "none", *sensor],
    ):
        capsys.readouterr()
        assert main([*again, *flags]) == 0
        found.append(json.loads(capsys.readouterr().out))
    assert [bool(each["warnings"]) for each in found] == [False, False, True, False]
    assert found[1]["correspondences"] < 0.8 * found[0]["correspondences"]

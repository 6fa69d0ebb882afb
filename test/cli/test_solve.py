import json
from dataclasses import asdict

import numpy as np
import pytest
from model_inputs import INTRINSICS, LAYOUTS, given

import outlier_robust_estimation as ore
from outlier_robust_estimation import model_scenes, scenes
from outlier_robust_estimation.cli import main


def saved(tmp_path, problem):
    path = tmp_path / "matches.csv"
    np.savetxt(path, np.hstack([problem.source, problem.target]), delimiter=",")
    return ["solve", str(path), "--time-limit", "60"]


def test_the_json_mirrors_the_result(tmp_path, capsys):
    problem = scenes.registration(60, 0.5).problem
    assert main([*saved(tmp_path, problem), "--noise-bound", "0.046", "--json"]) == 0
    document, result = json.loads(capsys.readouterr().out), ore.solve(problem, time_limit=60)
    assert document.keys() == {"format_version", "problem", "pose", *vars(result)}
    assert (document["format_version"], document["status"]) == (1, "OK")
    assert document["certificate"] == asdict(result.certificate) | {"gap": result.certificate.gap}
    for name in ("rotation", "translation", "inliers", "covariance"):
        assert document["pose"][name] == getattr(result.pose, name).tolist()


@pytest.mark.parametrize("solver", ["tls", "mc", "lts", "slide"])
@pytest.mark.parametrize("engine", ["search", "sdp", "clarabel"])
def test_every_solver_and_engine_can_be_selected(tmp_path, capsys, solver, engine):
    command = saved(tmp_path, scenes.rotation_search(5, 0.0).problem)
    options = f"--problem rotation_search --solver {solver} --engine {engine} --inlier-rate 0.8"
    assert main([*command, *options.split(), "--noise-bound", "0.046"]) == 0
    assert f"{solver} by {engine}" in capsys.readouterr().out


@pytest.mark.parametrize(("problem", "layout"), LAYOUTS)
def test_every_model_reads_from_named_arrays_and_from_bare_columns(
    tmp_path, capsys, problem, layout
):
    matches = given(problem, layout)
    np.savez(tmp_path / "matches.npz", **matches.arrays)
    blocks = [
        np.hstack(a) if k == "shapes" else a.reshape(60, -1) for k, a in matches.arrays.items()
    ]
    np.savetxt(tmp_path / "matches.txt", np.hstack(blocks))
    options = f"--problem {problem} --noise-bound {matches.noise_bound} --no-certify --json"
    options += " --time-limit 60 --intrinsics " + " ".join(map(str, INTRINSICS))
    for name in ("matches.npz", "matches.txt"):
        assert main(["solve", str(tmp_path / name), *options.split()]) == 0
        pose = json.loads(capsys.readouterr().out)["pose"]
        matches.assert_found(pose["rotation"], pose["translation"])


def test_a_camera_region_confines_the_pose_and_the_certificate(tmp_path, capsys):
    scene = model_scenes.absolute_pose(20, 0.2)
    truth = scene.poses[0]
    camera = -truth.rotation.T @ truth.translation
    options = f"--problem absolute_pose --noise-bound {scene.problem.noise_bound[0]} --json"
    command = [*saved(tmp_path, scene.problem), *options.split(), "--camera-region"]
    assert main([*command, *map(str, camera), "0.5"]) == 0
    assert "0.5" in json.loads(capsys.readouterr().out)["certificate"]["region"]
    assert main([*command, *map(str, camera + 100), "0.5", "--no-certify"]) == 1
    assert main([*command, "1", "2", "3", "0"]) == 2
    assert "camera_region must be" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["solve", "contracts"])
def test_up_is_used_and_a_wrong_or_lone_one_is_named(tmp_path, capsys, command):
    problem, (truth,), _ = scenes.registration(60, 0.3)
    words = [command, *saved(tmp_path, problem)[1:], "--noise-bound", "0.046", "--json"]
    words += ["--source-up", "0", "0", "9.81"]
    for sign, status, said in ((1, 0, "upright poses alone"), (-1, 1, "upside down")):
        assert main([*words, "--target-up", *map(str, sign * truth.rotation[:, 2])]) == status
        assert said in capsys.readouterr().out
    assert main(words) == 2
    assert "set both, or neither" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--engine sdp", "cannot use up"),
        ("--problem rotation_search", "are for registration"),
        ("--target-up 0 nan 1", "target_up must be a direction"),
    ],
)
def test_up_is_refused_before_the_file_is_read(capsys, flags, said):
    assert main(["solve", "absent.csv", "--source-up", "0", "0", "1", *flags.split()]) == 2
    assert said in capsys.readouterr().err


def test_no_pose_is_status_1_and_is_still_drawn(tmp_path, capsys):
    command, plot = saved(tmp_path, scenes.registration(20, 1.0).problem), tmp_path / "plot.png"
    command += ["--noise-bound", "0.046", "--json", "--plot", str(plot)]
    assert main(command) == 1
    assert json.loads(capsys.readouterr().out)["pose"] is None
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert main(command) == 2
    assert "--force" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "--noise-bound is needed"),
        ("--noise-bound=-1", "noise_bound must be a positive number"),
        ("--noise-bound 1 --solver slide", "inlier_rate is needed"),
    ],
)
def test_bad_input_is_status_2_with_its_cause(tmp_path, capsys, options, cause):
    assert main([*saved(tmp_path, scenes.registration(9, 0.0).problem), *options.split()]) == 2
    assert cause in capsys.readouterr().err


def test_a_file_may_hold_its_own_noise_bound(tmp_path, capsys):
    problem, path = scenes.registration(60, 0.0).problem, tmp_path / "matches.npz"
    for bound, inliers in ((0.046, 60), (np.repeat([0.046, 1e-9], [45, 15]), 45)):
        np.savez(path, source=problem.source, target=problem.target, noise_bound=bound)
        assert main(["solve", str(path), "--no-certify"]) == 0
        assert f"pose 1: {inliers} inliers" in capsys.readouterr().out

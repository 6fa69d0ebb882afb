"""Python programs written against the release keep working."""

import json
from dataclasses import replace

import numpy as np
import pytest
from release_cases import LOCALIZER
from release_surface import STORED, describe, resolve

import outlier_robust_estimation as ore

# The later release lists only what it added or extended.
RELEASES = [json.loads((folder / "names.json").read_text()) for folder in (STORED, LOCALIZER)]
NAMES = [entry for names in RELEASES for entry in names.items()]
ARRAYS = {
    ("Registration", "registration"): ("source", "target"),
    ("RotationSearch", "rotation_search"): ("source", "target"),
    ("AbsolutePose", "absolute_pose"): ("source", "target"),
    ("PointToPlane", "point_to_plane"): ("source", "target", "normals"),
    ("RotationAveraging", "rotation_averaging"): ("rotations",),
    ("CategoryPose", "category_pose"): ("shapes", "target"),
}


@pytest.mark.parametrize(("path", "then"), NAMES, ids=[path for path, _ in NAMES])
def test_a_released_name_takes_what_it_took_and_has_what_it_had(path, then):
    if path.startswith("ros:"):
        pytest.importorskip("rclpy")
    now = describe(resolve(path))
    if "members" in then:
        assert then["members"].items() <= now["members"].items()
    elif "value" in then:
        assert now == then
    else:
        assert now["positional"][: len(then["positional"])] == then["positional"]
        assert set(then["named"]) <= set(now["named"])
        assert then["defaults"].items() <= now["defaults"].items()
        added = {*now["positional"], *now["named"]} - {*then["named"], "*", "**"}
        assert added <= set(now["defaults"]), "a new argument needs a default"
        assert set(then.get("fields", ())) <= set(now.get("fields", ()))
        if "tuple" in then:
            assert now.get("tuple") == then["tuple"]


@pytest.mark.parametrize("module", ["", "contracts", "scans", "scenes"])
def test_a_star_import_gives_every_released_export(module):
    exports = {
        path.split(":")[1] for path, _ in NAMES if path.startswith(f"{module}:") and "." not in path
    }
    assert exports and exports <= set(resolve(f"{module}:__all__"))


def test_contracts_and_scans_are_exported():
    assert {"contracts", "scans"} <= set(ore.__all__)
    assert ore.scans.Scan is resolve("scans:Scan")
    assert ore.contracts.a_posteriori_bound is resolve("contracts:a_posteriori_bound")


@pytest.mark.parametrize(("model", "name"), ARRAYS)
def test_a_scene_and_its_problem_keep_their_attributes(model, name):
    module = "scenes" if model in ("Registration", "RotationSearch") else "model_scenes"
    scene = resolve(f"{module}:{name}")(20, outlier_rate=0.25)
    problem, truth = scene.problem, scene.poses[0]
    assert isinstance(problem, getattr(ore, model))
    assert (problem.name, len(problem), problem.finite.sum()) == (name, 20, 20)
    assert (truth.rotation.shape, truth.translation.shape) == ((3, 3), (3,))
    assert np.sum(scene.labels == -1) == 5

    arrays = {array: getattr(problem, array) for array in ARRAYS[model, name]}
    again = getattr(ore, model)(**arrays, noise_bound=problem.noise_bound)
    assert np.all(again.squared_residuals(truth)[scene.labels == 0] <= 1)


def test_the_calls_of_the_released_example_draw_a_picture(tmp_path):
    problem = resolve("moving_objects:moving_objects")(seconds=0.0).problem
    result = ore.solve(problem, "slide", inlier_rate=0.1, time_limit=10)
    assert len(result.hypotheses) == 3
    first = replace(result, hypotheses=result.hypotheses[:1])
    drawing = resolve("plots.drawing:draw")(resolve("stream.outcome:Solved")(problem, first))
    resolve("plots.scene:save_scenes")(tmp_path / "scene.png", [drawing])
    assert (tmp_path / "scene.png").read_bytes().startswith(b"\x89PNG")


def test_the_released_calls_on_scans_give_their_results():
    yard = resolve("scenes.yard:Yard")()
    source, target, shares = yard.scan(7, 4, 2.0)[0], yard.scan(8, 0, 0.0)[0], []
    described = ore.scans.Scan(target, 0.3, "map", shares.append)
    result = ore.register(source, described, voxel_size=0.3, noise_bound=0.6, certify=False)
    assert result.pose.translation == pytest.approx([-1, 4, 0], abs=0.05)
    assert isinstance(result.verification.certified_pose, ore.Hypothesis)
    assert isinstance(ore.scans.match(source, described, 0.3), ore.Registration)
    assert shares[-1] == 1

"""Python programs written against the release keep working."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from release_cases import HALL, LOCALIZER, NAVIGATION
from release_surface import STORED, describe, resolve
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore

# A later release lists only what it added or extended.
FOLDERS = STORED, LOCALIZER, NAVIGATION
RELEASES = [json.loads((folder / "names.json").read_text()) for folder in FOLDERS]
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


@pytest.mark.parametrize("module", ["", "contracts", "scans", "scenes", "graphs", "planar"])
def test_a_star_import_gives_every_released_export(module):
    exports = {
        path.split(":")[1] for path, _ in NAMES if path.startswith(f"{module}:") and "." not in path
    }
    assert exports and exports <= set(resolve(f"{module}:__all__"))


def test_the_released_subpackages_are_exported():
    assert {"contracts", "scans", "graphs", "planar"} <= set(ore.__all__)
    assert ore.graphs.solve is resolve("graphs:solve")
    assert ore.planar.Plan is resolve("planar:Plan")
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


def test_register_takes_up_and_a_guess_of_either_kind():
    yard = resolve("scenes.yard:Yard")()
    source, target = yard.scan(7, 4, 2.0)[0], ore.scans.Scan(yard.scan(8, 0, 0.0)[0], 0.3)
    target.prepare()
    upright = ore.register(source, target, 0.3, up=((0, 0, 1), (0, 0, 1)), certify=False)
    assert upright.pose.translation == pytest.approx([-1, 4, 0], abs=0.05)
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = upright.pose.rotation, (-0.8, 4.1, 0)
    for guess in (upright.pose, matrix):
        result = ore.register(source, target, 0.3, guess=guess, min_range=0.5, max_range=100)
        assert result.pose.translation == pytest.approx([-1, 4, 0], abs=0.05)
        assert result.certificate.stop_reason == "not_requested"


def test_the_released_calls_in_the_plane_give_their_results():
    floor = resolve("scenes.floor:Floor")()
    grid, scan = ore.planar.Occupancy(*floor.grid()), floor.scan(*HALL)
    found = ore.register(scan, grid, voxel_size=0.1).pose
    plan = ore.planar.Plan(grid, 0.1)
    for pose in (found, ore.register(scan, plan, 0.1, guess=found).pose):
        assert pose.translation == pytest.approx([*HALL[:2], 0], abs=0.03)
        assert (pose.rotation.shape, pose.covariance.shape) == ((3, 3), (6, 6))
    twins = ore.register(floor.scan(11.0, 1.2, 2.0), plan, 0.1)
    assert (twins.status, twins.pose, len(twins.hypotheses)) == ("AMBIGUOUS", None, 2)


def test_the_released_calls_on_graphs_give_their_results(tmp_path):
    edges, motions = [(0, 1), (1, 2), (2, 3), (0, 3), (0, 2)], np.tile(np.eye(3), (5, 1, 1))
    motions[:, 0, 2] = 1.0, 1.0, 1.0, 3.05, 0.0
    graph = ore.graphs.PoseGraph(edges, motions, information=400 * np.eye(3))
    assert (len(graph), graph.trusted.tolist()) == (5, [True, True, True, False, False])
    assert (graph.measurements.shape, graph.information.shape) == ((5, 3, 3), (5, 3, 3))
    result = ore.graphs.solve(graph)
    assert (result.status, result.certificate.certified) == ("OK", True)
    assert result.proved_wrong.tolist() == (~result.accepted).tolist() == [*[False] * 4, True]
    assert result.poses[:, 0, 2] == pytest.approx([0, 1, 2, 3], abs=0.05)
    resolve("plots.graphs:save_graph")(tmp_path / "graph.png", graph, result)
    assert (tmp_path / "graph.png").read_bytes().startswith(b"\x89PNG")


def test_a_graph_of_rotations_keeps_its_convention():
    truth = Rotation.from_rotvec([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]).as_matrix()
    edges = list(itertools.combinations(range(4), 2))
    graph = ore.graphs.RotationGraph(edges, [truth[i].T @ truth[j] for i, j in edges], 0.05)
    assert (graph.ids.tolist(), graph.rotations.shape) == ([0, 1, 2, 3], (6, 3, 3))
    assert not graph.trusted.any()
    np.testing.assert_allclose(ore.graphs.solve(graph).poses, truth, atol=1e-3)

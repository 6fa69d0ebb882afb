"""Maps that must not be OK, advice that must do no harm, and the poses that are in doubt."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from graph_oracle import motions
from matplotlib.image import imread
from scipy.spatial.transform import Rotation

from benchmarks import graph_status
from benchmarks.graph_cases import drive, noisy, views
from outlier_robust_estimation import graphs
from outlier_robust_estimation.graphs import PoseGraph, RotationGraph
from outlier_robust_estimation.plots.drawing import colour
from outlier_robust_estimation.plots.graphs import save_graph


def chained(steps):
    poses = [np.eye(steps.shape[1])]
    for step in steps:
        poses.append(poses[-1] @ step)
    return np.array(poses)


def between(poses, edges):
    edges = np.array(edges)
    return np.linalg.inv(poses[edges[:, 0]]) @ poses[edges[:, 1]]


def lidar_slam(seed, lap, loops):
    """Edges to the last four poses, all computed from one odometry, and right loop closures."""
    random, sigmas = np.random.default_rng(seed), np.repeat([0.02, 0.002], 3)
    steps = motions(np.tile([2.0, 0, 0, 0, 0, 2 * np.pi / lap], (lap + loops, 1)))
    drifting = noisy(steps, sigmas, random) @ motions(np.eye(6)[5] * 0.001)
    short = [(i, j) for j in range(len(steps) + 1) for i in range(max(j - 4, 0), j)]
    long = [(i, i + lap) for i in range(loops)]
    measured = (
        between(chained(drifting), short).round(6),
        noisy(between(chained(steps), long), sigmas, random),
    )
    return PoseGraph(short + long, np.concatenate(measured), np.eye(6))


@pytest.mark.parametrize(("seed", "lap", "loops"), [(0, 90, 25), (1, 200, 8), (2, 60, 60)])
def test_a_scale_is_offered_only_if_the_loops_survive_it(seed, lap, loops):
    graph = lidar_slam(seed, lap, loops)
    result = graphs.solve(graph)
    assert (result.status, result.accepted.all()) == ("OK", True), result.reason
    (warning,) = (each for each in result.warnings if "smaller than the stated" in each)
    if offer := re.search(r"try noise_scale (\S+)\.", warning):
        again = graphs.solve(graph, noise_scale=float(offer[1]))
        assert (again.status, again.accepted.all()) == ("OK", True)
    else:
        assert "Leave noise_scale as it is" in warning

    ruined = graphs.solve(graph, noise_scale=1e-3)
    assert ruined.accepted[-loops:].mean() <= 0.1
    assert ruined.status == "AMBIGUOUS"
    assert ruined.in_doubt[lap]


def ring(count, drift, *closures):
    """Its steps turn by `drift` more than a circle's, and its closures are (i, j, x, y, angle)."""
    rows = np.array(
        [*((k, k + 1, 1, 0, 2 * np.pi / count + drift) for k in range(count)), *closures]
    )
    return PoseGraph(rows[:, :2], motions(rows[:, 2:]), np.diag([400.0, 400.0, 2500.0]))


@pytest.mark.parametrize("drift", [0.0065, 0.008, 0.009])
def test_a_loop_that_nearly_pays_to_close_is_ambiguous(drift):
    result = graphs.solve(ring(150, drift, (0, 150, 0, 0, 0)))
    assert (result.status, result.accepted[-1]) == ("AMBIGUOUS", False)
    assert "It accepts the edge (0, 150)" in result.reason
    assert 0 < result.in_doubt.sum() < 151


def test_a_loop_that_is_far_from_closing_is_left_open():
    result = graphs.solve(ring(150, 0.016, (0, 150, 0, 0, 0)))
    assert (result.status, result.in_doubt.any()) == ("OK", False)


def test_adjacent_false_closures_do_not_confirm_each_other():
    edges = [*((k, k + 1) for k in range(80)), (20, 70), (21, 71), (22, 72)]
    sigmas, turn = np.array([0.1, 0.1, 0.05]), 2 * np.pi / 80
    true, bent = (chained(motions(np.tile([1, 0, x], (80, 1)))) for x in (turn, turn + 0.018))
    exact, folded = np.r_[between(true, edges[:80]), between(bent, edges[80:])], 0
    for seed in range(40):
        measured = noisy(exact, sigmas, np.random.default_rng(seed))
        result = graphs.solve(PoseGraph(edges, measured, np.diag(sigmas**-2)))
        if result.accepted[80:].any():
            folded += 1
            assert result.status != "OK" or result.warnings, seed
    assert folded > 30


def test_no_small_graph_is_ok_beside_a_cheaper_map():
    for seed in (341, 748, 895, 978, *range(20)):
        result = graphs.solve(graph := graph_status.small_graph(seed))
        assert result.status != "OK" or not graph_status.has_cheaper_rival(graph, result), seed


@pytest.mark.parametrize("seed", [41, 95, 369, 392, 10087, 10473, 10491, 10995, 20373])
def test_a_misleading_drive_is_right_or_not_ok(seed):
    graph, right = graph_status.generated_drive(seed)
    result = graphs.solve(graph, certify=False)
    assert result.status != "OK" or not graph_status.is_wrong(graph, right, result)


def test_the_cameras_that_are_far_off_are_the_ones_in_doubt(tmp_path):
    """Each of twelve further cameras has one right edge among wrong ones, or none."""
    case, random = views(120, 16, 0.2), np.random.default_rng(0)
    truth = np.r_[case.truth, Rotation.random(12, random_state=1).as_matrix()]
    edges = np.c_[np.repeat(np.arange(120, 132), 4), random.permutation(120)[:48]]
    rotations = Rotation.random(48, random_state=2).as_matrix()
    rotations[:24:4] = (truth[edges[:, 0]].transpose(0, 2, 1) @ truth[edges[:, 1]])[:24:4]
    graph = RotationGraph(
        np.r_[case.graph.edges, edges], np.r_[case.graph.rotations, rotations], 0.04
    )
    result = graphs.solve(graph)
    assert result.status == "AMBIGUOUS"
    assert np.array_equal(result.in_doubt, result.ids >= 120)

    def marked(shown):
        save_graph(tmp_path / "cameras.png", graph, shown)
        return (
            np.abs(imread(tmp_path / "cameras.png")[..., :3] - colour(6)).max(axis=2) < 0.01
        ).sum()

    assert marked(result) > 6 * marked(replace(result, in_doubt=result.ids < 0)) > 0


def test_only_the_smaller_part_is_in_doubt():
    graph = drive(40, revisits=0.0).graph
    kept = np.arange(39) != 9
    result = graphs.solve(PoseGraph(graph.edges[kept], graph.measurements[kept], np.eye(3), True))
    assert np.array_equal(result.in_doubt, result.ids < 10)


@pytest.mark.parametrize("turn_noise", [0.005, 0.01])
def test_the_convention_of_g2o_is_named_where_the_turns_point_to_it(turn_noise):
    graph = drive(500, dimension=3, noise=(0.01, turn_noise), revisits=0.9).graph
    stated = PoseGraph(graph.edges, graph.measurements, np.diag([1e4] * 3 + [4e4] * 3))
    stated.may_be_quaternion = True
    named = any("quaternion" in warning for warning in graphs.solve(stated).warnings)
    assert named == (turn_noise == 0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_group_of_cameras_that_fits_in_two_ways_is_in_doubt(seed):
    case = views(60, 14, 0.1, seed=seed)
    truth = np.r_[case.truth, Rotation.random(4, random_state=seed).as_matrix()]
    turned = np.r_[case.truth, Rotation.from_rotvec([0, 1.5, 0]).as_matrix() @ truth[60:]]
    right = [*itertools.combinations(range(60, 64), 2), (1, 60), (2, 61), (3, 62)]
    wrong = [(11, 61), (12, 62), (13, 63)]
    rotations = np.r_[case.graph.rotations, between(truth, right), between(turned, wrong)]
    result = graphs.solve(RotationGraph(np.r_[case.graph.edges, right, wrong], rotations, 0.04))
    assert result.status == "AMBIGUOUS"
    assert np.array_equal(result.in_doubt, result.ids >= 60)


@pytest.mark.parametrize(("lap", "drift"), [(60, 0.03), (16, 0.1)])
def test_a_run_of_closures_against_a_large_drift_is_not_dropped_in_silence(lap, drift):
    turn = 2 * np.pi / lap + drift
    steps = [(k, k + 1, 1, 0, turn) for k in range(lap + 8)]
    rows = np.array([*steps, *((k, k + lap, 0, 0, 0) for k in range(8))])
    result = graphs.solve(PoseGraph(rows[:, :2], motions(rows[:, 2:]), np.diag([400, 400, 1e4])))
    assert (result.status, result.accepted[-8:].any()) == ("AMBIGUOUS", False)

"""The map that is found, and its status."""

import re
import threading

import numpy as np
import pytest
from graph_oracle import motions

from benchmarks.graph_cases import DATA, Case, drive, real, views
from outlier_robust_estimation import graphs
from outlier_robust_estimation.graphs import PoseGraph
from outlier_robust_estimation.graphs.algebra import blocks

INFORMATION = np.diag([400.0, 400.0, 10_000.0])
needs_data = pytest.mark.skipif(not (DATA / "graphs").is_dir(), reason="set ORE_DATA")


def changed(graph, kept=slice(None), **fields):
    names = "edges", "measurements", "information", "trusted"
    return PoseGraph(**{name: getattr(graph, name)[kept] for name in names} | fields)


def assert_right(case, result, error, most_rejected=0.04):
    assert result.status == "OK", result.reason
    assert not (result.accepted & (case.labels == 0)).any()
    right = (case.labels == 1) & ~case.graph.trusted
    assert (right & ~result.accepted).sum() <= most_rejected * right.sum()
    assert case.error(result.poses) < error


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("share", "run"), [(0.0, 1), (0.5, 1), (0.9, 1), (0.5, 8)])
def test_false_closures_are_rejected_alone_and_in_groups(dimension, share, run):
    case = drive(600, share, dimension=dimension, run=run, seed=dimension + run)
    result = graphs.solve(case.graph)
    assert_right(case, result, 0.4)
    assert result.fit_certified
    assert not any("noise" in warning for warning in result.warnings)
    assert result.poses[0] == pytest.approx(np.eye(dimension + 1))


def test_stiff_odometry_proves_the_false_closures_wrong():
    case = drive(400, 0.7, noise=(0.003, 0.0002))
    result = graphs.solve(case.graph)
    assert result.proved_wrong[case.labels == 0].all()
    assert result.certificate.bound > 11.34 * np.count_nonzero(case.labels == 0)


def test_soft_odometry_is_not_certified_and_says_why():
    result = graphs.solve(drive(600, 0.5, noise=(0.1, 0.03)).graph)
    assert not result.certificate.certified
    assert "not certified: the trusted edges are too soft" in result.reason


def test_odometry_may_be_broken():
    case = drive(500, 0.3, revisits=0.9, seed=3)
    kept = ~np.isin(np.arange(len(case.graph)), [120, 250, 380])
    graph = changed(case.graph, kept)
    assert_right(case._replace(graph=graph, labels=case.labels[kept]), graphs.solve(graph), 0.4)


@pytest.mark.parametrize("dimension", [2, 3])
def test_scans_matched_in_pairs_need_no_odometry(dimension):
    random, freedoms = np.random.default_rng(dimension), 3 * dimension - 3
    truth, edges = (
        motions(random.normal(0, 3, (30, freedoms))),
        np.transpose(np.triu_indices(30, 1)),
    )
    edges = edges[random.random(len(edges)) < 0.6]
    right = random.random(len(edges)) < 0.6
    errors = random.normal(size=(len(edges), freedoms)) * np.where(right, 0.01, 2.0)[:, None]
    measured = np.linalg.inv(truth[edges[:, 0]]) @ truth[edges[:, 1]] @ motions(errors)
    graph = PoseGraph(edges, measured, 1e4 * np.eye(freedoms), trusted=False)
    assert_right(Case(graph, 1 * right, truth[:, :-1, -1]), graphs.solve(graph), 0.05)


def test_two_robots_with_the_keys_of_gtsam_get_one_map():
    case = drive(500, 0.3, seed=4)
    kept, ids = np.arange(len(case.graph)) != 249, np.arange(500, dtype=np.uint64)
    ids = np.where(ids < 250, ids + (ord("a") << 56), ids - 250 + (ord("b") << 56))
    graph = changed(case.graph, kept, edges=ids[case.graph.edges[kept]], trusted=None)
    result = graphs.solve(graph)
    assert np.array_equal(result.ids, ids)
    assert_right(case._replace(graph=graph, labels=case.labels[kept]), result, 0.4)


@pytest.mark.parametrize("local", [False, True])
def test_rotations_are_averaged_with_no_edge_trusted(local):
    case = views(100, 16, 0.3, local=local)
    assert_right(case, graphs.solve(case.graph), 3.0)


def test_a_graph_too_dense_to_factor_is_solved_by_iteration(monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_WORK", 1e4)
    case = views(60, 16, 0.2)
    result = graphs.solve(case.graph)
    assert_right(case, result, 3.0)
    assert not result.fit_certified


def test_the_order_of_the_edges_changes_nothing():
    graph = drive(400, 0.5, run=4).graph
    order = np.random.default_rng(0).permutation(len(graph))
    first, second = graphs.solve(graph), graphs.solve(changed(graph, order))
    assert np.array_equal(first.poses, second.poses)
    assert np.array_equal(first.accepted[order], second.accepted)
    assert np.array_equal(first.proved_wrong[order], second.proved_wrong)


def line(count, *closures, trusted=None):
    """Steps of 1 along x, and closures as (i, j, x, y, angle)."""
    rows = np.array([*((k, k + 1, 1, 0, 0) for k in range(count - 1)), *closures], float)
    return PoseGraph(rows[:, :2], motions(rows[:, 2:]), INFORMATION, trusted)


def test_parts_that_nothing_joins_are_degenerate():
    graph = changed(line(10), np.arange(9) != 4, trusted=True)
    result = graphs.solve(graph)
    assert result.status == "DEGENERATE"
    assert "2 parts" in result.reason
    assert result.poses[:, 0, 2] == pytest.approx([0, 1, 2, 3, 4] * 2)


def test_two_ways_to_join_two_parts_are_ambiguous_and_both_are_named():
    graph = changed(line(20, (2, 12, 0, 3, 0), (7, 17, 0, -3, 2)), np.arange(21) != 9, trusted=True)
    result = graphs.solve(changed(graph, trusted=np.arange(20) < 18))
    assert result.status == "AMBIGUOUS"
    assert "(2, 12)" in result.reason
    assert "(7, 17)" in result.reason


def test_a_lone_bridge_is_named():
    graph = changed(line(20, (2, 12, 0, 3, 0)), np.arange(20) != 9, trusted=np.arange(19) < 18)
    result = graphs.solve(graph)
    assert result.status == "OK"
    assert result.warnings == ("Nothing but the edge (2, 12) joins two parts of the map.",)


def test_a_long_run_that_alone_joins_two_robots_is_named():
    whole = line(100, *((k, k + 50, 0, 3, 0) for k in range(40)))
    result = graphs.solve(changed(whole, np.arange(139) != 49, trusted=np.arange(138) < 98))
    assert result.status == "OK"
    assert any("34 more joins two parts" in warning for warning in result.warnings)


def test_a_lone_closure_that_bends_the_map_is_named():
    result = graphs.solve(line(200, (0, 199, 198, 18, 0.2)))
    assert result.accepted.all()
    assert any("confirms the edge (0, 199)" in warning for warning in result.warnings)


def test_trusted_edges_that_contradict_each_other_give_no_map():
    result = graphs.solve(line(5, (0, 4, -20, 0, 0), trusted=True))
    assert result.status == "NO_CONSENSUS"
    assert "trust fewer edges" in result.reason


def test_a_contradiction_that_a_long_ring_shares_out_is_noticed():
    turn = 2 * np.pi / 200
    steps = motions(np.array([*[(1, 0, turn)] * 199, (1, 0, turn + 2.5)]))
    ring = PoseGraph([(k, (k + 1) % 200) for k in range(200)], steps, INFORMATION, True)
    assert graphs.solve(ring).status == "NO_CONSENSUS"


@pytest.mark.parametrize(("dimension", "backwards"), [(2, False), (2, True), (3, False)])
def test_a_slip_of_the_odometry_is_found_by_the_closures_that_it_rejects(dimension, backwards):
    graph = drive(600, 0.3, dimension=dimension, seed=1).graph
    edges, measured = graph.edges.copy(), graph.measurements.copy()
    measured[300] = measured[300] @ motions(1.5 * np.eye(3 * dimension - 3)[-1])
    if backwards:
        edges[::2], measured[::2] = edges[::2, ::-1], np.linalg.inv(measured[::2])
    result = graphs.solve(changed(graph, edges=edges, measurements=measured))
    assert result.status == "AMBIGUOUS"
    first, last = re.search(r"slipped between (\d+) and (\d+)", result.reason).groups()
    assert 250 < int(first) <= 300 < int(last) < 350


@pytest.mark.parametrize(
    ("count", "share", "options", "breaks"),
    [
        (150, 0.6, {"run": 5, "revisits": 0.1, "seed": 249}, [75]),
        (1000, 0.3, {"run": 5, "revisits": 0.1, "seed": 1071, "noise": (0.01, 0.001)}, [73, 752]),
        (400, 0.3, {"run": 25, "seed": 1142, "noise": (0.01, 0.001)}, [151, 242]),
        (
            400,
            0.3,
            {"run": 25, "revisits": 0.9, "seed": 2054, "noise": (0.01, 0.001)},
            [177, 254, 265, 341],
        ),
    ],
)
def test_a_false_run_across_a_break_does_not_confirm_itself(count, share, options, breaks):
    case = drive(count, share, dimension=3, **options)
    result = graphs.solve(changed(case.graph, ~np.isin(np.arange(len(case.graph)), breaks)))
    assert result.status != "OK" or case.error(result.poses) < 1.0


def test_overstated_noise_is_named_with_a_scale_that_mends_it():
    case = drive(600, 0.5, seed=5)
    graph = changed(case.graph, information=case.graph.information / 30**2)
    result = graphs.solve(graph)
    assert result.status != "OK" or case.error(result.poses) < 0.5
    (warning,) = (each for each in result.warnings if "smaller than the stated" in each)
    scale = float(warning.removesuffix(".").split()[-1])
    assert 1 / 30 < scale < 5 / 30
    assert_right(case, graphs.solve(graph, noise_scale=scale), 0.4)


@pytest.mark.parametrize("scale", [0.3, 0.1, 0.01])
def test_understated_noise_is_named(scale):
    result = graphs.solve(drive(600).graph, noise_scale=scale)
    assert any("raise noise_scale" in warning for warning in result.warnings)


def test_a_solve_that_is_cut_short_is_not_ok():
    graph, cancel = drive(600, 0.5).graph, threading.Event()
    cancel.set()
    for options, stop in (({"cancel": cancel}, "cancelled"), ({"time_limit": 1e-6}, "deadline")):
        result = graphs.solve(graph, **options)
        assert (result.status, result.certificate.stop_reason) == ("AMBIGUOUS", stop)
        assert np.isfinite(result.poses).all()


@needs_data
@pytest.mark.parametrize("name", ["kitti00_real", "kitti05_real", "kitti07_real"])
def test_real_wrong_closures_are_rejected_and_proved_wrong(name):
    case = real(name)
    result = graphs.solve(case.graph)
    assert_right(case, result, 3.0, most_rejected=0.1)
    assert result.proved_wrong[case.labels == 0].mean() >= 0.97
    assert result.fit_certified


@needs_data
@pytest.mark.parametrize("name", ["intel", "mit", "garage"])
def test_standard_graphs_reach_the_published_optimum(name):
    case = real(name)
    certificate = graphs.solve(changed(case.graph, trusted=True)).certificate
    assert certificate.certified
    assert certificate.objective == pytest.approx(case.objective, rel=1e-4)


@needs_data
@pytest.mark.parametrize("name", [("room_hotel3",), ("mit", "random_50"), ("mit", "grouped_50")])
def test_a_trap_gives_the_right_map_or_no_ok(name):
    case = real(*name)
    result = graphs.solve(case.graph)
    radius = np.sqrt(case.truth.var(axis=0).sum())
    assert result.status != "OK" or case.error(result.poses) < 0.1 * radius

"""The arguments of graphs and of their solver."""

import numpy as np
import pytest
from graph_oracle import Oracle, motions

from outlier_robust_estimation import graphs
from outlier_robust_estimation.graphs import PoseGraph, RotationGraph
from outlier_robust_estimation.graphs.arguments import MAX_POSES

EDGES, STEPS = [(0, 1), (1, 2), (0, 2)], motions(np.array([[1, 0, 0.1], [1, 0, 0], [2, 0.2, 0.1]]))
GOOD = {"edges": EDGES, "measurements": STEPS, "information": np.eye(3)}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"edges": []}, "edges is empty"),
        ({"edges": [(0, 1), (1,), (0, 2)]}, "rectangular"),
        ({"edges": np.transpose(EDGES)}, r"shape \(m, 2\)"),
        ({"edges": [(0, 1), (1, 2.5), (0, 2)]}, "whole numbers"),
        ({"edges": [(1, 1)] * 3}, "to itself"),
        ({"measurements": STEPS[:2]}, "measurements must have shape"),
        ({"measurements": STEPS.transpose(0, 2, 1)}, "edge 0 .* transposed"),
        ({"measurements": STEPS * [1, -1, 1]}, "reflection"),
        ({"measurements": STEPS * [2, 2, 1]}, "not orthonormal"),
        ({"measurements": STEPS * [[[1]], [[np.nan]], [[1]]]}, "edge 1 has NaN"),
        ({"information": np.eye(6)}, "information must have shape"),
        ({"information": np.diag([1, 1, 0])}, "rotation that is not symmetric and positive"),
        ({"information": np.triu(np.ones((3, 3)))}, "translation that is not symmetric"),
        ({"trusted": [0, 1]}, "trusted must be True, False"),
    ],
)
def test_a_bad_pose_graph_is_refused_with_the_cause(change, words):
    with pytest.raises(ValueError, match=words):
        PoseGraph(**GOOD | change)


@pytest.mark.parametrize("bound", [0.0, 5.0, np.nan, [0.1, 0.1]])
def test_a_bad_noise_bound_is_refused(bound):
    with pytest.raises(ValueError, match="noise_bound"):
        RotationGraph(EDGES, STEPS[:, :2, :2], bound)


@pytest.mark.parametrize("name", ["time_limit", "noise_scale", "tolerance"])
@pytest.mark.parametrize("value", [-1.0, np.nan, "1"])
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        graphs.solve(PoseGraph(**GOOD), **{name: value})


def test_too_many_poses_are_refused_before_anything_else_is_looked_at():
    with pytest.raises(ValueError, match="250,002 poses, and the limit is 250,000"):
        PoseGraph(np.arange(MAX_POSES + 2).reshape(-1, 2), None, None)


def test_neighbouring_ids_are_trusted_across_gaps_but_not_across_robots():
    edges = [(10, 0), (10, 20), (0, 20), (20, 1 << 56)]
    graph = PoseGraph(edges, STEPS[[0, 0, 0, 0]], np.eye(3))
    assert graph.trusted.tolist() == [True, True, False, False]


def test_a_list_may_hold_ids_of_all_64_bits():
    graph = PoseGraph([(0, 2**64 - 2), (2**64 - 2, 2**64 - 1)], STEPS[:2], np.eye(3))
    assert graph.ids.tolist() == [0, 2**64 - 2, 2**64 - 1]


def test_the_cost_is_the_documented_one_for_any_information_matrix():
    random = np.random.default_rng(0)
    roots = random.normal(size=(3, 6, 6))
    steps = motions(random.normal(size=(3, 6)))
    graph = PoseGraph(EDGES, steps, roots @ roots.transpose(0, 2, 1), True)
    result = graphs.solve(graph, noise_scale=2.0)
    assert 4 * result.certificate.objective == pytest.approx(Oracle(graph).cost(result.poses))


def test_a_repeated_closure_counts_once_and_so_cannot_outvote_the_odometry():
    rows = [0, 1, *[2] * 50]
    steps = np.r_[STEPS[:2], motions(np.array([[9.0, 0, 0]]))][rows]
    result = graphs.solve(PoseGraph(np.array(EDGES)[rows], steps, np.eye(3)))
    assert result.proved_wrong.tolist() == [False, False, *[True] * 50]
    assert "count once; this graph has 49" in result.warnings[0]


def test_an_edge_from_a_pose_to_itself_is_judged_and_named():
    steps = np.r_[STEPS, motions(np.array([[0.0, 0, 0], [9, 0, 0]]))]
    graph = PoseGraph([*EDGES, (1, 1), (2, 2)], steps, np.eye(3))
    result = graphs.solve(graph)
    assert result.accepted.tolist() == [True, True, True, True, False]
    assert result.certificate.objective == pytest.approx(Oracle(graph).cost(result.poses))
    assert "to itself" in result.warnings[0]

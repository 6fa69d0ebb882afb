"""Measured positions, as from GNSS, some of which are wrong."""

import itertools

import numpy as np
import pytest
from graph_oracle import Oracle, motions, small_graph
from scipy.optimize import least_squares

from benchmarks.graph_cases import drive
from outlier_robust_estimation import graphs
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.graphs import PoseGraph
from outlier_robust_estimation.graphs.algebra.fit import Fit
from outlier_robust_estimation.graphs.estimate import anchoring
from outlier_robust_estimation.graphs.estimate.maps import Map
from outlier_robust_estimation.graphs.proofs.duality import least_cost

UTM = np.array([500_000.0, 5_400_000.0, 300.0])


def with_positions(graph, *positions, kept=slice(None)):
    fields = graph.edges, graph.measurements, graph.information, graph.trusted
    return PoseGraph(*(field[kept] for field in fields), positions=positions)


def surveyed(dimension, seed=0, every=5, **options):
    """A drive in a turned and distant frame, and its positions to 0.5 m. A fifth are far off."""
    case, random = (
        drive(600, dimension=dimension, seed=seed, **options),
        np.random.default_rng(seed),
    )
    turn = motions(np.eye(3 * dimension - 3)[-1] * 2.5)[:-1, :-1]
    truth, ids = case.truth @ turn.T + UTM[:dimension], np.arange(0, 600, every)
    points = truth[ids] + random.normal(0, 0.5, (len(ids), dimension))
    wrong = random.random(len(ids)) < 0.2
    ways = random.normal(size=(wrong.sum(), 2))
    points[wrong, :2] += ways / np.hypot(*ways.T)[:, None] * random.uniform(8, 60, (len(ways), 1))
    points[np.flatnonzero(wrong)[0]] = 0.0
    return case, truth, ids, points, wrong


def error(result, truth):
    return np.linalg.norm(result.poses[:, : truth.shape[1], -1] - truth, axis=1).max()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    "options", [{"revisits": 0.0, "noise": (0.03, 0.02)}, {"false_share": 0.5}]
)
def test_the_map_lies_on_the_right_positions(dimension, options):
    case, truth, ids, points, wrong = surveyed(dimension, **options)
    result = graphs.solve(with_positions(case.graph, ids, points, 4 * np.eye(dimension)))
    assert result.status == "OK", result.reason
    assert error(result, truth) < 1.5
    assert not result.accepted_positions[wrong].any()
    assert result.accepted_positions[~wrong].mean() > 0.97
    assert not result.accepted[case.labels == 0].any()
    assert result.fit_certified
    assert "none of them can be proved wrong, and so does the proof of the fit" in result.reason


def test_a_position_may_have_a_poor_height_or_none():
    case, truth, ids, points, _ = surveyed(3, revisits=0.0)
    points[:, 2] += np.random.default_rng(1).normal(0, 10, len(ids))
    poor = graphs.solve(with_positions(case.graph, ids, points, np.diag([4, 4, 0.01])))
    none = graphs.solve(with_positions(case.graph, ids, points[:, :2], 4 * np.eye(2)))
    for result in (poor, none):
        assert result.status == "OK", result.reason
        assert error(result, truth[:, :2]) < 1.0
        assert not result.fit_certified
        assert "The fit has no proof" in result.reason


def test_positions_join_parts_that_no_edge_does():
    case, truth, ids, points, _ = surveyed(2, revisits=0.0)
    kept = np.arange(599) != 300
    result = graphs.solve(with_positions(case.graph, ids, points, 4 * np.eye(2), kept=kept))
    assert result.status == "OK", result.reason
    assert error(result, truth) < 1.0

    early = ids < 300
    half = graphs.solve(
        with_positions(case.graph, ids[early], points[early], 4 * np.eye(2), kept=kept)
    )
    assert half.status == "DEGENERATE"
    assert np.array_equal(half.in_doubt, half.ids > 300)


def test_positions_that_hold_no_heading_or_fit_no_map_are_not_ok():
    case, _, ids, points, wrong = surveyed(2)
    one = graphs.solve(with_positions(case.graph, ids[~wrong][:1], points[~wrong][:1], np.eye(2)))
    assert (one.status, "heading" in one.reason) == ("DEGENERATE", True)
    in_feet = graphs.solve(with_positions(case.graph, ids, points * 3.28, 4 * np.eye(2)))
    assert (in_feet.status, "fits only" in in_feet.reason) == ("AMBIGUOUS", True)


def test_the_order_and_repeats_of_positions_change_nothing():
    case, _, ids, points, _ = surveyed(2, every=20)
    order = np.random.default_rng(0).permutation(np.r_[np.arange(len(ids)), 3, 3])
    first, second = (
        graphs.solve(with_positions(case.graph, ids[rows], points[rows], np.eye(2)))
        for rows in (slice(None), order)
    )
    assert np.array_equal(first.poses, second.poses)
    assert np.array_equal(first.accepted_positions[order], second.accepted_positions)


@pytest.mark.parametrize(
    ("positions", "cause"),
    [
        (([0], [[0, 0]]), "three arrays"),
        (([99], [[0, 0]], np.eye(2)), "position 0 is of the id 99"),
        (([0, 1], [[0, 0], [np.nan, 0]], np.eye(2)), "position 1 has NaN"),
        (([0], [[0, 0, 0]], np.eye(3)), r"must have shape \(1, 2\)"),
        (([0], [[0, 0]], np.eye(3)), r"information must have shape \(2, 2\)"),
        (([0], [[0, 0]], -np.eye(2)), "position 0 has information on its point that is not"),
    ],
)
def test_bad_positions_are_named(positions, cause):
    with pytest.raises(ValueError, match=cause):
        with_positions(drive(10).graph, *positions)


def costs_of_every_subset(graph, starts):
    """By SciPy's least squares, with the closures first and then the positions."""
    oracle, (ids, points, information) = Oracle(graph), graph.positions
    size, roots = oracle.size, np.sqrt(np.einsum("kii->ki", information))
    doubted = np.r_[~graph.trusted, np.ones(len(ids), dtype=bool)]

    def errors(poses):
        missed = np.zeros((len(ids), size * (size + 1)))
        missed[:, :size] = (poses[ids, :size, size] - points) * roots
        return np.r_[oracle._errors(poses).reshape(len(graph), -1), missed]

    def fit(chosen, start):
        def residuals(step):
            return errors(start @ motions(step.reshape(len(start), -1)))[chosen].ravel()

        return 2 * least_squares(residuals, np.zeros(len(start) * (3 * size - 3)), max_nfev=15).cost

    costs = {}
    for subset in itertools.product((False, True), repeat=doubted.sum()):
        chosen = ~doubted
        chosen[doubted] = subset
        least = min(fit(chosen, start) for start in starts)
        costs[tuple(chosen)] = least + oracle.threshold * (~chosen).sum()
    squared = (errors(starts[0]) ** 2).sum(axis=1)
    return costs, np.where(doubted, np.minimum(squared, oracle.threshold), squared).sum()


def test_every_claim_holds_with_positions():
    proved_wrong = proved_fits = 0
    for seed in (0, 1, 2, 8, 12, 14, 18, 26):
        (graph, truth), random = small_graph(seed), np.random.default_rng(seed)
        kept, size = np.cumsum(~graph.trusted) <= 2, truth.shape[1] - 1
        ids, off = np.array([0, 1, 3]), random.choice([0.05, 0.2, 2.0], (3, 1))
        points = truth[ids, :size, size] + off * random.normal(size=(3, size))
        graph = with_positions(graph, ids, points, 100 * np.eye(size), kept=kept | graph.trusted)
        result = graphs.solve(graph)
        costs, own = costs_of_every_subset(graph, [result.poses])
        certificate, least = result.certificate, min(costs.values())
        assert certificate.objective == pytest.approx(own), seed
        assert certificate.bound <= least + 1e-9, seed
        assert not certificate.certified or own <= least * 1.001 + 1e-6, seed
        # A bound is cut off at the objective, so only a poor map can show one that is too high.
        assert graphs.solve(graph, time_limit=1e-9).certificate.bound <= least + 1e-9, seed
        for chosen, cost in costs.items():
            assert cost > least + 1e-6 or not (chosen[: len(graph)] & result.proved_wrong).any()
        fitted = costs[(*result.accepted, *result.accepted_positions)]
        assert not result.fit_certified or own <= fitted * 1.001 + 1e-6, seed
        proved_wrong += result.proved_wrong.sum()
        proved_fits += result.fit_certified
    assert proved_wrong > 2
    assert proved_fits > 4


def road(seed, dimension, bend, bias=0.0):
    """300 steps with soft odometry, and a position of every third pose."""
    random, freedoms = np.random.default_rng(seed), 3 * dimension - 3
    steps = np.zeros((299, freedoms))
    steps[:, 0], steps[:, -1] = 1.0, bend * np.sin(np.arange(299) / 25)
    truth = np.array(
        [*itertools.accumulate(motions(steps), np.matmul, initial=np.eye(dimension + 1))]
    )
    sigmas, ids = np.repeat([0.1, 0.02], [dimension, freedoms - dimension]), np.arange(0, 300, 3)
    steps[:, -1] += bias
    measured = motions(steps + random.normal(size=steps.shape) * sigmas)
    graph = PoseGraph([*itertools.pairwise(range(300))], measured, np.diag(sigmas**-2))
    places = truth[:, :-1, -1]
    return graph, places, ids, places[ids] + random.normal(0, 0.5, (100, dimension))


@pytest.mark.parametrize(("bias", "offset"), [(0.0, 25.0), (0.02, 0.0)])
def test_neither_multipath_nor_a_veering_odometry_bends_the_map(bias, offset):
    for seed in range(6):
        graph, truth, ids, points = road(seed, 2, 0.03, bias)
        points[20 + 8 * seed : 40 + 8 * seed, 1] += offset
        result = graphs.solve(with_positions(graph, ids, points, 4 * np.eye(2)), certify=False)
        assert result.status != "OK" or error(result, truth) < 5.0, seed
        assert offset or result.status == "OK", seed


def test_positions_that_half_agree_on_a_shifted_map_are_ambiguous():
    graph, _, ids, points = road(0, 2, 0.03)
    points[50:] += (400, 300)
    result = graphs.solve(with_positions(graph, ids[40:60], points[40:60], 4 * np.eye(2)))
    assert (result.status, result.in_doubt.all()) == ("AMBIGUOUS", True)


def test_a_straight_road_leaves_the_roll_free():
    graph, _, ids, points = road(0, 3, 0.0)
    result = graphs.solve(with_positions(graph, ids, points, 4 * np.eye(3)))
    assert (result.status, "hold the tilt" in result.reason) == ("DEGENERATE", True)


def test_the_proof_of_a_fit_gives_a_poor_height_no_more_than_its_weight():
    case, _, ids, points, wrong = surveyed(3, revisits=0.0)
    graph = with_positions(case.graph, ids[~wrong], points[~wrong], 4 * np.eye(3))
    forever = Budget(np.inf)
    network, fixes = graph.network, anchoring.fixes_of(graph.positions, graph.ids, 1.0)
    start = anchoring.laid_onto(Map(network, network.trusted, None, forever), fixes)
    best = Map(anchoring.anchored(network, fixes, start), *start, forever, exact=True)
    even, poor = (
        Fit(anchoring.anchored(network, fixes._replace(height=share * fixes.height)), best.active)
        for share in (1.0, 0.01)
    )
    assert least_cost(even, best.poses, 0.1) > poor.cost(best.poses)
    assert least_cost(poor, best.poses, 0.1) <= poor.cost(best.poses)

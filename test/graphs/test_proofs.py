"""What a graph's result claims, against trying each subset of the closures."""

import functools
import itertools
import threading

import numpy as np
import pytest
from graph_oracle import Oracle, motions, small_graph

from outlier_robust_estimation import graphs
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.graphs import solving
from outlier_robust_estimation.graphs.algebra.fit import Fit
from outlier_robust_estimation.graphs.algebra.network import Poses
from outlier_robust_estimation.graphs.estimate import search
from outlier_robust_estimation.graphs.proofs import chains, duality, elimination

SEEDS = range(60)
FOREVER = Budget(np.inf)


class After(threading.Event):
    """A deadline that falls at the same step on any machine."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    def is_set(self):
        self.looks -= 1
        return self.looks < 0


@functools.cache
def tried(seed):
    graph, truth = small_graph(seed)
    oracle = Oracle(graph)
    return oracle, *oracle.every_subset([truth, graphs.solve(graph).poses])


def false_claims(seed, **options):
    oracle, chosen, costs = tried(seed)
    result = graphs.solve(oracle.graph, **options)
    certificate, least = result.certificate, costs.min() + 1e-9
    fit = oracle.squared(result.poses)[result.accepted].sum()
    best_fit = costs[(chosen == result.accepted).all(axis=1)][0]
    best_fit -= oracle.threshold * (~result.accepted).sum()
    slack = 1e-3 * fit + 1e-6
    claims = {
        "objective": certificate.objective == pytest.approx(oracle.cost(result.poses)),
        "bound": certificate.bound <= least,
        "certified": not certificate.certified or certificate.objective <= least + slack,
        "wrong": not (chosen[costs <= least + 1e-6] & result.proved_wrong).any(),
        "rejected": not (result.proved_wrong & result.accepted).any(),
        "fit": not result.fit_certified or fit <= best_fit + slack,
    }
    return [name for name, holds in claims.items() if not holds]


def false_claims_from(seed, excess):
    """From a map that keeps no closure, whose cost is given as this much above the least."""
    oracle, chosen, costs = tried(seed)
    graph = oracle.graph
    network, least = graph.network, costs.min() + 1e-9
    known = (least + excess) * graph.cost_unit, 0.0
    proof = elimination.struck(
        network, chains.closures_of(network), network.trusted, known, FOREVER
    )
    accepted_by_an_optimum = chosen[costs <= least + 1e-6].any(axis=0)
    return (
        proof.bound > least * graph.cost_unit
        or (proof.wrong[graph.rows] & accepted_by_an_optimum).any()
    )


def test_every_claim_holds_at_every_deadline():
    for seed in SEEDS:
        whole = After(10**9)
        assert not false_claims(seed, cancel=whole), seed
        looks = 10**9 - whole.looks
        for look in {0, 1, looks // 3, looks // 2, *range(max(looks - 12, 0), looks, 2)}:
            assert not false_claims(seed, cancel=After(look)), (seed, look)
        assert not any(false_claims_from(seed, excess) for excess in (0.0, 0.1, 30.0)), seed


def test_the_small_graphs_give_each_claim_a_chance_to_be_false():
    results = [graphs.solve(small_graph(seed)[0]) for seed in SEEDS]
    assert sum(result.certificate.certified for result in results) > 20
    assert sum(result.proved_wrong.sum() for result in results) > 30
    assert sum(result.fit_certified for result in results) > 55
    assert any((~result.accepted & ~result.proved_wrong).any() for result in results)


def test_cycles_cost_no_less_than_their_bounds_and_not_much_more():
    shares = []
    for seed in SEEDS:
        oracle, chosen, costs = tried(seed)
        graph = oracle.graph
        fits = (costs - oracle.threshold * (~chosen).sum(axis=1)) * graph.cost_unit
        closures = np.flatnonzero(~graph.trusted)
        rows = graph.rows[closures]
        bounds = chains.pair_costs(chains.closures_of(graph.network), rows, rows)
        for (i, e), (j, f) in itertools.product(enumerate(closures), repeat=2):
            least = fits[chosen[:, e] & chosen[:, f]].min()
            assert bounds[i, j] <= least * (1 + 1e-9) + 1e-9, (seed, e, f)
            shares.append(bounds[i, j] / max(least, 1e-9))
    assert np.median(shares) > 0.7


def test_a_bound_that_is_too_high_is_caught(monkeypatch):
    # The best map would refute such a bound, so the search must be able to miss it.
    monkeypatch.setattr(search.Search, "improve", lambda _: None)
    monkeypatch.setattr(elimination, "pair_costs", lambda *given: 1.5 * chains.pair_costs(*given))
    assert any(false_claims(seed) for seed in SEEDS)
    assert any(false_claims_from(seed, 30.0) for seed in SEEDS)


def test_a_fit_that_is_claimed_too_soon_is_caught(monkeypatch):
    monkeypatch.setattr(solving, "least_cost", lambda fit, poses, _: fit.cost(poses))
    monkeypatch.setattr(Fit, "descend", lambda _, poses, *__: poses)
    assert any("fit" in false_claims(seed) for seed in SEEDS)


@pytest.mark.parametrize("size", [2, 3])
def test_a_twisted_loop_is_a_local_minimum_and_gets_no_proof(size):
    count, freedoms = 12, 3 * size - 3
    edges = [(k, (k + 1) % count) for k in range(count)]
    steps = motions(np.random.default_rng(0).normal(0, 0.01, (count, freedoms)))
    network = graphs.PoseGraph(edges, steps, 100 * np.eye(freedoms), True).network
    fit, bounds, costs = Fit(network, network.trusted), [], []
    for turns in (0, 1):
        numbers = np.zeros((count, 6))
        numbers[:, 5] = turns * 2 * np.pi * np.arange(count) / count
        start = Poses(motions(numbers)[:, :3, :3].copy(), np.zeros((count, 3)))
        poses = fit.descend(start, 1e-12, FOREVER, 40)
        costs.append(fit.cost(poses))
        bounds.append(duality.least_cost(fit, poses, 1e-4))
    assert costs[1] > 100 * costs[0]
    assert costs[0] - 2e-4 < bounds[0] <= costs[0]
    assert bounds[1] == 0.0


def test_poses_near_the_optimum_prove_no_more_than_its_cost():
    random, proved = np.random.default_rng(0), 0
    for seed in range(0, 60, 6):
        graph, truth = small_graph(seed + 1)
        network = graph.network
        least = Oracle(graph).fits(np.ones((1, len(graph)), bool), [truth], 60)[0]
        fit = Fit(network, np.ones(len(graph), bool))
        best = fit.descend(fit.start_near(None), 1e-12, FOREVER, 40)
        for error, slack in itertools.product((0.0, 1e-5, 1e-3, 0.1), (1e-6, 1e-2, 1.0)):
            nudge = motions(random.normal(0, error, (network.count, 6)))
            poses = Poses(best.rotation @ nudge[:, :3, :3], best.position + nudge[:, :3, 3])
            bound = duality.least_cost(fit, poses, slack)
            assert bound <= least * (1 + 1e-9)
            proved += bound > 0
    assert proved > 30


@pytest.mark.parametrize("soft", [1e-6, 1e-9, 1e-10, 1e-11, 1e-12])
def test_a_nearly_weightless_step_does_not_round_a_closures_give_away(soft):
    steps = motions(np.array([[1, 0, 0], [1, 0, 0], [2, 0, 0], [2.001, 0, 0]]))
    information = np.array([1e6, soft, 1e6, 1e6])[:, None, None] * np.eye(3)
    graph = graphs.PoseGraph([(0, 1), (1, 2), (0, 2), (0, 2)], steps, information)
    rows = graph.rows[2:]
    assert chains.pair_costs(chains.closures_of(graph.network), rows, rows).max() <= 0.5


def test_the_rounding_of_long_sums_at_a_hub_proves_nothing():
    """Two stiff stars, which one soft edge joins. The poses strain it, and need not."""
    random, leaves = np.random.default_rng(0), 3000
    edges = np.repeat(np.c_[np.arange(2 * leaves) // leaves, 2 + np.arange(2 * leaves)], 2, axis=0)
    turns = np.zeros((2 + 2 * leaves, 6))
    turns[[1, *range(2 + leaves, 2 + 2 * leaves)], 5] = 0.5
    poses = Poses(motions(turns)[:, :3, :3].copy(), np.zeros((len(turns), 3)))
    for _ in range(12):
        bounds = np.r_[2.0, np.tile(random.uniform(7e-6, 1e-5, 2), 2 * leaves)]
        still = np.tile(np.eye(2), (len(bounds), 1, 1))
        network = graphs.RotationGraph(np.r_[[[0, 1]], edges], still, bounds, True).network
        assert duality.least_cost(Fit(network, network.trusted), poses, 2e-4) == 0.0


def test_without_proofs_nothing_is_claimed():
    result = graphs.solve(small_graph(1)[0], certify=False)
    assert not result.accepted.all()
    assert not (result.proved_wrong.any() or result.fit_certified or result.certificate.certified)
    assert result.certificate.stop_reason == "not_requested"

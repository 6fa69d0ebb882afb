"""The bitset graph against a plain numpy one."""

import numpy as np
import pytest

from outlier_robust_estimation import Registration, scenes
from outlier_robust_estimation.core.budget import Budget, now
from outlier_robust_estimation.engines.search.pairs.graph import connect, cut_weak_edges, peel_core
from outlier_robust_estimation.engines.search.pairs.screening import screen
from outlier_robust_estimation.kernels.pairs import RIGID


def plain_graph(problem):
    source, target = (
        np.linalg.norm(x[:, None] - x, axis=2) for x in (problem.source, problem.target)
    )
    joined = np.abs(source - target) <= problem.noise_bound[:, None] + problem.noise_bound
    return joined & ~np.eye(len(problem), dtype=bool)


def bitset_graph(problem):
    words = -(-len(problem) // 64)
    graph = np.zeros((64 * words, words), dtype=np.uint64)
    block = 0
    while block < words:
        block = connect(problem.packed.pairs, bool(problem.up), graph, block, 0.0)
    return graph


def unpacked(graph, count):
    return np.unpackbits(graph.view(np.uint8), axis=1, bitorder="little")[:count, :count] > 0


@pytest.mark.parametrize("count", [3, 64, 65, 200])
def test_the_graph_holds_every_compatible_pair_and_next_to_nothing_else(count):
    scene = scenes.registration(count, 0.6, scattered=False).problem
    bounds = np.random.default_rng(0).uniform(0.01, 0.1, count)
    problem = Registration(scene.source, scene.target, bounds)
    expected, found = plain_graph(problem), unpacked(bitset_graph(problem), count)
    assert not (expected & ~found).any()
    assert (found & ~expected).sum() <= 2


def test_an_upright_graph_joins_the_pairs_that_some_heading_fits():
    random, headings = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 2000)
    source, target = random.uniform(0, 1, (2, 40, 3))
    problem = Registration(source, target, 0.1, up=((0, 0, 1), (0, 0, 1)))
    before, after = (x[:, None] - x for x in (source, target))
    level = [x[..., 0] + 1j * x[..., 1] for x in (before, after)]
    misses = np.abs(level[0][..., None] * np.exp(1j * headings) - level[1][..., None]).min(axis=2)
    expected = (np.hypot(misses, (before - after)[..., 2]) <= 0.2) & ~np.eye(40, dtype=bool)
    found = unpacked(bitset_graph(problem), 40)
    assert not (expected & ~found).any()
    assert (found & ~expected).sum() <= 2 < (plain_graph(problem) & ~found).sum()


def test_pairs_exactly_on_the_limit_stay_joined():
    source = np.random.default_rng(0).uniform(-1e4, 1e4, (50, 3))
    for far in source:
        stretch = far / np.linalg.norm(far) * 0.02
        problem = Registration([[0, 0, 0], far], [[0, 0, 0], far + stretch], 0.01)
        assert unpacked(bitset_graph(problem), 2)[0, 1]


@pytest.mark.parametrize("clique", [5, 12, 15, 16])
def test_sweeps_end_at_the_truss(clique):
    problem = scenes.registration(150, 0.9, scattered=False).problem
    graph, degrees = bitset_graph(problem), np.empty(150, dtype=np.int64)
    expected = unpacked(graph, 150)
    for _ in range(60):
        expected &= expected.astype(float) @ expected >= clique - 2
        peel_core(graph, degrees, clique, np.inf)
        cut_weak_edges(graph, degrees, clique, 0, np.inf)
    assert (unpacked(graph, 150) == expected).all()


@pytest.mark.parametrize("seed", range(5))
def test_screening_keeps_a_consensus_of_exactly_the_size_asked_for(seed):
    scene = scenes.registration(300, 0.9, scattered=seed % 2 == 0, seed=seed)
    inliers = np.flatnonzero(scene.problem.squared_residuals(scene.poses[0]) <= 1)
    steps = list(screen(scene.problem.packed.pairs, RIGID, len(inliers), Budget(now() + 60)))
    assert all(
        np.isin(inliers, columns).all() and most >= len(inliers) for columns, most, _ in steps
    )
    assert len(steps[-1].columns) < 60

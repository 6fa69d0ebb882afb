import math

import numpy as np
import pytest
import shared_data
from scipy.optimize import minimize
from scipy.stats import fisher_exact

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.contracts import anti_concentration, hypercontractivity
from outlier_robust_estimation.linear import program


def full_matrices(problem):
    if isinstance(problem, ore.LinearProblem):
        matrices = problem.matrices
    else:
        rows = np.hstack([problem.source, np.ones((len(problem), int(problem.translates)))])
        matrices = np.array([np.kron(row[:, None], np.eye(3)) for row in rows])
    return matrices / problem.noise_bound[:, None, None]


def local_maximum(function, size):
    starts = np.random.default_rng(0).normal(size=(8, size))
    return max(-minimize(lambda v: -function(v), start).fun for start in starts)


def example(kind):
    random = np.random.default_rng(1)
    source, noise = random.normal(size=(20, 3)), random.uniform(0.04, 0.06, 20)
    if kind == "linear":
        return ore.LinearProblem(random.normal(size=(20, 3, 2)), source[:, :2], noise, radius=1.5)
    return (ore.RotationSearch if kind == "rotation" else ore.Registration)(source, source, noise)


def triplets(count):
    random = np.random.default_rng(0)
    matrices = [np.kron(scenes.random_rotation(random), np.eye(3)) for _ in range(count)]
    return ore.LinearProblem(matrices, np.zeros((count, 9)), 0.046, radius=math.sqrt(3))


@pytest.mark.parametrize("kind", ["rotation", "registration", "linear"])
def test_hypercontractivity_meets_the_worst_direction(kind, monkeypatch):
    matrices = full_matrices(example(kind))

    def ratio(v):
        squares = ((v @ matrices) ** 2).sum(axis=1)
        return np.mean(squares**2) / np.mean(squares) ** 2

    worst = local_maximum(ratio, matrices.shape[1])
    assert worst <= hypercontractivity(example(kind)) <= 1.01 * worst
    for iterations in (1, 3, 5):
        monkeypatch.setitem(program._CLARABEL, "max_iter", iterations)
        assert worst <= hypercontractivity(example(kind))


@pytest.mark.parametrize("kind", ["rotation", "linear"])
def test_anti_concentration_meets_the_worst_direction(kind, monkeypatch):
    matrices, radius = full_matrices(example(kind)), 1.5 if kind == "linear" else math.sqrt(3)
    noise = 1 / max(np.linalg.norm(matrix, 2) for matrix in matrices)

    def left_side(free):
        v = 2 * radius * np.sin(free[0]) * free[1:] / np.linalg.norm(free[1:])
        return v @ v * np.mean((1 - 0.1 * ((v @ matrices * noise) ** 2).sum(axis=1)) ** 2)

    # C δ M² of the paper's statement, at α = 0.8 and η = 1.
    right_side = 0.8**2 * (1 - 2 * noise) ** 2 / (32 * noise) * 2 * noise * (2 * radius) ** 2
    least = math.sqrt(local_maximum(left_side, 1 + matrices.shape[1]) / right_side)
    assert least <= anti_concentration(example(kind), 0.8) <= 1.005 * least
    for iterations in (1, 3, 5):
        monkeypatch.setitem(program._CLARABEL, "max_iter", iterations)
        assert least <= anti_concentration(example(kind), 0.8)


def test_the_small_program_equals_the_one_over_all_nine_unknowns():
    problem = example("rotation")
    by_rows = [np.kron(np.eye(3), point[:, None]) for point in problem.source]
    full = ore.LinearProblem(by_rows, problem.target, problem.noise_bound, radius=2)
    assert hypercontractivity(problem) == pytest.approx(hypercontractivity(full), rel=1e-6)


def test_units_origin_and_rows_that_are_not_finite_change_nothing():
    problem = example("registration")
    source = np.vstack([problem.source * 1e3 + 1e6, [np.nan] * 3])
    other = ore.Registration(source, source, np.append(problem.noise_bound * 1e3, 1))
    assert hypercontractivity(other) == pytest.approx(hypercontractivity(problem), rel=1e-5)
    unit = scenes.rotation_search(20, 0).problem
    large = ore.RotationSearch(unit.source * 1e3, unit.target * 1e3, 46)
    assert anti_concentration(large, 1) == pytest.approx(anti_concentration(unit, 1), rel=1e-6)


def test_points_on_a_line_have_the_kurtosis_of_their_lengths():
    lengths = np.arange(1.0, 9.0)
    source = np.outer(lengths, [0, 1, 0])
    kurtosis = np.mean(lengths**4) / np.mean(lengths**2) ** 2
    assert hypercontractivity(ore.RotationSearch(source, source, 0.1)) == pytest.approx(kurtosis)


def test_the_passta_pair_fails_at_five_and_holds_at_six():
    data = shared_data.load("real/rotation_passta_67_1_n70")
    problem = ore.RotationSearch(data["source"], data["target"], data["noise_bound"])
    assert 5 < hypercontractivity(problem) < 6


def same_rate(holds, passed, draws):
    table = [[np.sum(holds), np.sum(~holds)], [passed, draws - passed]]
    return fisher_exact(table)[1] > 0.01


def test_the_authors_pass_rates():
    draws = [scenes.rotation_search(100, 0, seed=seed).problem for seed in range(30)]
    constants = np.array([hypercontractivity(problem) for problem in draws])
    assert same_rate(constants <= 2, 14, 100)
    assert (constants <= 3).all()
    for rate, passes in ((1.0, {3.75: 10, 3.265: 2, 2.222: 0}), (0.9, {3.75: 7}), (0.7, {3.75: 0})):
        draws = [scenes.rotation_search(50, 1 - rate, seed=seed) for seed in range(10)]
        etas = np.array([anti_concentration(s.problem, rate, s.labels == 0) for s in draws])
        for eta, passed in passes.items():
            assert same_rate(etas <= eta, passed, 10), (rate, eta)


def test_orthogonal_triplets_hold_up_to_the_authors_outlier_rates():
    eta = {rate: anti_concentration(triplets(50), rate) for rate in (0.7, 0.5, 0.3)}
    assert eta[0.7] < 2.222 < eta[0.5] < 3.265 < eta[0.3]
    # Here the left side is s (1 − s / 10)² in s = ‖v‖², which peaks at 40 / 27.
    assert eta[0.5] == pytest.approx(2 * math.sqrt(40 / 27 / 3) / (0.5 * 0.908), rel=1e-6)


def test_says_what_it_cannot_do():
    source = np.eye(3)
    assert anti_concentration(ore.RotationSearch(source, source, 0.5), 1) == math.inf
    with pytest.raises(ValueError, match="translation of registration has no bound"):
        anti_concentration(example("registration"), 1)
    with pytest.raises(ValueError, match="inlier_rate"):
        anti_concentration(example("rotation"), 0)
    with pytest.raises(ValueError, match="inliers holds no finite match"):
        hypercontractivity(example("rotation"), np.zeros(20, dtype=bool))
    large = ore.LinearProblem(np.eye(20), np.zeros(20), 0.1, radius=1)
    with pytest.raises(ValueError, match="too large"):
        hypercontractivity(large)
    with pytest.raises(ValueError, match="too large"):
        anti_concentration(large, 1)


@pytest.mark.parametrize(("origin", "unit"), [(5e6, 1), (2e12, 1), (0, 1e-18), (0, 1e18)])
def test_hypercontractivity_ignores_the_origin_and_the_unit(origin, unit):
    points = np.random.default_rng(0).integers(-200, 200, size=(20, 3)) / 1024

    def constants(source):
        regression = ore.LinearProblem(np.insert(source, 1, 3.0, axis=1), np.zeros(20), 1, radius=1)
        return [hypercontractivity(p) for p in (ore.Registration(source, points, 0.01), regression)]

    assert constants(unit * points + origin) == pytest.approx(constants(points), rel=1e-6)

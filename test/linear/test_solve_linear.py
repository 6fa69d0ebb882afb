import itertools
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import linprog

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.linear import program


def regression(seed, count=4, dimension=2, **domain):
    """One gross outlier, per-row bounds, and for odd seeds a row near its threshold."""
    random = np.random.default_rng(seed)
    matrices, noise = random.normal(size=(count, dimension)), random.uniform(0.05, 0.15, count)
    x = random.normal(size=dimension)
    measurements = matrices @ x / np.linalg.norm(x) + noise * random.uniform(-0.9, 0.9, count)
    measurements[0] += 1
    measurements[1] += seed % 2 * noise[1]
    return ore.LinearProblem(matrices, measurements, noise, **{"radius": 2, **domain})


def scaled(problem):
    noise = problem.noise_bound
    return problem.matrices[:, :, 0] / noise[:, None], problem.measurements[:, 0] / noise


def optimum_on_grid(problem, solver, points, kept):
    """The best objective among points of the domain. No valid bound can be better."""
    matrices, measurements = scaled(problem)
    squared = np.sort((measurements - points @ matrices.T) ** 2)
    if solver == "tls":
        return np.minimum(squared, 1).sum(axis=1).min()
    if solver == "mc":
        return (squared <= 1).sum(axis=1).max()
    allowed = squared[:, kept - 1] <= (1 if solver == "lts2" else np.inf)
    return squared[allowed, :kept].sum(axis=1).min(initial=np.inf)


def subset_points(problem):
    """The least-squares fit of every subset, and a point that holds it all if there is one."""
    matrices, measurements = scaled(problem)
    for size in range(1, len(problem) + 1):
        for subset in map(list, itertools.combinations(range(len(problem)), size)):
            a, y = matrices[subset], measurements[subset]
            yield np.linalg.lstsq(a, y, rcond=None)[0]
            sides = np.vstack([a, -a]), np.hstack([y, -y]) + 1 - 1e-6
            if (held := linprog(np.zeros(a.shape[1]), *sides, bounds=(-2, 2))).success:
                yield held.x


def disc_points(problem):
    points = np.array(list(subset_points(problem)))
    return points[np.linalg.norm(points, axis=1) <= problem.radius]


ANGLES = np.linspace(0, 2 * np.pi, 200_001)
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
DOMAINS = {
    "disc": ({}, disc_points),
    "circle": ({"radius": 1, "equalities": lambda x: x @ x - 1}, lambda _: CIRCLE),
    "arc": (
        {"radius": 1.5, "equalities": lambda x: [x @ x - 1], "inequalities": lambda x: x + 0.5},
        lambda _: CIRCLE[(CIRCLE >= -0.5).all(axis=1)],
    ),
}


def check_against(result, solver, best):
    sign, certificate = -1 if solver == "mc" else 1, result.certificate
    assert sign * certificate.bound <= sign * best
    if certificate.certified:
        assert certificate.objective == pytest.approx(best, abs=5e-3)
    return certificate.certified


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("solver", ["tls", "mc", "lts2"])
def test_agrees_with_brute_force(solver, domain):
    constraints, points = DOMAINS[domain]
    settled = 0
    for seed in range(5):
        problem = regression(seed, **constraints)
        result = ore.solve_linear(problem, solver, inlier_rate=0.75)
        best = optimum_on_grid(problem, solver, points(problem), 3)
        settled += check_against(result, solver, best) or best == np.inf
        assert (result.x is None) == (best == np.inf)
    assert settled >= 2


@pytest.mark.parametrize("solver", ["tls", "mc", "lts2"])
def test_the_bound_holds_when_clarabel_stops_early(solver, monkeypatch):
    problem = regression(2)
    best = optimum_on_grid(problem, solver, disc_points(problem), 3)
    for iterations in (1, 4, 8, 12, 16):
        monkeypatch.setitem(program._CLARABEL, "max_iter", iterations)
        result = ore.solve_linear(problem, solver, inlier_rate=0.75)
        check_against(result, solver, best)
        assert result.certificate.stop_reason is not ore.StopReason.DEADLINE


def test_a_wild_row_costs_no_accuracy():
    problem = ore.LinearProblem(np.ones((4, 1)), [1e30, 0.5, 0.51, -0.4], 0.02, radius=1)
    certificate = ore.solve_linear(problem).certificate
    assert certificate.certified
    assert certificate.bound <= 2.125 == pytest.approx(certificate.objective)


def test_tied_optima_still_give_a_point():
    problem = ore.LinearProblem(np.ones((2, 1)), [-0.5, 0.5], 0.02, radius=1)
    result = ore.solve_linear(problem)
    assert result.certificate.certified
    assert np.abs(result.x) == pytest.approx(0.5)


def test_a_time_limit_is_reported_as_such():
    certificate = ore.solve_linear(regression(0), time_limit=1e-6).certificate
    assert certificate.stop_reason is ore.StopReason.DEADLINE


@pytest.mark.parametrize(("count", "rate", "exponent"), [(2, 1.0, 2), (3, 0.6, 2), (1, 1.0, 4)])
def test_lts1_agrees_with_brute_force(count, rate, exponent):
    problem = ore.LinearProblem(
        [[1.0], [0.8], [1.2]][:count], [1.2, 0.6, -0.9][:count], 0.2, radius=1
    )
    result = ore.solve_linear(problem, "lts1", inlier_rate=rate, exponent=exponent)
    best = optimum_on_grid(problem, "lts1", np.linspace(-1, 1, 200_001)[:, None], min(count, 2))
    assert check_against(result, "lts1", best)
    assert result.estimates[0] == pytest.approx(result.x, abs=0.01)


def test_a_higher_order_closes_a_gap():
    problem = ore.LinearProblem(np.ones((3, 1)), [0.0, 0.21, 0.42], 0.1, radius=1)
    low, high = (ore.solve_linear(problem, "mc", order=order).certificate for order in (2, 3))
    assert (low.certified, high.certified, high.objective) == (False, True, 1)


def test_the_list_holds_both_of_two_equal_groups_and_is_seeded():
    problem = ore.LinearProblem(np.ones((4, 1)), [-0.6, -0.61, 0.7, 0.71], 0.02, radius=1)
    first, again, other = (
        ore.solve_linear(problem, "list", inlier_rate=0.5, order=3, seed=seed) for seed in (0, 0, 1)
    )
    assert first.estimates.shape == (20, 1)
    distances = np.abs(first.estimates - [-0.605, 0.705])
    assert distances.min(axis=0).max() < 0.02
    assert distances.min(axis=1).max() < 0.02
    assert first.weights == pytest.approx([0.5] * 4, abs=1e-3)
    # Half of each group is a real distribution, and no weights with this sum have a smaller norm.
    assert 0.999 < first.certificate.bound <= 1
    assert not first.certificate.certified
    assert np.array_equal(first.estimates, again.estimates)
    assert not np.array_equal(first.estimates, other.estimates)


def test_vector_measurements_rows_that_are_not_finite_and_units():
    points = np.array([[500, 200], [np.nan, 0], [510, 190], [-700, 100], [490, 210]])
    problem = ore.LinearProblem([np.eye(2)] * 5, points, 50, radius=1000)
    result = ore.solve_linear(problem)
    assert result.certificate.certified
    assert result.certificate.objective == pytest.approx(2 + 400 / 2500)
    assert result.inliers.tolist() == [True, False, True, False, True]
    assert result.weights == pytest.approx([1, 0, 1, 0, 1], abs=1e-3)
    assert result.estimates[0] == pytest.approx([500, 200], abs=0.5)


@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        (regression(0, dimension=1), "lts2"),
        (regression(0, inequalities=lambda x: x[0] - 3), "tls"),
        (ore.LinearProblem([[np.inf]], [1.0], 0.1, radius=1), "mc"),
    ],
)
def test_an_infeasible_problem_gives_no_estimate(problem, solver):
    result = ore.solve_linear(problem, solver, inlier_rate=1)
    assert result.x is None
    assert len(result.estimates) == 0
    assert not result.certificate.certified
    assert "infeasible" in result.reason


@pytest.mark.parametrize(
    ("count", "arguments"),
    [(12, {}), (100_000, {}), (3, {"order": 10**6}), (2, {"solver": "lts1", "exponent": 4})],
)
def test_refuses_a_size_that_cannot_finish_before_it_allocates(count, arguments):
    problem = regression(0, count)
    tracemalloc.start()
    with pytest.raises(ValueError, match="problem is too large"):
        ore.solve_linear(problem, inlier_rate=0.5, **arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "lts"}, "solver must be one of tls, mc, lts1, lts2, list"),
        ({"solver": "list"}, "inlier_rate is needed"),
        ({"order": 1}, "order must be a whole number of at least 2"),
        ({"exponent": 3}, "exponent must be even"),
        ({"draws": 0}, "draws"),
        ({"draws": 10**9, "solver": "list", "inlier_rate": 0.5}, "draws"),
        ({"time_limit": 0}, "time_limit"),
    ],
)
def test_names_a_bad_argument(arguments, message):
    with pytest.raises(ValueError, match=message):
        ore.solve_linear(regression(0), **arguments)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"matrices": np.ones(3)}, "matrices must have shape"),
        ({"measurements": np.ones(2)}, r"measurements must have shape \(3,\)"),
        ({"measurements": 1.0}, "measurements must have shape"),
        ({"radius": np.inf}, "radius"),
        ({"equalities": lambda x: x @ x == 1}, "equalities must be a function"),
        ({"inequalities": lambda x: x[0] >= 0}, "inequalities must be a function"),
        ({"inequalities": lambda x: np.sin(x)}, "inequalities must be a function"),
        ({"inequalities": lambda x: x[0] ** 0.5}, "inequalities must be a function"),
        ({"equalities": lambda x: x[0] - np.nan}, "NaN"),
    ],
)
def test_names_a_bad_problem(changes, message):
    good = {"matrices": np.ones((3, 2)), "measurements": np.ones(3), "noise_bound": 1, "radius": 1}
    with pytest.raises(ValueError, match=message):
        ore.LinearProblem(**{**good, **changes})


def test_refuses_a_domain_that_cannot_finish():
    problem = regression(0, inequalities=lambda x: 2 - CIRCLE[::400] @ x)
    with pytest.raises(ValueError, match="use fewer constraints"):
        ore.solve_linear(problem)
    with pytest.raises(ValueError, match="100000 entries"):
        ore.LinearProblem(np.ones((1, 100_000)), [1.0], 0.1, radius=1)


def test_each_call_points_to_the_other():
    with pytest.raises(ValueError, match="call solve_linear"):
        ore.solve(regression(0))
    with pytest.raises(ValueError, match="for a pose, call solve"):
        ore.solve_linear(scenes.rotation_search(5, 0).problem)

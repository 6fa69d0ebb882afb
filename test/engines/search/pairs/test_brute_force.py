"""Objectives and bounds against enumeration of every subset."""

import os

import brute_force
import numpy as np
import pytest
from hard_cases import KINDS, MODELS, Upright, hard_case

from outlier_robust_estimation import solve, warm_up
from outlier_robust_estimation.core.budget import Budget, now
from outlier_robust_estimation.core.goal import COUNT, GAIN, TRIMMED, Goal
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines import search
from outlier_robust_estimation.engines.search.cells.tree import Tree
from outlier_robust_estimation.engines.search.pairs.ellipsoid import shrink
from outlier_robust_estimation.engines.search.pairs.frame import frame_about
from outlier_robust_estimation.engines.search.pairs.space import whole_space
from outlier_robust_estimation.estimate.selection import score, unexplained

SEEDS = range(int(os.environ.get("ORE_TEST_SEEDS", 1)))
RATE = 0.6
# Coordinates near 1e6 leave this much noise in the brute force itself.
NOISE = 1e-7
# Registrations that take seconds: a continuum of optima, or LTS forced to keep gross outliers.
SLOW_TO_CLOSE = {"tls": ["collinear"], "lts": ["collinear", "near_tie", "no_inliers", "mirror"]}


@pytest.fixture(scope="module", autouse=True)
def compiled():
    warm_up()


@pytest.fixture(
    params=[
        (model, kind, seed) for model in (*MODELS, Upright) for kind in KINDS for seed in SEEDS
    ],
    ids=lambda case: f"{case[0].__name__}-{case[1]}-{case[2]}",
    scope="module",
)
def case(request):
    return request.param


@pytest.fixture(scope="module")
def problem(case):
    return hard_case(*case)


@pytest.fixture(scope="module")
def optima(problem):
    return {
        "tls": brute_force.tls_optimum(problem),
        "mc": brute_force.max_consensus(problem),
        "lts": brute_force.lts_optimum(problem, quorum(problem)),
    }


def quorum(problem):
    return Settings(inlier_rate=RATE).quorum(len(problem))


def poor_estimate(problem):
    return Pose(np.eye(3), (problem.target[0] - problem.source[0]) * problem.translates)


def holds(solver, bound, optimum):
    return bound >= optimum if solver == "mc" else bound <= optimum + NOISE


@pytest.mark.parametrize("solver", ["tls", "lts"])
def test_least_squares_solvers_certify_the_optimum(case, problem, optima, solver):
    slow = problem.translates and case[1] in SLOW_TO_CLOSE[solver]
    result = solve(problem, solver, inlier_rate=RATE, time_limit=0.1 if slow else 20)
    certificate, best = result.certificate, result.hypotheses[0]
    squared = brute_force.squared_residuals(problem, best.rotation, best.translation)
    kept = np.minimum(squared, 1) if solver == "tls" else np.sort(squared)[: quorum(problem)]
    scale = len(problem) - optima["tls"] if solver == "tls" else certificate.objective
    assert certificate.certified or slow
    assert certificate.objective == pytest.approx(kept.sum(), rel=1e-6, abs=1e-6)
    assert holds(solver, certificate.bound, optima[solver])
    if certificate.certified:
        assert certificate.objective <= optima[solver] + 1e-3 * scale + 1e-6


def test_maximum_consensus_is_never_certified_below_the_optimum(problem, optima):
    result = solve(problem, "mc", time_limit=0.15)
    certificate, best = result.certificate, result.hypotheses[0]
    squared = brute_force.squared_residuals(problem, best.rotation, best.translation)
    assert certificate.objective == best.inliers.sum()
    assert (squared[best.inliers] <= 1 + NOISE).all()
    assert certificate.bound >= optima["mc"]
    assert certificate.certified == (certificate.bound == certificate.objective)


@pytest.mark.parametrize("solver", ["tls", "mc", "lts"])
def test_bounds_hold_at_any_deadline_from_a_poor_estimate(problem, optima, solver):
    settings = Settings(solver, inlier_rate=RATE)
    for seconds in (0, 1e-4, 3e-4, 1e-3, 1e-2):
        proof = search.prove(problem, settings, poor_estimate(problem), Budget(now() + seconds))
        assert holds(solver, proof.bound, optima[solver])


@pytest.mark.parametrize("solver", ["tls", "mc", "lts"])
def test_the_tree_never_closes_the_optimum(problem, optima, solver):
    """With no incumbent to hide behind, a wrong pruning rule shows in the tree's own bound."""
    best, goal = {
        "tls": (len(problem) - optima["tls"], Goal(GAIN, 0)),
        "mc": (optima["mc"], Goal(COUNT, 0)),
        "lts": (-optima["lts"], Goal(TRIMMED, quorum(problem))),
    }[solver]
    _, pairs = frame_about(problem, poor_estimate(problem), np.arange(len(problem)))
    space = whole_space(pairs, problem.freedom, goal, np.inf, None, max(1, abs(best)))
    if solver == "tls":
        space = space._replace(matches=space.matches.with_stand_ins(Budget(np.inf)))
    tree = Tree(space)
    bounds, budget = [tree.bound], Budget(now() + 0.04)
    while not (tree.finished or budget.spent()):
        tree.advance(best - 1e-3, budget)
        bounds.append(tree.bound)
    assert min(bounds) >= best - NOISE or best == 0


def test_the_ellipsoid_keeps_every_better_pose(problem):
    members, costs, rotations, translations = brute_force.subset_fits(problem)
    gains = members.sum(axis=1) - costs
    for share in (0.7, 0.95, 0.9999):
        incumbent = share * gains.max()
        bound, least = shrink(problem.packed.pairs, problem.freedom, incumbent, 0.0, np.inf)
        assert bound >= gains.max() - NOISE
        better = np.flatnonzero(gains > max(incumbent, 0))
        assert len(better) or gains.max() <= 0
        for subset in better:
            squared = brute_force.squared_residuals(
                problem, rotations[subset], translations[subset]
            )
            assert (np.sqrt(squared) >= least - NOISE).all()


def test_a_list_misses_no_more_than_its_bound_says(problem):
    settings = Settings("slide", inlier_rate=0.4)
    needed = settings.quorum(len(problem))
    for seconds in (0, 1e-3, 0.1):
        proof = search.prove_list(problem, settings, [], Budget(now() + seconds))
        listed = score(problem, proof.poses)
        left = unexplained(problem, listed)
        missed = brute_force.consensus_sets(problem, needed, among=(left, proof.bound + 1))
        assert all(entry.inliers.sum() >= needed for entry in listed)
        assert next(missed, None) is None
        assert proof.complete == (proof.bound < needed / 2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("solver", ["tls", "mc", "lts"])
@pytest.mark.parametrize("shift", [1e19, 3.4e38, 1e40, np.nan])
def test_an_estimate_far_away_overflows_nothing(seed, solver, shift):
    problem = hard_case(MODELS[1], "plain", seed)
    settings = Settings(solver, inlier_rate=RATE)
    reachable = solve(problem, solver, inlier_rate=RATE, certify=False).certificate.objective
    estimate = Pose(np.eye(3), np.full(3, shift))
    proof = search.prove(problem, settings, estimate, Budget(now() + 0.02))
    assert holds(solver, proof.bound, reachable)


@pytest.mark.parametrize("seed", range(5))
def test_lts_with_bounds_of_wildly_different_size(seed):
    source, target = np.random.default_rng(seed).uniform(-1, 1, (2, 10, 3))
    problem = MODELS[1](source, target, np.array([1e8] + [1e-6] * 9))
    certificate = solve(problem, "lts", inlier_rate=RATE, time_limit=0.1).certificate
    assert certificate.bound <= brute_force.lts_optimum(problem, 6) * (1 + 1e-9)


def test_an_infinite_cost_is_never_certified():
    source = np.random.default_rng(0).uniform(-1, 1, (10, 3))
    target = np.vstack([np.full((3, 3), 1e160), source[3:]])
    certificate = solve(MODELS[1](source, target, 0.01), "lts", inlier_rate=0.8).certificate
    assert certificate.objective == np.inf
    assert not certificate.certified


def test_a_tolerance_below_rounding_ends_with_a_close_bound():
    certificate = solve(
        hard_case(MODELS[1], "plain", 0), tolerance=1e-12, time_limit=60
    ).certificate
    assert certificate.stop_reason != "deadline"
    assert certificate.objective - certificate.bound < 1e-3


@pytest.mark.parametrize(("kind", "seed"), [("plain", 2), ("plain", 20), ("crowded", 5)])
def test_maximum_consensus_finds_a_thin_optimum(kind, seed):
    problem = hard_case(MODELS[1], kind, seed)
    certificate = solve(problem, "mc", time_limit=10).certificate
    assert certificate.certified
    assert certificate.objective >= brute_force.max_consensus(problem)

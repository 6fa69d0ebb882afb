"""A pose must stand above what wrong matches reach."""

import threading

import numpy as np
import pytest

import outlier_robust_estimation as ore
from benchmarks.scan_pairs import scan_pairs
from outlier_robust_estimation import scenes
from outlier_robust_estimation.assess.crowding import gains
from outlier_robust_estimation.core.settings import MIN_MARGIN
from outlier_robust_estimation.problems import MODELS

SOLVERS = [("tls", None), ("mc", None), ("lts", 0.05), ("slide", 0.03)]


def estimate(problem, solver="tls", inlier_rate=None, **options):
    options = {"certify": False, "time_limit": 60} | options
    return ore.solve(problem, solver, inlier_rate=inlier_rate, **options)


def patches(sizes, widths, seed=0, matches=400):
    """Patches of a 4 m room, each matched under a pose of its own, among random matches."""
    random = np.random.default_rng(seed)
    source, target = random.uniform(-2, 2, (2, matches, 3))
    for rows, width in zip(np.split(np.arange(matches), np.cumsum(sizes)), widths, strict=False):
        patch = random.uniform(-width / 2, width / 2, (len(rows), 3))
        source[rows] = patch + random.uniform(-1, 1, 3)
        target[rows] = patch @ scenes.random_rotation(random).T + random.normal(
            0, 0.02, patch.shape
        )
    return ore.Registration(source, target, 0.1)


@pytest.mark.parametrize(("solver", "rate"), SOLVERS)
def test_the_largest_of_several_local_clusters_is_no_pose(solver, rate):
    problem = patches([34, 24, 18, 14, 10], [0.5] * 5)
    result = estimate(problem, solver, rate)
    assert (result.status, result.pose) == (ore.Status.AMBIGUOUS, None)
    assert 0 < result.margin < MIN_MARGIN
    assert f"short of min_margin {MIN_MARGIN}" in result.reason
    assert result.hypotheses[0].inliers[:34].sum() > 25
    assert estimate(problem, solver, rate, min_margin=0).status is ore.Status.OK


@pytest.mark.parametrize(("solver", "rate"), SOLVERS)
def test_as_many_inliers_across_the_room_are_a_pose(solver, rate):
    result = estimate(patches([34, 24, 18, 14, 10], [4] + [0.5] * 4), solver, rate)
    assert result.pose.inliers[:34].sum() > 30
    assert result.margin >= MIN_MARGIN


def test_min_margin_is_the_threshold_on_the_margin():
    problem = patches([40, 20], [4, 4])
    margin = estimate(problem).margin
    assert estimate(problem, min_margin=0.99 * margin).pose is not None
    assert estimate(problem, min_margin=1.01 * margin).pose is None


@pytest.mark.parametrize("value", [-1, np.nan, np.inf, "2", True])
def test_a_bad_min_margin_is_named(value):
    with pytest.raises(ValueError, match="min_margin"):
        estimate(patches([], []), min_margin=value)


@pytest.mark.parametrize(("inliers", "matches"), [(4, 4), (6, 8), (10, 20), (15, 100)])
@pytest.mark.parametrize("scattered", [True, False])
@pytest.mark.parametrize("solver", ["tls", "mc", "lts", "slide"])
def test_few_clean_matches_give_a_pose(inliers, matches, scattered, solver):
    for seed in range(10):
        scene = scenes.registration(matches, 1 - inliers / matches, scattered=scattered, seed=seed)
        result = estimate(scene.problem, solver, inliers / matches)
        assert result.pose is not None, (seed, result.reason)
        assert result.pose.inliers[scene.labels == 0].all()


def test_three_exact_control_points_of_four_give_a_pose_and_three_rough_ones_do_not():
    source = np.array([[0, 0, 0], [50, 3, 1], [10, 45, -2], [40, 40, 9.0]])
    target = source @ scenes.random_rotation(np.random.default_rng(0)).T + [100, 200, 5]
    target[0] += [9, 7, 5]
    assert estimate(ore.Registration(source, target, 0.01)).pose.inliers.tolist() == [0, 1, 1, 1]
    assert estimate(ore.Registration(source, target, 2.0)).pose is None


@pytest.mark.parametrize("name", MODELS)
def test_a_solve_that_is_cut_short_still_sees_an_equal_rival(name):
    cancel = threading.Event()
    cancel.set()
    for seed in range(5):
        problem = MODELS[name].scene(600, 0.6, objects=2, seed=seed).problem
        assert estimate(problem, cancel=cancel).pose is None
        for seconds in (1e-4, 1e-3, 3e-3):
            assert estimate(problem, time_limit=seconds).pose is None


def test_a_plain_pose_needs_no_time_at_all():
    assert estimate(scenes.registration(2000, 0.0).problem, time_limit=1e-9).pose is not None


@pytest.mark.parametrize("count", [40, 3000])
def test_the_spread_gain_is_its_definition(count):
    random = np.random.default_rng(0)
    places, squared = random.uniform(0, 1, (count, 3)), random.uniform(0, 1, count)
    bounds, rows = random.uniform(0.04, 0.08, count), np.arange(0, count, 2)
    apart = np.linalg.norm(places[rows, None] - places[rows], axis=2)
    crowds = (apart <= 2.5 * (bounds[rows, None] + bounds[rows])).sum(axis=1)
    exact = ((1 - squared[rows]) / np.sqrt(crowds)).sum()
    assert gains(places, bounds, squared, np.arange(count) % 2 == 0)[2] == pytest.approx(
        exact, rel=1e-9 if count < 256 else 0.1
    )


def test_real_scans_give_most_right_poses_and_few_wrong_ones():
    if not (pairs := scan_pairs()):
        pytest.skip("the scans are not under ORE_DATA")
    poses = [(pair, estimate(ore.Registration(*pair.matches())).pose) for pair in pairs]
    given = [pair.is_right(pose) for pair, pose in poses if pose is not None]
    assert given.count(True) >= 143
    assert given.count(False) <= 4


@pytest.mark.parametrize(("solver", "inlier_rate"), [("tls", None), ("slide", 0.1)])
def test_a_rival_that_any_data_holds_does_not_refuse_five_exact_matches(solver, inlier_rate):
    random = np.random.default_rng(0)
    source, target = random.normal(size=(2, 50, 3))
    source, target = (each / np.linalg.norm(each, axis=1)[:, None] for each in (source, target))
    truth = scenes.random_rotation(random)
    target[:5] = source[:5] @ truth.T + random.normal(0, 0.004, (5, 3))
    result = estimate(ore.RotationSearch(source, target, 0.0154), solver, inlier_rate)
    assert scenes.rotation_error_degrees(result.pose.rotation, truth) < 1

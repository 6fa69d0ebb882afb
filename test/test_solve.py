"""The library as its users call it."""

import itertools
import threading
import tracemalloc

import numpy as np
import pytest

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.core.solvers import SOLVERS
from outlier_robust_estimation.scenes import rotation_error_degrees

PATIENT = 60


def hard_problem():
    """Far more than a test's time would be needed to certify this."""
    return scenes.registration(3000, 0.99, scattered=False).problem


@pytest.mark.parametrize("scattered", [True, False])
@pytest.mark.parametrize("outlier_rate", [0.5, 0.8, 0.9, 0.95])
def test_registration_is_right_and_certified(outlier_rate, scattered):
    problem, (truth,), labels = scenes.registration(1000, outlier_rate, scattered=scattered)
    result = ore.solve(problem, time_limit=PATIENT)
    assert result.certificate.certified
    assert result.certificate.stop_reason is ore.StopReason.PROVED
    assert rotation_error_degrees(result.pose.rotation, truth.rotation) < 1
    assert np.linalg.norm(result.pose.translation - truth.translation) < 0.02
    assert np.count_nonzero(result.pose.inliers != (labels == 0)) <= 2


@pytest.mark.parametrize("scattered", [True, False])
@pytest.mark.parametrize("outlier_rate", [0.2, 0.5, 0.9])
def test_maximum_consensus_is_certified_and_holds_its_inliers(outlier_rate, scattered):
    problem, _, labels = scenes.registration(100, outlier_rate, scattered=scattered, seed=1)
    result = ore.solve(problem, "mc", time_limit=PATIENT)
    best = result.hypotheses[0]
    error = problem.target - problem.source @ best.rotation.T - best.translation
    assert result.certificate.certified
    assert (best.inliers == (np.linalg.norm(error, axis=1) <= problem.noise_bound)).all()
    assert result.certificate.objective == best.inliers.sum() >= np.sum(labels == 0)


@pytest.mark.parametrize("scattered", [True, False])
def test_slide_separates_three_objects(scattered):
    problem, truths, _ = scenes.registration(1000, 0.55, objects=3, scattered=scattered)
    result = ore.solve(problem, "slide", inlier_rate=0.14, time_limit=PATIENT)
    assert result.status is ore.Status.OK
    assert result.certificate.certified
    assert result.certificate.gap == 0
    assert len(result.hypotheses) == 3
    for truth in truths:
        assert (
            min(rotation_error_degrees(h.rotation, truth.rotation) for h in result.hypotheses) < 1
        )


def test_slide_proves_an_empty_list():
    result = ore.solve(scenes.registration(200, 0.8).problem, "slide", inlier_rate=0.5)
    assert (result.status, result.hypotheses) == (ore.Status.NO_CONSENSUS, ())
    assert result.certificate.certified


def test_lts_is_certified_beyond_the_reach_of_brute_force():
    problem, (truth,), _ = scenes.rotation_search(200, 0.4)
    result = ore.solve(problem, "lts", inlier_rate=0.5, time_limit=PATIENT)
    assert result.certificate.certified
    assert rotation_error_degrees(result.pose.rotation, truth.rotation) < 1


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_estimate_alone_is_never_certified(solver):
    result = ore.solve(scenes.registration(50, 0).problem, solver, certify=False, inlier_rate=0.9)
    assert result.pose is not None
    assert not result.certificate.certified
    assert result.certificate.stop_reason is ore.StopReason.NOT_REQUESTED


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_deadline_leaves_an_open_certificate(solver):
    result = ore.solve(hard_problem(), solver, inlier_rate=0.005, time_limit=0.05)
    assert not result.certificate.certified
    assert result.certificate.stop_reason is ore.StopReason.DEADLINE
    assert result.certificate.gap > 0


def test_another_thread_can_cancel():
    ore.warm_up()
    cancel = threading.Event()
    threading.Timer(0.3, cancel.set).start()
    result = ore.solve(hard_problem(), time_limit=np.inf, cancel=cancel)
    assert result.certificate.stop_reason is ore.StopReason.CANCELLED
    assert result.hypotheses


def test_the_same_input_gives_the_same_result():
    problem = scenes.registration(300, 0.9, scattered=False).problem
    first, second = (ore.solve(problem, time_limit=PATIENT) for _ in range(2))
    assert first.certificate == second.certificate
    assert (first.pose.rotation == second.pose.rotation).all()


@pytest.mark.parametrize(("unit", "origin"), [(1000, 0), (1e-6, 0), (1, 1e6)])
def test_unit_and_origin_change_nothing(unit, origin):
    plain = scenes.registration(300, 0.9, scattered=False).problem
    moved = ore.Registration(
        unit * plain.source + origin, unit * plain.target - origin, unit * plain.noise_bound
    )
    expected, found = (ore.solve(problem, time_limit=PATIENT) for problem in (plain, moved))
    assert found.certificate.certified
    assert found.certificate.objective == pytest.approx(expected.certificate.objective, abs=1e-5)
    assert (found.pose.inliers == expected.pose.inliers).all()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("marker", [np.nan, np.inf, 3.4e38, -1e300])
def test_unusable_rows_are_outliers_in_place(solver, marker):
    clean, (truth,), labels = scenes.rotation_search(60, 0.2)
    source, target = clean.source.copy(), clean.target.copy()
    source[0, 1] = target[5] = marker
    problem = ore.RotationSearch(source, target, clean.noise_bound)
    result = ore.solve(problem, solver, inlier_rate=0.6, time_limit=PATIENT)
    labels[[0, 5]] = -1
    assert result.non_finite == (0 if np.isfinite(marker) else 2)
    assert (result.pose.inliers == (labels == 0)).all()
    assert rotation_error_degrees(result.pose.rotation, truth.rotation) < 1
    assert result.certificate.certified or (solver == "lts" and np.isfinite(marker))


@pytest.mark.parametrize("solver", SOLVERS)
def test_nothing_finite_gives_no_pose(solver):
    problem = ore.Registration(np.full((5, 3), np.nan), np.zeros((5, 3)), 0.1)
    result = ore.solve(problem, solver, inlier_rate=0.5)
    assert (result.status, result.pose, result.non_finite) == (ore.Status.NO_CONSENSUS, None, 5)
    assert "NaN" in result.reason
    assert 0 <= result.certificate.gap <= 1


@pytest.mark.parametrize("model", [ore.Registration, ore.RotationSearch])
@pytest.mark.parametrize("solver", SOLVERS)
def test_one_match_or_one_point_gives_no_pose(model, solver):
    for count, value in itertools.product((1, 9), (0.0, 1.0)):
        points = np.full((count, 3), value)
        result = ore.solve(model(points, points, 0.1), solver, inlier_rate=0.5)
        assert result.status is ore.Status.NO_CONSENSUS


def test_the_largest_problem_needs_no_quadratic_memory():
    problem, (truth,), _ = scenes.registration(100_000, 0.9)
    ore.warm_up()
    tracemalloc.start()
    result = ore.solve(problem, time_limit=1.5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rotation_error_degrees(result.pose.rotation, truth.rotation) < 1
    assert result.certificate.bound <= result.certificate.objective
    assert peak < 200e6


POINTS = np.eye(3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((POINTS[:, :2], POINTS, 0.1), r"source must have shape \(n, 3\)"),
        ((POINTS, POINTS[:2], 0.1), "target has 2 rows"),
        ((POINTS[:0], POINTS[:0], 0.1), "source is empty"),
        (([[1, 2, 3], [1]], POINTS, 0.1), "source must"),
        ((POINTS, POINTS.astype(str), 0.1), "target must hold real numbers"),
        ((POINTS, POINTS, 0), "noise_bound must be positive"),
        ((POINTS, POINTS, np.nan), "noise_bound must be positive"),
        ((POINTS, POINTS, [1, -1, 1]), "noise_bound .* row 1"),
        ((POINTS, POINTS, [1, 1]), "noise_bound must be a scalar or one value"),
        ((np.zeros((100_001, 3)),) * 2 + (0.1,), "limit of 100,000"),
    ],
)
def test_bad_matches_name_the_argument(arguments, message):
    with pytest.raises(ValueError, match=message):
        ore.Registration(*arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "ransac"}, "solver must be one of tls, mc"),
        ({"engine": "mosek"}, "engine must be one of"),
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": np.nan}, "time_limit"),
        ({"tolerance": -1}, "tolerance"),
        ({"certify": "no"}, "certify"),
        ({"solver": "slide"}, "inlier_rate is needed"),
        ({"solver": "lts", "inlier_rate": 30}, "inlier_rate must be"),
    ],
)
def test_bad_settings_name_the_argument(options, message):
    with pytest.raises(ValueError, match=message):
        ore.solve(ore.Registration(POINTS, POINTS, 0.1), **options)

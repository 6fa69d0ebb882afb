"""The four statuses."""

import numpy as np
import pytest

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes


def estimate(problem, **options):
    return ore.solve(problem, certify=False, time_limit=60, **options)


def test_two_equal_objects_are_ambiguous_for_tls_and_fine_for_slide():
    problem = scenes.registration(200, 0.4, objects=2).problem
    result = estimate(problem)
    assert (result.status, result.pose) == (ore.Status.AMBIGUOUS, None)
    assert [hypothesis.inliers.sum() for hypothesis in result.hypotheses] == [60, 60]
    assert estimate(problem, solver="slide", inlier_rate=0.25).status is ore.Status.OK


def test_a_smaller_object_is_reported_as_the_rival():
    problem, _, labels = scenes.registration(400, 0.2, objects=2)
    kept = (labels != 1) | (np.arange(400) < 240)
    result = estimate(ore.Registration(problem.source[kept], problem.target[kept], 0.046))
    assert result.status is ore.Status.OK
    assert (result.hypotheses[1].inliers == (labels[kept] == 1)).all()


@pytest.mark.parametrize("model", [ore.Registration, ore.RotationSearch])
def test_collinear_points_are_degenerate_and_the_axis_is_named(model):
    source = np.linspace(0.5, 3, 30)[:, None] * [1, 0, 0]
    noise = np.random.default_rng(0).normal(0, 0.005, (2, 30, 3))
    result = ore.solve(model(source + noise[0], source[:, [1, 2, 0]] + noise[1], 0.05))
    assert (result.status, result.pose) == (ore.Status.DEGENERATE, None)
    assert "rotation about (0.00, 0.00, 1.00)" in result.reason


@pytest.mark.parametrize("matches", [10, 100, 600])
@pytest.mark.parametrize("seed", range(4))
def test_wrong_matches_alone_give_no_pose(matches, seed):
    for scene in (
        scenes.rotation_search(matches, 1.0, seed=seed),
        scenes.registration(matches, 1.0, scattered=False, seed=seed),
    ):
        assert estimate(scene.problem).status is ore.Status.NO_CONSENSUS


def test_copies_of_a_match_are_no_evidence():
    wrong = scenes.registration(50, 1.0).problem
    rows = np.concatenate([np.arange(50), np.zeros(100, dtype=int)])
    result = estimate(ore.Registration(wrong.source[rows], wrong.target[rows], 0.046))
    assert result.hypotheses[0].inliers.sum() > 100
    assert result.status is ore.Status.NO_CONSENSUS


def test_many_matches_to_one_point_are_no_evidence():
    wrong = scenes.registration(200, 1.0).problem
    source, target = wrong.source.copy(), wrong.target.copy()
    source[:80], target[:80] = source[:80] / 50, target[0]
    assert estimate(ore.Registration(source, target, 0.046)).status is ore.Status.NO_CONSENSUS


@pytest.mark.parametrize("matches", [3, 4, 5])
def test_a_few_matches_that_all_agree_give_a_pose(matches):
    assert estimate(scenes.registration(matches, 0).problem).status is ore.Status.OK

import numpy as np
import pytest

import outlier_robust_estimation as ore
from benchmarks.covariance_coverage import CALIBRATED, coverage
from outlier_robust_estimation import scenes
from outlier_robust_estimation.assess.covariance import inverted
from outlier_robust_estimation.assess.lever_arm import UNKNOWN_VARIANCE


@pytest.mark.parametrize("name", CALIBRATED)
def test_the_95_percent_region_holds_the_truth_93_to_97_percent_of_the_time(name):
    assert 0.93 <= coverage(CALIBRATED[name], trials=1000) <= 0.97


def test_rotation_search_claims_nothing_about_translation():
    problem = scenes.rotation_search(50, 0.2).problem
    pose = ore.solve(problem, certify=False).pose
    for covariance in (pose.covariance, inverted(problem, pose).covariance):
        np.testing.assert_array_equal(covariance[:3], UNKNOWN_VARIANCE * np.eye(3, 6))


def test_noise_free_matches_still_give_a_positive_variance():
    points = np.random.default_rng(0).normal(size=(20, 3))
    pose = ore.solve(ore.Registration(points, points, 0.1), certify=False).pose
    assert np.linalg.eigvalsh(pose.covariance).min() > 0

import numpy as np
import pytest
import shared_data

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes


def warnings(source, target, noise_bound):
    return ore.solve(ore.Registration(source, target, noise_bound), certify=False).warnings


@pytest.mark.parametrize("outlier_rate", [0.0, 0.8])
@pytest.mark.parametrize(
    ("sigmas", "warned"), [(0.1, True), (0.8, True), (2.5, False), (30, False)]
)
def test_only_a_bound_well_inside_the_noise_is_warned_of(outlier_rate, sigmas, warned):
    problem = scenes.registration(1000, outlier_rate, scattered=False).problem
    said = warnings(problem.source, problem.target, sigmas * scenes.SIGMA)
    assert any("far too tight" in warning for warning in said) == warned


@pytest.mark.parametrize("noise_bound", [0.003, 0.03, 0.1])
def test_matches_that_are_all_wrong_do_not_blame_the_bound(noise_bound):
    assert not warnings(*np.random.default_rng(0).uniform(size=(2, 1000, 3)), noise_bound)


@pytest.mark.parametrize(
    "name", ["kitchen_1to0_mutual", "kitchen_7to0_mutual", "kitti00_95to94_mutual"]
)
def test_real_matches_are_warned_of_only_at_a_tenth_of_their_bound(name):
    data = shared_data.load(f"real/registration_{name}")
    assert not warnings(data["source"], data["target"], data["noise_bound"])
    assert warnings(data["source"], data["target"], data["noise_bound"] / 10)

import math

import numpy as np
import pytest

import outlier_robust_estimation as ore
from outlier_robust_estimation.contracts import (
    anti_concentration,
    distance_guarantee,
    residual_guarantee,
)


@pytest.mark.parametrize(("rate", "eta"), [(0.55, 1.32), (0.6, 2.22), (0.7, 3.26), (0.8, 3.75)])
@pytest.mark.parametrize("solver", ["lts2", "mc", "tls"])
def test_turns_vacuous_at_the_papers_values(solver, rate, eta):
    below, above = (
        distance_guarantee(solver, eta + step, rate, math.sqrt(3), noise_share=0)
        for step in (-0.01, 0.01)
    )
    assert (below.vacuous, above.vacuous) == (False, True)
    assert "no better than the trivial" in above.reason


def test_tls_pays_for_the_noise():
    count, rate, gamma = 50, 0.8, 10.0
    printed = rate * 2 * count / (rate * count - gamma) * (rate * 0.5 / 2 + 2 * (1 - rate) / rate)
    found = distance_guarantee("tls", 0.5, rate, 2, noise_share=gamma / (rate * count))
    assert found.bound == pytest.approx(printed)
    assert distance_guarantee("tls", 0.5, rate, 2).bound is None


def test_only_the_list_survives_a_majority_of_outliers():
    assert distance_guarantee("mc", 0.5, 0.5, 1).bound is None
    listed = distance_guarantee("list", 0.5, 0.01, 3)
    assert listed.bound == 1.5
    assert 0.99 < listed.probability < 0.994
    assert distance_guarantee("list", math.inf, 0.01, 3).bound is None


def test_lts1_allows_about_one_outlier_in_ten_thousand():
    most = 1 / (6 * 2**11)
    assert residual_guarantee(6, 1 - 1.01 * most).bound is None
    assert residual_guarantee(6, 1).bound == 1
    halfway = residual_guarantee(6, 1 - most / 2)
    assert "at most 2 times the oracle's, plus 0.503 times" in halfway.reason


@pytest.mark.parametrize("solver", ["lts2", "mc", "tls", "list"])
def test_holds_for_the_relaxation_of_the_order_that_it_names(solver):
    truth = 0.9
    problem = ore.LinearProblem(
        np.ones((3, 1)), [-1.0, truth - 0.019, truth + 0.005], 0.02, radius=1
    )
    eta = anti_concentration(problem, 2 / 3, np.arange(3) > 0, curvature=0.33)
    guarantee = distance_guarantee(solver, eta, 2 / 3, 1, noise_share=0.5)
    assert guarantee.vacuous == (solver in ("tls", "list"))
    result = ore.solve_linear(problem, solver, order=guarantee.order, inlier_rate=2 / 3)
    assert np.abs(result.estimates - truth).min() <= min(guarantee.bound, 0.04)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (("slide", 1, 0.5, 1), "solver"),
        (("mc", math.nan, 0.5, 1), "eta"),
        (("mc", 1, 2, 1), "inlier_rate"),
        (("mc", 1, 0.5, -1), "radius"),
    ],
)
def test_names_a_bad_argument(arguments, name):
    with pytest.raises(ValueError, match=f"^{name}"):
        distance_guarantee(*arguments)

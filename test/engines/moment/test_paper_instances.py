"""Carlone's saved instances, against what MOSEK gave him."""

import math

import numpy as np
import pytest
import shared_data

import outlier_robust_estimation as ore
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines.moment import optimum, sdp
from outlier_robust_estimation.scenes import rotation_error_degrees


@pytest.fixture(
    params=[
        "two_rotations_half_each",
        "five_rotations",
        "two_rotations_10_90",
        "random_outliers_90",
    ]
)
def saved(request):
    return shared_data.load(f"paper/{request.param}")


@pytest.fixture
def problem(saved):
    return ore.RotationSearch(saved["source"], saved["target"], saved["noise_bound"])


def test_tls_is_certified_at_the_saved_optimum(problem, saved):
    certificate = ore.solve(problem, engine="sdp", time_limit=120).certificate
    assert certificate.certified
    assert certificate.objective == pytest.approx(saved["tls_optimum"], abs=1e-4)


def test_the_plain_relaxation_reaches_the_saved_optimum_with_no_estimate(problem, saved):
    settings, start = Settings(engine="sdp", tolerance=2e-6), Pose(np.eye(3), np.zeros(3))
    proof = optimum.prove(sdp.iterates, problem, settings, start, Budget(math.inf), screen=False)
    cost = np.minimum(problem.squared_residuals(proof.poses[-1]), 1).sum()
    assert proof.bound == pytest.approx(saved["tls_optimum"], abs=1e-4)
    assert proof.bound < cost < proof.bound + 1e-4


def test_printed_slide_reaches_the_saved_objective(problem, saved):
    rate = float(saved["inlier_rate"])
    decoding = ore.list_decode(problem, rate, printed=True, tolerance=1e-2, time_limit=120)
    assert decoding.converged
    assert (decoding.weights**2).sum() == pytest.approx(saved["slide_objective"], rel=0.01)
    assert decoding.bound == pytest.approx(saved["slide_objective"], rel=0.01)


def test_the_moments_alone_give_every_rotation_and_nothing_else(problem, saved):
    settings = Settings("slide", "sdp", inlier_rate=float(saved["inlier_rate"]))
    proof = sdp.prove_list(problem, settings, [], Budget(math.inf))
    assert proof.complete and len(proof.poses) == len(saved["R_all"])
    for truth in saved["R_all"]:
        assert min(rotation_error_degrees(truth, pose.rotation) for pose in proof.poses) < 1.5

import itertools
import math

import numpy as np
import pytest
import shared_data

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.contracts import a_posteriori_bound


def test_equals_the_authors_values():
    data = shared_data.load("paper/a_posteriori_50")
    problem = ore.RotationSearch(data["source"], data["target"], data["noise_bound"])
    for overlap, name in ((5, "bound_5"), (25, "bound_J")):
        bound = a_posteriori_bound(problem, data["tls_inliers"], overlap, enumerate_subsets=True)
        assert bound == pytest.approx(data[name], abs=1e-6)


def printed_bound(matrices, noise, overlap):
    least = min(
        np.linalg.svd(np.hstack([matrices[i] / noise[i] for i in subset]), compute_uv=False)[-1]
        for subset in itertools.combinations(range(len(noise)), overlap)
    )
    return 2 * math.sqrt(overlap) / least


@pytest.mark.parametrize("kind", ["rotation", "registration", "far", "linear"])
@pytest.mark.parametrize("overlap", [5, 7, 9])
def test_both_forms_agree_with_the_full_matrices(kind, overlap):
    random = np.random.default_rng(overlap)
    source = random.normal(size=(9, 3)) + 1e3 * (kind == "far")
    noise = random.uniform(0.01, 0.05, 9)
    if kind == "linear":
        matrices = random.normal(size=(9, 3, 2))
        problem = ore.LinearProblem(matrices, np.zeros((9, 2)), noise, radius=1)
    else:
        problem = (ore.RotationSearch if kind == "rotation" else ore.Registration)(
            source, source, noise
        )
        rows = source if kind == "rotation" else np.hstack([source, np.ones((9, 1))])
        matrices = [np.kron(row[:, None], np.eye(3)) for row in rows]
    printed, inliers = printed_bound(matrices, noise, overlap), np.ones(9, dtype=bool)
    enumerated = a_posteriori_bound(problem, inliers, overlap, enumerate_subsets=True)
    assert enumerated == pytest.approx(printed, rel=1e-4)
    assert printed <= a_posteriori_bound(problem, inliers, overlap) <= 1.011 * printed


@pytest.mark.parametrize("solver", ["tls", "mc"])
def test_holds_when_outliers_and_noise_pull_the_same_way(solver):
    problem, (truth,), _ = scenes.rotation_search(30, 0)
    turn = np.array([[np.cos(0.09), -np.sin(0.09), 0], [np.sin(0.09), np.cos(0.09), 0], [0, 0, 1]])
    true, decoy = problem.source @ truth.rotation.T, problem.source @ (truth.rotation @ turn).T
    target = np.vstack([(true + decoy)[:24] / 2, decoy[24:]])
    attacked = ore.RotationSearch(problem.source, target, 0.046)
    estimate = ore.solve(attacked, solver, certify=False).hypotheses[0]
    bound = a_posteriori_bound(attacked, estimate.inliers, 24 + int(estimate.inliers.sum()) - 30)
    assert bound / 4 < np.linalg.norm(estimate.rotation - truth.rotation) <= bound


@pytest.mark.parametrize("enumerate_subsets", [False, True])
def test_a_degenerate_subset_gives_no_bound(enumerate_subsets):
    source = np.random.default_rng(0).normal(size=(8, 3))
    source[:5, 2] = 0
    problem, inliers = ore.RotationSearch(source, source, 0.01), np.ones(8, dtype=bool)
    for overlap in (2, 5):
        assert (
            a_posteriori_bound(problem, inliers, overlap, enumerate_subsets=enumerate_subsets)
            == math.inf
        )
    assert a_posteriori_bound(problem, inliers, 6, enumerate_subsets=enumerate_subsets) < 10


def test_refuses_bad_arguments_and_endless_enumeration():
    problem, inliers = scenes.rotation_search(60, 0).problem, np.ones(60, dtype=bool)
    with pytest.raises(ValueError, match="enumerate_subsets cannot finish"):
        a_posteriori_bound(problem, inliers, 30, enumerate_subsets=True)
    for overlap in (0, 61, 2.5):
        with pytest.raises(ValueError, match="overlap must be"):
            a_posteriori_bound(problem, inliers, overlap)
    with pytest.raises(ValueError, match="inliers must be a mask"):
        a_posteriori_bound(problem, np.arange(60), 5)

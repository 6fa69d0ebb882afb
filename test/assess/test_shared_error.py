import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from benchmarks.covariance_coverage import posed_pairs
from outlier_robust_estimation.assess.covariance import inverted
from outlier_robust_estimation.assess.shared_error import inflation
from outlier_robust_estimation.core.pose import Pose

COUNT, SIGMA = 300, 0.002
STILL = Pose(np.eye(3), np.zeros(3))
MODELS = {
    "registration": lambda points, noise: ore.Registration(points, points + noise, 0.02),
    "rotation_search": lambda points, noise: ore.RotationSearch(points, points + noise, 0.02),
    "absolute_pose": lambda points, noise: ore.AbsolutePose(points, points + noise, 0.02),
    "point_to_plane": lambda points, noise: ore.PointToPlane(
        points, points + noise, points - points.mean(axis=0), 0.02
    ),
    "category_pose": lambda points, noise: ore.CategoryPose(
        np.array([0.9 * points, 1.1 * points]), points + noise, 0.02
    ),
    "rotation_averaging": lambda _, noise: ore.RotationAveraging(
        Rotation.from_rotvec(noise).as_matrix(), 0.02
    ),
}


def points_and_noise(seed, sharing, count=COUNT):
    """Clusters of 15 rows, of which each `sharing` have half of their noise in common."""
    random, rows = np.random.default_rng(seed), np.arange(count)
    centres = random.uniform([-1, -1, 2], [1, 1, 4], (count, 3))[rows // 15]
    own, common = random.normal(0, SIGMA / np.sqrt(2), (2, count, 3))
    return centres + random.normal(0, 0.03, (count, 3)), own + common[rows // sharing]


def factor(problem):
    squared = problem.squared_residuals(STILL)
    return inflation(problem, STILL, squared <= 1, squared)


@pytest.mark.parametrize("name", MODELS)
def test_only_errors_that_neighbours_share_widen_the_covariance(name):
    independent, shared = (
        np.array([factor(MODELS[name](*points_and_noise(seed, sharing))) for seed in range(50)])
        for sharing in (1, 15)
    )
    assert np.mean(independent == 1) >= 0.95
    # Groups of 15 that share half of their variance need a factor of 8.
    assert 4 < np.median(shared) < 50


@pytest.mark.parametrize("count", [COUNT, 100_000])
def test_noise_that_fills_the_bound_is_no_sign_of_sharing(count):
    random = np.random.default_rng(0)
    points = random.uniform(-1, 1, (count, 3))
    noise = random.uniform(-0.02, 0.02, (count, 3)) / np.sqrt(3)
    assert factor(MODELS["registration"](points, noise)) == 1


def test_the_factor_depends_on_neither_the_unit_nor_the_origin():
    points, noise = points_and_noise(0, 15)
    far = 1e3 * points + 1e9
    expected = factor(MODELS["registration"](points, noise))
    assert factor(ore.Registration(far, far + 1e3 * noise, 20.0)) == pytest.approx(expected, 1e-4)


def test_the_inverse_has_the_covariance_of_the_swapped_matches():
    problem = MODELS["registration"](*points_and_noise(0, 15))
    swapped = ore.Registration(problem.target, problem.source, 0.02)
    forward, back = (ore.solve(each, certify=False).pose for each in (problem, swapped))
    variances = inverted(problem, forward).covariance.diagonal()
    np.testing.assert_allclose(variances, back.covariance.diagonal(), rtol=0.01)


def test_the_region_holds_the_references_of_real_scans():
    if not (posed := posed_pairs()):
        pytest.skip("ORE_DATA holds no scans")
    for kind, least in (("lidar", 0.85), ("indoors", 0.6)):
        some = [each for each in posed if each.pair.kind == kind]
        assert np.mean([each.holds(each.pose.covariance) for each in some]) >= least
        assert np.mean([each.holds_inverted() for each in some]) >= least

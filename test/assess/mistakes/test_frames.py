"""Mirror images and other scales."""

import numpy as np
import pytest

import outlier_robust_estimation as ore
from outlier_robust_estimation.problems.synthetic import random_rotation

SWAP = np.eye(3)[[1, 0, 2]]
MODELS = [
    ore.Registration,
    ore.RotationSearch,
    ore.AbsolutePose,
    ore.PointToPlane,
    ore.CategoryPose,
]


def estimate(problem, solver="tls", **options):
    return ore.solve(problem, solver, **{"certify": False, "time_limit": 60, **options})


def changed(problem, change, bound=1.0):
    return problem.remade(np.arange(len(problem)), change, bound)


def site(count, on_ground, seed=0, wrong=0):
    random = np.random.default_rng(seed)
    source = random.uniform([-50, -50, 2], [50, 50, 15], (count, 3))
    source[:on_ground, 2] = 0
    target = source @ random_rotation(random).T + 500 + random.normal(0, 0.01, (count, 3))
    target[count - wrong :] = target[random.integers(count, size=wrong)]
    return ore.Registration(source, target, 0.06)


@pytest.mark.parametrize("solver", ["tls", "mc", "lts", "slide"])
@pytest.mark.parametrize(
    ("count", "on_ground"), [(6, 4), (6, 5), (12, 8), (500, 480), (3000, 1800)]
)
def test_a_mirrored_site_gives_no_pose_though_its_ground_fits(solver, count, on_ground):
    problem = site(count, on_ground)
    options = {"inlier_rate": 0.55} if solver in ("lts", "slide") else {}
    assert estimate(problem, solver, **options).status is ore.Status.OK
    result = estimate(changed(problem, SWAP), solver, **options)
    assert result.pose is None
    assert "mirror image" in result.reason


@pytest.mark.parametrize("seed", range(20))
def test_six_mirrored_matches_are_named(seed):
    assert "mirror image" in estimate(changed(site(6, 0, seed), SWAP)).reason


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("count", "wrong"), [(8, 2), (20, 10), (300, 200)])
def test_a_flat_scene_keeps_its_pose(count, wrong, seed):
    assert estimate(site(count, count, seed, wrong)).status is ore.Status.OK


@pytest.mark.parametrize("model", MODELS)
def test_every_model_names_a_mirror(model):
    problem = model.scene(100, 0.2).problem
    assert estimate(problem).status is ore.Status.OK
    result = estimate(changed(problem, SWAP))
    assert result.pose is None
    assert "mirror image" in result.reason


@pytest.mark.parametrize("model", [ore.RotationSearch, ore.AbsolutePose])
def test_six_mirrored_matches_give_no_pose_in_other_models(model):
    for seed in range(20):
        assert estimate(changed(model.scene(6, 0, seed=seed).problem, SWAP)).pose is None


def test_a_flipped_image_of_a_wall_and_a_few_nearer_points_gives_no_pose():
    random = np.random.default_rng(0)
    camera = np.array([[900.0, 0, 640], [0, 900, 360], [0, 0, 1]])
    points = random.uniform([-2, -1, 3], [2, 1, 4], (100, 3))
    points[:80, 2] = 5
    pixels = (points / points[:, 2:] @ camera.T)[:, :2] * [1, -1] + [0, 720]
    result = estimate(ore.AbsolutePose.from_pixels(points, pixels, camera, 2))
    assert result.pose is None
    assert "image is flipped" in result.reason


def test_no_deadline_lets_a_mirrored_site_through():
    problem = changed(site(500, 300), SWAP)
    for time_limit in (1e-6, 1e-4, 1e-3, 1e-2):
        assert estimate(problem, time_limit=time_limit, certify=True).pose is None


@pytest.mark.parametrize("model", [ore.Registration, ore.RotationSearch, ore.CategoryPose])
@pytest.mark.parametrize("scale", [1000, 1 / 0.3048, 0.001])
def test_another_unit_is_named(model, scale):
    result = estimate(changed(model.scene(200, 0.3).problem, np.eye(3) / scale))
    assert result.pose is None
    assert float(result.reason.split()[4]) == pytest.approx(scale, rel=0.03)


def test_a_scale_at_which_a_part_of_the_scene_still_fits_gives_no_pose():
    problem = ore.Registration.scene(1000, 0.2).problem
    result = estimate(changed(problem, np.eye(3) / 1.15))
    assert result.hypotheses[0].inliers.sum() > 50
    assert result.pose is None
    assert "times the size" in result.reason


@pytest.mark.parametrize("model", [ore.Registration, ore.RotationSearch, ore.CategoryPose])
@pytest.mark.parametrize("matches", [6, 10, 200])
def test_wrong_matches_are_blamed_on_neither(model, matches):
    for seed in range(5):
        reason = estimate(model.scene(matches, 1.0, seed=seed).problem).reason
        assert "mirror" not in reason
        assert "size" not in reason

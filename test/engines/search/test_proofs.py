import math

import model_oracles as oracles
import numpy as np
import pytest
from looks import Looks

from outlier_robust_estimation import AbsolutePose, Status, model_scenes, solve
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines import search
from outlier_robust_estimation.scenes import rotation_error_degrees


def assert_bounds_hold(problem, truths, solvers, looks):
    """From a useless estimate, so that the search itself must find what it bounds."""
    poses = oracles.witnesses(problem, truths)
    useless = truths[0]._replace(rotation=np.diag([-1.0, -1, 1]) @ truths[0].rotation)
    for solver in solvers:
        sign = -1 if solver == "mc" else 1
        best = min(sign * oracles.objective(problem, pose, solver, 4) for pose in poses)
        settings = Settings(solver, inlier_rate=0.5)
        for count in looks:
            proof = search.prove(problem, settings, useless, Budget(math.inf, Looks(count)))
            assert sign * proof.bound <= best + 1e-6
        yield solver, sign * best, proof


@pytest.mark.parametrize("kind", oracles.AVERAGING_KINDS)
def test_rotation_averaging_against_every_subset(kind):
    problem, truths = oracles.hard_averaging(kind, 1)
    checks = assert_bounds_hold(problem, truths, ("tls", "mc", "lts"), (0, 12, 30, 400))
    for solver, best, proof in checks:
        if solver != "mc":
            assert proof.bound == pytest.approx(best, rel=1e-2, abs=1e-2)
            assert oracles.objective(problem, proof.poses[0], solver, 4) <= best + 1e-2


@pytest.mark.parametrize(("make", "kind"), oracles.SEARCHED_CASES)
def test_cameras_planes_and_shapes_against_scipy(make, kind):
    problem, truths = make(kind, 2)
    checks = assert_bounds_hold(problem, truths, ("tls", "mc"), (0, 40, 200))
    best = {solver: value for solver, value, _ in checks}
    certificate = solve(problem, time_limit=60, cancel=Looks(30_000)).certificate
    assert certificate.bound <= best["tls"] + 1e-6
    assert certificate.objective <= best["tls"] + 1e-2
    # Residuals on the threshold leave little gain, and so a very small tolerance.
    assert certificate.certified or kind == "on_threshold"


@pytest.mark.parametrize("solver", ["tls", "mc", "slide"])
def test_twenty_keypoints_close(solver):
    scene = model_scenes.absolute_pose(20, 0.4)
    result = solve(scene.problem, solver, inlier_rate=0.5, time_limit=60)
    assert result.certificate.certified
    assert "camera within" in result.certificate.region
    assert "angles" in result.certificate.region
    assert np.array_equal(result.pose.inliers, scene.labels == 0)


@pytest.mark.parametrize("name", model_scenes.SCENES)
def test_the_search_adds_what_a_list_lacks(name):
    scene = model_scenes.SCENES[name](60 if name == "point_to_plane" else 24, 0.0, objects=2)
    settings = Settings("slide", inlier_rate=0.45)
    cut_short = search.prove_list(scene.problem, settings, scene.poses[:1], Budget(0.0))
    assert not cut_short.complete
    assert cut_short.bound >= len(scene.problem) * 0.45
    proof = search.prove_list(scene.problem, settings, scene.poses[:1], Budget(math.inf))
    assert proof.complete
    assert len(proof.poses) == 2
    assert rotation_error_degrees(proof.poses[1].rotation, scene.poses[1].rotation) < 2


@pytest.mark.parametrize("solver", ["tls", "mc", "slide"])
@pytest.mark.parametrize(("name", "matches"), [("point_to_plane", 100), ("category_pose", 20)])
def test_planes_and_shapes_close_with_half_of_the_matches_wrong(name, matches, solver):
    scene = model_scenes.SCENES[name](matches, 0.5)
    result = solve(scene.problem, solver, inlier_rate=0.45, time_limit=60)
    assert result.certificate.certified
    assert ("any rotation that puts" in result.certificate.region) == (name == "point_to_plane")
    assert result.pose.inliers[scene.labels == 0].all()


def test_a_region_confines_the_pose_and_the_bound():
    scene = model_scenes.absolute_pose(21, 0.0, objects=2, seed=1)
    problem, smaller = scene.problem, scene.poses[1]
    camera = -smaller.rotation.T @ smaller.translation
    confined = AbsolutePose(
        problem.source, problem.target, problem.noise_bound, camera_region=(camera, 0.5)
    )
    result = solve(confined, "mc", time_limit=60)
    assert result.status is Status.OK
    assert result.certificate.certified
    assert result.certificate.bound == 10
    assert "within 0.5 of" in result.certificate.region
    assert solve(problem, "mc", certify=False).certificate.objective == 11

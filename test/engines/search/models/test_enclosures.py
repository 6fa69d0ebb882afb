"""Enclosures and contracts of cameras, planes and shapes, against poses that are known."""

from dataclasses import astuple, replace

import model_oracles as oracles
import numpy as np
import pytest
from looks import Looks
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines import search
from outlier_robust_estimation.scenes import rotation_error_degrees

SIZES = {ore.AbsolutePose: 41, ore.PointToPlane: 81, ore.CategoryPose: 25}


def distances(first, second):
    inverses = [pose.rotation.T @ pose.translation for pose in (first, second)]
    return np.array(
        [
            rotation_error_degrees(first.rotation, second.rotation),
            np.linalg.norm(first.translation - second.translation),
            np.linalg.norm(inverses[0] - inverses[1]),
        ]
    )


def planted(model, degrees, solver="mc"):
    """Just enough of the matches to win follow a pose that is so far from that of the others."""
    rule = Settings(solver).rule
    for first in reversed(range(SIZES[model])):
        problem, own, better = two_poses(model, degrees, first)
        theirs, ours = (rule.score(oracles.squared(problem, pose)) for pose in (better, own))
        if theirs > 1.01 * ours:
            return problem, own, better
    raise AssertionError("nothing could be planted")


def two_poses(model, degrees, first):
    scene = model.scene(SIZES[model], 0.0)
    problem, own = scene.problem, scene.poses[0]
    turn = Rotation.from_rotvec(np.radians(degrees) * np.array([0.6, 0, 0.8])).as_matrix()
    pivot, rows = own.translation, slice(first, None)
    better = own._replace(rotation=turn @ own.rotation, translation=pivot + 0.1)
    target = problem.target.copy()
    if model is ore.AbsolutePose:
        target[rows] = problem.source[rows] @ better.rotation.T + better.translation
        return model(problem.source, target, problem.noise_bound), own, better
    target[rows] = (target[rows] - pivot) @ turn.T + better.translation
    if model is ore.CategoryPose:
        return model(problem.shapes, target, problem.noise_bound), own, better
    normals = problem.normals.copy()
    normals[rows] = normals[rows] @ turn.T
    return model(problem.source, target, normals, problem.noise_bound), own, better


@pytest.mark.parametrize("solver", ["tls", "mc"])
@pytest.mark.parametrize("degrees", [3, 30, 180])
@pytest.mark.parametrize("model", SIZES)
def test_no_bound_or_enclosure_excludes_a_planted_pose(model, degrees, solver):
    problem, own, better = planted(model, degrees, solver)
    settings = Settings(solver)
    rule = settings.rule
    score = rule.score(oracles.squared(problem, better))
    for looks in (0, 10, 100, 400, 1500, np.inf):
        proof = search.prove(problem, settings, own, Budget(np.inf, Looks(looks)))
        assert rule.as_score(proof.bound, len(problem)) >= score
        if proof.estimate_enclosure:
            assert (distances(own, better) <= astuple(proof.estimate_enclosure)).all()
    found = rule.objective(problem.squared_residuals(proof.poses[-1]))
    assert rule.closes(found, proof.bound, len(problem))


@pytest.mark.parametrize("model", SIZES)
def test_the_enclosure_of_an_estimate_that_is_nearly_right_holds_the_optimum(model):
    problem, rule = model.scene(SIZES[model], 0.3).problem, Settings().rule
    best = ore.solve(problem, certify=False, time_limit=60).hypotheses[0].as_pose()
    start = best._replace(translation=best.translation + 0.002)
    scores = [rule.score(problem.squared_residuals(pose)) for pose in (start, best)]
    assert rule.cutoff(scores[0]) < scores[1]
    enclosure = search.prove(problem, Settings(), start, Budget(np.inf)).estimate_enclosure
    assert (distances(start, best) <= astuple(enclosure)).all()


@pytest.mark.parametrize("model", SIZES)
def test_no_contract_excludes_a_planted_pose(model):
    problem, own, better = planted(model, 10)
    quorum, bounded = int((oracles.squared(problem, better) <= 1).sum()), 0
    for looks in (0, 50, 500, 5000):
        found = search.enclose(problem, quorum, [own], 1, Budget(np.inf, Looks(looks)))
        assert not found.refuted
        if found.enclosure:
            assert (distances(own, better) <= astuple(found.enclosure)).all()
            bounded += 1
    assert bounded


@pytest.mark.parametrize("model", SIZES)
def test_a_contract_covers_the_truth_and_names_its_region(model):
    scene = model.scene(SIZES[model], 0.3)
    options = {"certify": False, "contract": True, "time_limit": 60}
    result = ore.solve(scene.problem, inlier_rate=0.65, cancel=Looks(6000), **options)
    contract = result.contract
    bounds = contract.degrees, contract.metres, contract.inverse_metres
    assert (distances(result.pose, scene.poses[0]) <= bounds).all()
    assert contract.degrees < 30
    assert ("any rotation" in contract.reason) == (model is not ore.CategoryPose)
    assert "is false" in ore.solve(scene.problem, inlier_rate=0.9, **options).contract.reason


@pytest.mark.parametrize("model", SIZES)
def test_the_enclosure_narrows_and_does_not_depend_on_the_threads(model):
    problem, degrees = model.scene(SIZES[model], 0.3).problem, []
    pose = ore.solve(problem, certify=False, time_limit=60).hypotheses[0].as_pose()
    for looks in np.geomspace(20, 5000, 12):
        proof = search.prove(problem, Settings(), pose, Budget(np.inf, Looks(looks)))
        degrees += [proof.estimate_enclosure.degrees] if proof.estimate_enclosure else []
    assert degrees == sorted(degrees, reverse=True)
    assert degrees[0] > degrees[-1] == 0
    threaded = search.prove(problem, replace(Settings(), threads=3), pose, Budget(np.inf))
    assert threaded.bound == proof.bound


def test_the_region_holds_the_camera_in_any_unit():
    problem = ore.AbsolutePose.scene(24, 0.2).problem
    huge = ore.AbsolutePose(1e150 * problem.source, problem.target, problem.noise_bound)
    result = ore.solve(huge, contract=True, inlier_rate=0.5, time_limit=60, cancel=Looks(5000))
    assert "e+151" in result.certificate.region
    assert "is false" not in result.contract.reason


@pytest.mark.filterwarnings("error")
def test_the_largest_floats_are_mere_outliers():
    planes, shapes = (model.scene(24, 0.0).problem for model in list(SIZES)[1:])
    pairs, (truth,), _ = ore.Registration.scene(24, 0.0)
    for problem in (planes, shapes, pairs):
        problem.target[-2:] = np.finfo(float).max
    up = (0, 0, 1), truth.rotation[:, 2]
    for problem in (
        ore.PointToPlane(planes.source, planes.target, planes.normals, 0.046),
        ore.CategoryPose(shapes.shapes, shapes.target, 0.046),
        ore.Registration(pairs.source, pairs.target, 0.046, up=up),
    ):
        result = ore.solve(problem, time_limit=60, cancel=Looks(3000))
        assert result.pose.inliers.sum() == 22
    assert result.certificate.certified

"""Registration with known gravity, as a user meets it."""

import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from outlier_robust_estimation.scenes import registration, rotation_error_degrees

UP = np.array([0.3, -0.9, 0.2])


def upright(matches=200, outliers=0.8, seed=0, degrees=0.0, size=1.0, **scene):
    """The target's up is off by so many degrees."""
    problem, (truth, *_), _ = registration(matches, outliers, seed=seed, **scene)
    axis = np.cross(truth.rotation @ UP, [1, 0, 0])
    error = Rotation.from_rotvec(np.radians(degrees) * axis / np.linalg.norm(axis))
    source = size * problem.source
    target = problem.target + (source - problem.source) @ truth.rotation.T
    up = 9.81 * UP, error.apply(truth.rotation @ UP)
    return ore.Registration(source, target, problem.noise_bound, up=up), truth


@pytest.mark.parametrize("solver", ["tls", "mc", "lts", "slide"])
def test_every_solver_proves_an_upright_pose_and_says_what_it_covers(solver):
    problem, truth = upright(30, 0.4, degrees=0.5)
    result = ore.solve(problem, solver, inlier_rate=0.55, contract=True, time_limit=60)
    assert result.certificate.certified
    assert "upright poses alone" in result.certificate.region
    np.testing.assert_allclose(result.pose.rotation @ problem.up[0], problem.up[1], atol=1e-12)
    error = rotation_error_degrees(result.pose.rotation, truth.rotation)
    assert error <= result.contract.degrees < 20
    assert "upright" in result.contract.reason


def test_two_matches_fix_a_pose_unless_one_is_above_the_other():
    up, turn = ((0, 0, 1), (0, 0, 1)), Rotation.from_rotvec([0, 0, 2.0])
    level, stacked = np.array([[0, 0, 1.0], [2, 1, 1.5]]), np.array([[1, 1, 0.0], [1, 1, 2]])
    result = ore.solve(ore.Registration(level, turn.apply(level) + 3, 0.01, up=up))
    np.testing.assert_allclose(result.pose.rotation, turn.as_matrix(), atol=1e-9)
    assert np.diag(result.pose.covariance).max() < 1e-2
    result = ore.solve(ore.Registration(stacked, stacked + 3, 0.01, up=up))
    assert result.status is ore.Status.DEGENERATE
    assert "rotation about (0.00, 0.00, 1.00)" in result.reason


def test_it_finds_a_pose_among_fewer_inliers():
    found = np.zeros(2)
    for seed in range(6):
        problem, truth = upright(1500, 0.996, seed, size=1)
        for k, each in enumerate((problem.free, problem)):
            pose = ore.solve(each, certify=False, time_limit=60).pose
            assert not pose or rotation_error_degrees(pose.rotation, truth.rotation) < 5
            found[k] += bool(pose)
    assert found[1] > found[0]


@pytest.mark.parametrize("solver", ["tls", "slide"])
@pytest.mark.parametrize(
    ("degrees", "size", "words"),
    [(180, 1, "upside down"), (90, 1, "another frame"), (12, 1, "by 12 degrees"), (3, 5, "by 3 ")],
)
def test_a_wrong_up_gives_no_pose_and_is_named(degrees, size, words, solver):
    problem, _ = upright(degrees=degrees, size=size)
    result = ore.solve(problem, solver, inlier_rate=0.05, certify=False, time_limit=60)
    assert result.pose is None
    assert "up looks wrong" in result.reason
    assert words in result.reason


def test_a_wrong_up_gives_no_pose_at_any_deadline():
    problem, _ = upright(2000, 0.5, degrees=8)
    assert ore.solve(problem.free, certify=False, time_limit=60).pose
    for seconds in (1e-6, 1e-3, 3e-3, 1e-2, 0.1):
        assert ore.solve(problem, time_limit=seconds).pose is None


def test_the_covariance_covers_the_error_of_up():
    distances = []
    for seed in range(20):
        problem, truth = upright(400, 0.3, seed, degrees=0.7)
        pose = ore.solve(problem, certify=False, time_limit=60).pose
        turn = Rotation.from_matrix(pose.rotation @ truth.rotation.T).as_rotvec()
        error = np.r_[pose.translation - truth.translation, turn]
        distances.append(error @ np.linalg.solve(pose.covariance, error))
    assert 2 < np.median(distances) < 12.6


@pytest.mark.parametrize("engine", ["sdp", "clarabel"])
def test_a_relaxation_says_that_it_cannot_use_up(engine):
    problem, _ = upright(5, 0.0)
    with pytest.raises(ValueError, match="cannot use up"):
        ore.solve(problem, engine=engine)
    with pytest.raises(ValueError, match="cannot use up"):
        ore.list_decode(problem, 0.5, engine=engine)


@pytest.mark.parametrize(
    ("up", "words"),
    [
        ((0, 0, 1), "up must be"),
        (1.0, "up must be"),
        (((0, 0, 0), UP), "source_up must be a direction"),
        ((UP, (0, np.nan, 1)), "target_up must be a direction"),
        ((UP, (0, 1)), "target_up must be a direction"),
        ((UP, "up"), "target_up must hold real numbers"),
    ],
)
def test_a_bad_up_is_refused(up, words):
    with pytest.raises(ValueError, match=words):
        ore.Registration(np.eye(3), np.eye(3), 0.1, up=up)


def test_up_survives_pickling():
    problem, _ = upright()
    first, second = (
        ore.solve(x, time_limit=60) for x in (problem, pickle.loads(pickle.dumps(problem)))
    )
    assert first.certificate == second.certificate

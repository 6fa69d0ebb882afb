import numpy as np
import pytest
import shared_data
from outlier_robust_estimation.model_scenes import CAMERA_MATRIX
from scipy.spatial.transform import Rotation

from outlier_robust_estimation import AbsolutePose, Status, model_scenes, solve
from outlier_robust_estimation.scenes import rotation_error_degrees

TILT = Rotation.from_rotvec([0.6, 0.2, 0.0]).as_matrix()


def estimate(problem, solver="tls", **options):
    return solve(problem, solver, certify=False, time_limit=60, **options)


def photograph(source, distance, seed=0):
    seen = (source @ TILT.T + distance * np.array([0.1, -0.1, 1])) @ CAMERA_MATRIX.T
    pixels = seen[:, :2] / seen[:, 2:] + np.random.default_rng(seed).normal(0, 0.3, (len(seen), 2))
    return AbsolutePose.from_pixels(source, pixels, CAMERA_MATRIX, 1.5)


def marker(count):
    corners = np.array([[1, 1, 0], [1, -1, 0], [-1, -1, 0], [-1, 1, 0]]) * 0.1
    inside = np.random.default_rng(0).uniform(-0.1, 0.1, (count - 4, 3)) * [1, 1, 0]
    return np.vstack([corners, inside])


@pytest.mark.parametrize("count", [4, 30])
def test_a_distant_plane_gives_both_its_poses(count):
    problem = photograph(marker(count), 4.0)
    for solver, status in (
        ("tls", Status.AMBIGUOUS),
        ("mc", Status.AMBIGUOUS),
        ("slide", Status.OK),
    ):
        result = estimate(problem, solver, inlier_rate=0.8)
        assert result.status is status
        near, far = sorted(rotation_error_degrees(h.rotation, TILT) for h in result.hypotheses)
        assert near < 5
        assert far > 40


@pytest.mark.parametrize("count", [4, 30])
def test_a_near_plane_gives_one(count):
    assert rotation_error_degrees(estimate(photograph(marker(count), 0.5)).pose.rotation, TILT) < 1


def test_points_on_a_line_or_within_the_noise_are_degenerate():
    line = estimate(photograph(np.linspace(-1, 1, 20)[:, None] * [1, 0, 0], 4.0))
    assert line.status is Status.DEGENERATE
    assert "rotation about" in line.reason
    speck = estimate(photograph(marker(30), 100.0))
    assert speck.status is Status.DEGENERATE
    assert "translation along" in speck.reason


def test_points_behind_the_camera_and_bearings_of_no_length_are_outliers():
    problem = model_scenes.absolute_pose(30, 0.0).problem
    target = problem.target * np.array([-1.0] * 5 + [0.0] + [7.0] * 24)[:, None]
    result = estimate(AbsolutePose(problem.source, target, problem.noise_bound))
    assert np.flatnonzero(~result.pose.inliers).tolist() == list(range(6))
    assert result.non_finite == 1


def test_a_pixel_bound_is_the_widest_angle_that_it_spans():
    matrix = np.array([[400.0, 0, 320], [0, 400, 240], [0, 0, 1]])
    turns = np.linspace(0, 2 * np.pi, 360)
    for pixel in ([320, 240], [10, 470]):
        ring = np.vstack([pixel, pixel + 2 * np.column_stack([np.cos(turns), np.sin(turns)])])
        problem = AbsolutePose.from_pixels(np.ones((361, 3)), ring, matrix, 2.0)
        widest = np.arccos(problem.target[1:] @ problem.target[0]).max()
        assert problem.noise_bound[0] == pytest.approx(widest, rel=1e-3)


def real(name):
    data = shared_data.load(f"real/absolute_{name}")
    return AbsolutePose(data["source"], data["target"], data["noise_bound"]), data


def is_right(pose, data):
    near = np.linalg.norm(pose.translation - data["t"]) < 0.3
    return near and rotation_error_degrees(pose.rotation, data["R"]) < 5


@pytest.mark.parametrize("name", ["7scenes_0to30", "7scenes_0to100", "motorcycle"])
def test_real_sets(name):
    problem, data = real(name)
    assert is_right(estimate(problem).pose, data)


def test_a_far_camera_that_sees_everything_in_one_pixel_is_no_pose():
    problem, data = real("7scenes_700to740")
    pose = estimate(problem).pose
    assert pose is None or is_right(pose, data)

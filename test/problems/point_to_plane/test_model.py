import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from outlier_robust_estimation import PointToPlane, Status, model_scenes, solve
from outlier_robust_estimation.scenes import rotation_error_degrees

TURN = Rotation.from_rotvec([0.02, -0.03, 0.1]).as_matrix()


def scan(target, normals, outlier_rate, normal_noise, random):
    source = (target - [0.2, 0.1, 0.0]) @ TURN + random.normal(0, 0.01, target.shape)
    target = target + np.cross(normals, random.normal(0, 0.1, target.shape))
    normals = normals + random.normal(0, normal_noise, target.shape)
    wrong = round(outlier_rate * len(target))
    target[:wrong] += random.normal(0, 1, (wrong, 3))
    normals[:wrong] = random.normal(size=(wrong, 3))
    return solve(PointToPlane(source, target, normals, 0.05), certify=False, time_limit=60)


def walls(sides, outlier_rate, normal_noise=0.0, seed=0):
    """Each side is an axis, and where along it the wall stands."""
    random = np.random.default_rng(seed)
    axes, places = np.array(sides)[random.integers(len(sides), size=400)].T
    target = random.uniform(-1, 1, (400, 3)) * [5, 1, 1]
    target[np.arange(400), axes] = places
    return scan(target, np.eye(3)[axes], outlier_rate, normal_noise, random)


CORRIDOR = [(1, -1), (1, 1), (2, -1), (2, 1)]


@pytest.mark.parametrize("outlier_rate", [0.0, 0.03, 0.4])
@pytest.mark.parametrize("normal_noise", [0.0, 0.03])
def test_a_corridor_is_degenerate_along_its_length(outlier_rate, normal_noise):
    result = walls(CORRIDOR, outlier_rate, normal_noise)
    assert result.status is Status.DEGENERATE
    assert "translation along (1.00, " in result.reason


def test_an_end_wall_holds_a_corridor():
    pose = walls([*CORRIDOR, *CORRIDOR, (0, 5)], 0.3, 0.02).pose
    assert np.allclose(pose.translation, [0.2, 0.1, 0], atol=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_a_corner_is_not_turned_over(seed):
    pose = walls([(0, -5), (1, -1), (2, -1)], 0.3, seed=seed).pose
    assert rotation_error_degrees(pose.rotation, TURN) < 1


def test_a_silo_is_free_to_turn():
    random = np.random.default_rng(0)
    angles, floor = random.uniform(0, 2 * np.pi, 400), random.random((400, 1)) < 0.3
    outwards = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(400)])
    spread = random.uniform(0, 3, (400, 1))
    target = np.where(floor, spread * outwards, 3 * outwards + spread * [0, 0, 1])
    result = scan(target, np.where(floor, [0, 0, 1], outwards), 0.2, 0.01, random)
    assert result.status is Status.DEGENERATE
    assert "rotation about" in result.reason
    assert "1.00)" in result.reason


def test_a_few_well_spread_planes_are_not_taken_for_a_corridor():
    for seed in range(10):
        problem = model_scenes.point_to_plane(24, 0.25, seed=seed).problem
        assert solve(problem, certify=False, time_limit=60).status is Status.OK

"""`register` with known gravity."""

import numpy as np
import pytest
import yard_robot as robot
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from outlier_robust_estimation.core.pose import rotation_error_degrees
from outlier_robust_estimation.problems.upright import checked_up
from outlier_robust_estimation.scans import Scan
from outlier_robust_estimation.scans.headings import voted_poses
from outlier_robust_estimation.scans.index import Index
from outlier_robust_estimation.scenes.yard import VOXEL_SIZE, Yard

TIP = Rotation.from_rotvec([1.0, -0.6, 0.3])


@pytest.fixture(scope="module")
def yard():
    """A scan in a tipped frame, its map, the truth, and which way is up in each."""
    points, truth = robot.view(0.0)
    truth = truth @ robot.matrix((0, 0, 0), -TIP.as_rotvec())
    scan, whole = Scan(TIP.apply(points), VOXEL_SIZE), Scan(Yard().map_points(), VOXEL_SIZE)
    return scan, whole, truth, (truth[2, :3], np.array([0.0, 0, 1]))


def test_the_pose_is_found_and_proved_among_upright_ones(yard):
    scan, whole, truth, up = yard
    result = ore.register(scan, whole, VOXEL_SIZE, up=up, time_limit=60)
    assert result.certificate.certified
    assert "upright" in result.certificate.region
    np.testing.assert_allclose(result.verification.certified_pose.rotation[2], up[0], atol=1e-9)
    np.testing.assert_allclose(result.pose.translation, truth[:3, 3], atol=0.1)


@pytest.mark.parametrize("guessed", [False, True])
@pytest.mark.parametrize(
    ("target_up", "words"), [((0, 0, -1), "upside down"), ((0, 1, 3), "frame")]
)
def test_a_wrong_up_is_named(yard, target_up, words, guessed):
    scan, whole, truth, up = yard
    options = {"guess": truth if guessed else None, "certify": False, "time_limit": 60}
    result = ore.register(scan, whole, VOXEL_SIZE, up=(up[0], target_up), **options)
    assert result.pose is None
    assert "up looks wrong" in result.reason
    assert words in result.reason


@pytest.mark.parametrize("swapped", [False, True])
def test_votes_alone_find_the_pose(yard, swapped):
    scan, whole, truth, up = yard
    step, truth = (-1, np.linalg.inv(truth)) if swapped else (1, truth)
    best = voted_poses(*(scan, whole)[::step], checked_up(up[::step]))[0]
    middle = np.linalg.inv(truth)[:3, 3] if swapped else scan.origin
    error = (best.rotation - truth[:3, :3]) @ middle + best.translation - truth[:3, 3]
    assert rotation_error_degrees(best.rotation, truth[:3, :3]) < 5
    assert np.linalg.norm(error) < 5 * VOXEL_SIZE


@pytest.mark.parametrize("least", [1, 10**6])
def test_the_nearest_descriptors_come_in_order(least):
    descriptors = np.random.default_rng(0).random((8, 36), np.float32)
    descriptors /= np.linalg.norm(descriptors, axis=1, keepdims=True)
    found = Index(descriptors, least).nearest(descriptors[:3], 10)
    np.testing.assert_array_equal(found[:, :8], np.argsort(-descriptors[:3] @ descriptors.T))
    assert (found[:, 8:] == -1).all()

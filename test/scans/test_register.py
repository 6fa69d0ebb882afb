"""From two clouds to a verified pose."""

import functools
import math
import pickle
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from outlier_robust_estimation.core.pose import rotation_error_degrees
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.scans import Scan
from outlier_robust_estimation.scans.attempt import ScanAttempt
from outlier_robust_estimation.scenes.yard import ROAD_RADIUS, VOXEL_SIZE, Yard, lidar_beams

UTM = np.array([500_000.0, 5_400_000.0, 300.0])


@functools.cache
def seen(angle, seed=0):
    return Yard(seed).scan(ROAD_RADIUS * math.cos(angle), ROAD_RADIUS * math.sin(angle), 4 * angle)


def pair():
    (source, first), (target, second) = seen(0.5), seen(0.0)
    back = second.rotation.T
    return source, target, back @ first.rotation, back @ (first.translation - second.translation)


def register(source, target, voxel=VOXEL_SIZE, **options):
    return ore.register(source, target, voxel, **{"certify": False, "time_limit": 30} | options)


def assert_right(result, rotation, translation, metres=0.03):
    assert result.status is ore.Status.OK, result.reason
    assert rotation_error_degrees(result.pose.rotation, rotation) < 0.2
    assert math.dist(result.pose.translation, translation) < metres


def inside(lower, upper, at, heading, noise=0.01):
    """A lidar's scan from inside a box."""
    beams, random = lidar_beams(), np.random.default_rng(int(100 * heading))
    rays = Rotation.from_euler("z", heading).apply(beams)
    with np.errstate(divide="ignore"):
        ranges = np.abs(np.where(rays > 0, np.subtract(upper, at), np.subtract(lower, at)) / rays)
    ranges = ranges.min(axis=1) + random.normal(0, noise, len(beams))
    return beams[ranges < 30] * ranges[ranges < 30, None]


@pytest.mark.parametrize("scale", [0.01, 1, 1000])
def test_the_pose_is_found_and_refined_in_any_unit(scale):
    source, target, rotation, translation = pair()
    result = register(scale * source, scale * target, scale * VOXEL_SIZE)
    assert_right(result, rotation, scale * translation, 0.03 * scale)
    rough = result.verification.certified_pose
    assert rotation_error_degrees(result.pose.rotation, rotation) < rotation_error_degrees(
        rough.rotation, rotation
    )
    assert not result.warnings
    assert len(result.hypotheses) == 1


def test_the_certificate_speaks_of_the_matches_own_pose_and_the_result_says_how_far_that_is():
    source, target, *_ = pair()
    result, matches = register(source, target, certify=True), ore.scans.match(source, target, 0.3)
    alone, checked = ore.solve(matches, time_limit=30), result.verification
    assert result.certificate.certified
    assert result.certificate.objective == pytest.approx(alone.certificate.objective)
    assert checked.certified_pose.translation == pytest.approx(alone.pose.translation)
    assert checked.metres == pytest.approx(
        math.dist(alone.pose.translation, result.pose.translation)
    )
    assert checked.degrees == pytest.approx(
        rotation_error_degrees(alone.pose.rotation, result.pose.rotation)
    )
    assert checked.metres > 0
    offsets = matches.source @ result.pose.rotation.T + result.pose.translation - matches.target
    assert np.array_equal(result.pose.inliers, np.linalg.norm(offsets, axis=1) <= 0.6)
    assert pickle.loads(pickle.dumps(result)).verification.metres == checked.metres


def test_a_pose_that_goes_out_first_is_the_same_and_is_proved_afterwards():
    source, target = (Scan(cloud, VOXEL_SIZE) for cloud in pair()[:2])
    attempt = ScanAttempt(source, target, Settings(time_limit=30))
    estimate = attempt.estimate()
    proved = attempt.proof(estimate, None).result
    assert (estimate.certificate.certified, proved.certificate.certified) == (False, True)
    assert np.array_equal(proved.pose.translation, register(source, target).pose.translation)


def test_a_contract_is_widened_to_the_refined_pose():
    source, target, rotation, translation = pair()
    options = {"contract": True, "inlier_rate": 0.1, "time_limit": 2}
    attempt = ScanAttempt(Scan(source, 0.3), Scan(target, 0.3), Settings(certify=False, **options))
    result = attempt.result()
    offsets = attempt.problem.source @ rotation.T + translation - attempt.problem.target
    assert np.mean(np.linalg.norm(offsets, axis=1) <= 0.6) >= 0.1
    assert result.contract.degrees >= result.verification.degrees
    assert result.contract.degrees >= rotation_error_degrees(result.pose.rotation, rotation)
    assert result.contract.metres >= math.dist(result.pose.translation, translation)


@pytest.mark.parametrize("solver", ["mc", "lts", "slide"])
def test_every_solver_registers(solver):
    source, target, *truth = pair()
    assert_right(register(source, target, solver=solver, inlier_rate=0.1), *truth)


def test_missing_returns_organised_clouds_and_further_columns_change_nothing():
    source, target, *truth = pair()
    padded = np.zeros((200 * 250, 5), np.float32)
    padded[: len(source), :3] = source
    padded[-5000:, 0], padded[-9000:-5000, 1], padded[:, 3:] = np.nan, np.inf, 7
    assert_right(register(padded.reshape(200, 250, 5), np.vstack([target, [1e30, 0, 0]])), *truth)


@pytest.mark.parametrize("scan_is_source", [True, False])
def test_a_scan_is_found_in_a_map_on_utm_coordinates_and_a_stranger_is_not(scan_is_source):
    place, (scan, truth) = Scan(Yard().map_points() + UTM, VOXEL_SIZE), seen(2.0)
    order = slice(None, None, 1 if scan_is_source else -1)
    pose = register(*[scan, place][order]).pose
    rotation = pose.rotation if scan_is_source else pose.rotation.T
    position = pose.translation if scan_is_source else -rotation @ pose.translation
    assert rotation_error_degrees(rotation, truth.rotation) < 0.2
    assert math.dist(position, truth.translation + UTM) < 0.03
    assert register(*[seen(2.0, seed=1)[0], place][order]).pose is None


def test_clouds_with_no_sensor_at_their_origin_are_registered_with_a_warning():
    source, target, rotation, _ = pair()
    result = register(source + UTM, target + UTM)
    assert rotation_error_degrees(result.pose.rotation, rotation) < 0.2
    assert "free space is unchecked" in result.warnings[0]


@pytest.mark.parametrize("seed", range(1, 5))
def test_scans_of_different_places_give_no_pose(seed):
    assert register(seen(0.0)[0], seen(0.0, seed)[0]).pose is None


def test_a_pose_that_the_matches_support_and_free_space_contradicts_is_refused():
    here, elsewhere = seen(0.0)[0], seen(0.0, seed=1)[0]
    half_the_same = np.vstack([here[here[:, 0] < -3], elsewhere[elsewhere[:, 0] > -3]])
    assert ore.solve(ore.scans.match(half_the_same, here, VOXEL_SIZE), certify=False).pose
    result = register(half_the_same, here)
    assert result.pose is None
    assert "free space" in result.reason


@pytest.mark.parametrize("noise", [0.0, 0.01, 0.04])
@pytest.mark.parametrize("voxel", [0.1, 0.3])
@pytest.mark.parametrize(
    ("name", "lower", "upper"),
    [("plane", (-99, -99, -1.5), (99, 99, 99)), ("corridor", (-99, -2, -1), (99, 1.5, 1.5))],
)
def test_a_plane_and_a_corridor_give_no_pose(name, lower, upper, voxel, noise):
    scans = (inside(lower, upper, (x, 0, 0), x / 50, noise) for x in (0, 1.3))
    result = register(*scans, voxel)
    assert result.status is ore.Status.DEGENERATE, (result.reason, result.margin)
    assert " free" in result.reason
    assert name == "plane" or "translation along (1.00" in result.reason


@pytest.mark.parametrize("at", [(0.5, 0.2, 0), (2, 1, 0), (-3, -1, 0)])
def test_a_room_that_looks_the_same_from_both_ends_gives_no_pose(at):
    box = (-5, -3, -1), (5, 3, 1)
    result = register(inside(*box, at, 0.4), inside(*box, (1, 0.5, 0), 0.0), 0.15)
    assert result.pose is None, result.margin
    assert len(result.hypotheses) == 2


@pytest.mark.parametrize(
    ("cloud", "voxel", "cause"),
    [
        (lambda _: [], 0.3, "is empty"),
        (lambda points: points[:3], 0.3, "3 usable points"),
        (lambda points: points * np.nan, 0.3, "0 usable points"),
        (np.zeros_like, 0.3, "0 usable points"),
        (
            lambda points: points * [1, 1, 0] * np.hypot(*points.T[:2])[:, None] ** -1 * 20,
            0.3,
            "on lines",
        ),
        (np.copy, 30, "far too large"),
        (np.copy, 0.003, "far smaller"),
        (np.copy, 1e-12, "far smaller"),
    ],
)
def test_a_cloud_that_cannot_be_registered_gives_no_pose_and_the_cause(cloud, voxel, cause):
    source, target, *_ = pair()
    result = register(cloud(source), target, voxel, certify=True)
    assert (result.pose, result.certificate.certified) == (None, False)
    assert cause in result.reason
    with pytest.raises(ValueError, match=cause):
        ore.scans.match(cloud(source), target, voxel)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"voxel": 0}, "voxel_size must be positive"),
        ({"voxel": math.nan}, "voxel_size must be positive"),
        ({"noise_bound": -1}, "noise_bound must be positive"),
        ({"solver": "best"}, "solver must be one of"),
        ({"source": np.ones((3, 500))}, r"shape \(n, 3\)"),
        ({"source": [["a", "b", "c"]]}, "real numbers"),
        ({"source": np.broadcast_to(1.0, (60_000_000, 3))}, "limit of 50,000,000"),
    ],
)
def test_a_bad_argument_is_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        register(**dict(zip(("source", "target"), pair(), strict=False)) | change)


def test_a_scan_described_at_another_voxel_size_is_refused():
    with pytest.raises(ValueError, match=r"described at voxel_size 0\.6"):
        register(Scan(seen(0.0)[0], 0.6), seen(0.0)[0])


def test_one_crate_tells_the_ends_of_a_room_apart():
    def scan(at, heading):
        room, turn = inside((-5, -3, -1), (5, 3, 1), at, heading), Rotation.from_euler("z", heading)
        rays = turn.apply(room)
        with np.errstate(divide="ignore"):
            walls = (np.array([[3, 1, -1], [4, 2.2, 0.2]]) - at)[:, None] / rays
        enters, leaves = walls.min(axis=0).max(axis=1), walls.max(axis=0).min(axis=1)
        return room * np.where((enters > 0) & (enters < np.minimum(leaves, 1)), enters, 1)[:, None]

    result = register(scan((0.5, 0.2, 0), 0.4), scan((1, 0.5, 0), 0.0), 0.15)
    assert_right(result, Rotation.from_euler("z", 0.4).as_matrix(), (-0.5, -0.3, 0))


@pytest.mark.parametrize(
    ("unit", "voxel"), [(1000, 0.3), (1, 0.02), (1, 3), (1e-3, 0.3), (1, 1e-12)]
)
def test_a_refusal_suggests_a_voxel_size_that_works(unit, voxel):
    source, target, rotation, translation = pair()
    refused = register(unit * source, unit * target, voxel)
    assert refused.pose is None
    (suggested,) = re.findall(r"a voxel_size of about ([\d.e-]*\d)", refused.reason)
    assert ("millimetres" in refused.reason) == (unit == 1000)
    result = register(unit * source, unit * target, float(suggested))
    assert_right(result, rotation, unit * translation, 0.03 * unit)


def test_a_refusal_at_a_sound_voxel_size_suggests_no_other():
    assert "suggest" not in register(seen(0.0)[0], seen(0.0, 1)[0]).reason

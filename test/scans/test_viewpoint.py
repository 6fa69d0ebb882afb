"""Who saw a cloud, as it is said or guessed, and the ranges that follow from that."""

import functools
import math

import numpy as np
import pytest
from shared_data import ROOT

import outlier_robust_estimation as ore
from benchmarks.lidar import MODELS, Lidar, box, pose_at
from outlier_robust_estimation.scans import Scan
from outlier_robust_estimation.scenes.yard import VOXEL_SIZE, Yard

UTM = np.array([500_000.0, 5_400_000.0, 300.0])
QUICK = {"certify": False, "time_limit": 30}


@functools.cache
def seen(y=0.0):
    return Yard().scan(8, y, 0.0)[0]


def ranges(scan, sensor=0.0):
    lengths = np.linalg.norm(scan.in_own_frame() - sensor, axis=1)
    return lengths.min(), lengths.max()


@pytest.mark.parametrize("axes", [[0, 1, 2], [1, 2, 0], [2, 0, 1]])
def test_a_lidar_is_recognised_whichever_axis_it_looks_along(axes):
    ahead = seen()[seen()[:, 0] < -np.abs(seen()[:, 1])] * (-1, -1, 1)
    assert Scan(ahead[:, axes], VOXEL_SIZE).viewpoint == pytest.approx([0, 0, 0], abs=1e-9)


def test_an_upright_model_is_not_taken_to_be_seen_from_its_foot():
    x, z = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 20_000))
    cap = np.column_stack([x, 1 + 0.2 * np.cos(3 * x) * np.cos(3 * z), z])
    assert Scan(cap, 0.02).viewpoint is None
    assert Scan(cap[:, [0, 2, 1]], 0.02).viewpoint is not None
    assert Scan(cap, 0.02, viewpoint=(0, 0, 0)).viewpoint is not None


def test_a_room_fused_from_many_scans_is_not_taken_for_one():
    random = np.random.default_rng(0)
    room = [box((0, 0, 1.4), (5, 4, 1.45))]
    room += [box((x, y, 0.5), (0.6, 0.6, 2)) for x in (-2.6, 2.6) for y in (-1.6, 1.6)]
    places = [pose_at((x, y, 1.2)) for x in (-4, 0, 4) for y in (-3, 0, 3)]
    lidar = Lidar(MODELS[3], random)
    assert Scan(lidar.map(room, places) - (0, 0, 1.2), 0.1).viewpoint is None
    assert Scan(lidar.scan(room, places[4]), 0.1).viewpoint is not None


@pytest.mark.skipif(not (ROOT / "maps").exists(), reason="there are no maps under ORE_DATA")
def test_a_real_map_is_not_taken_for_a_scan():
    assert Scan(np.load(ROOT / "maps" / "hotel_uc" / "map.npy"), 0.05).viewpoint is None


def test_a_viewpoint_gives_a_cloud_in_any_frame_the_checks_of_one_at_its_sensor():
    # What the scan has on one side is of another yard, which only free space can show.
    stranger = Yard(1).scan(8, 0, 0.0)[0]
    clouds = np.vstack([seen()[seen()[:, 0] < -3], stranger[stranger[:, 0] > -3]]), seen()
    plain = ore.register(*clouds, VOXEL_SIZE, **QUICK)
    scans = (Scan(cloud + UTM, VOXEL_SIZE, viewpoint=UTM) for cloud in clouds)
    placed = ore.register(*scans, VOXEL_SIZE, **QUICK)
    assert placed.verification.conflicts == pytest.approx(plain.verification.conflicts, rel=0.2)
    assert (placed.pose, "free space" in placed.reason, placed.warnings) == (None, True, ())


def test_register_matches_only_what_lies_within_the_ranges():
    cropped = [Scan(seen(y), VOXEL_SIZE, min_range=5, max_range=15) for y in (2.0, 0.0)]
    result = ore.register(seen(2.0), seen(), VOXEL_SIZE, min_range=5, max_range=15, **QUICK)
    np.testing.assert_array_equal(
        result.pose.inliers, ore.register(*cropped, VOXEL_SIZE, **QUICK).pose.inliers
    )
    assert result.correspondences < len(ore.scans.match(seen(2.0), seen(), VOXEL_SIZE))


def test_clouds_that_are_said_to_be_models_show_no_free_space_and_need_no_warning():
    scans = [Scan(seen(y), VOXEL_SIZE, viewpoint=False) for y in (2.0, 0.0)]
    result = ore.register(*scans, VOXEL_SIZE, **QUICK)
    assert result.pose.translation == pytest.approx([0, 2, 0], abs=0.05)
    assert (scans[0].viewpoint, result.warnings) == (None, ())


@pytest.mark.parametrize(("shift", "viewpoint"), [(0.0, None), (UTM, UTM)])
def test_ranges_are_measured_from_the_sensor(shift, viewpoint):
    whole = Scan(seen() + shift, VOXEL_SIZE, viewpoint=viewpoint)
    cropped = Scan(seen() + shift, VOXEL_SIZE, viewpoint=viewpoint, min_range=6, max_range=15)
    for scan in (cropped, whole.within(6, 15)):
        assert ranges(scan, shift) == pytest.approx((6, 15), abs=0.1)
    assert cropped.within(5, math.inf) is cropped


@pytest.mark.parametrize("viewpoint", [None, False])
def test_ranges_never_apply_to_a_map(viewpoint):
    points = Yard().map_points()
    whole = Scan(points, 0.6, viewpoint=viewpoint)
    assert len(Scan(points, 0.6, viewpoint=viewpoint, max_range=9).points) == len(whole.points)
    assert whole.within(0, 9) is whole


def test_ranges_that_apply_to_neither_cloud_get_a_warning():
    result = ore.register(seen(2.0) + UTM, seen() + UTM, VOXEL_SIZE, min_range=2, **QUICK)
    assert "min_range and max_range do not apply" in result.warnings[0]


def test_ranges_that_leave_nothing_are_named():
    result = ore.register(seen(2.0), seen(), VOXEL_SIZE, min_range=100)
    assert (result.pose, "between min_range 100 and" in result.reason) == (None, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *(
            ({"viewpoint": bad}, "viewpoint must be")
            for bad in (True, 0, (1, 2), "x", [np.nan] * 3)
        ),
        ({"min_range": -1}, "min_range must be"),
        ({"max_range": math.nan}, "max_range must be"),
        ({"min_range": 5, "max_range": 5}, "must be below max_range"),
    ],
)
def test_a_bad_argument_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Scan(seen(), VOXEL_SIZE, **arguments)

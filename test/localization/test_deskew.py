"""Sensors that move while they scan. The truth is the simulated pose at each scan's stamp."""

import functools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks import motion_cases as cases
from benchmarks.lidar import Lidar
from benchmarks.moving import LASER_DRIVERS, LaserDriver, clouds, laser_scans, localised, poses
from benchmarks.worlds import hall, street
from outlier_robust_estimation.clouds.bending import straightened
from outlier_robust_estimation.localization.options import ScanOptions
from outlier_robust_estimation.scenes.floor import Floor

SEED = 7


@functools.cache
def short_street():
    return street(SEED, 25)


def at_speed(t):
    return poses(3 + 15 * t, -1.0, 1.9, 0.1 * t)


def in_the_street(odometry=at_speed, scans=7, is_bent=True, has_times=True, **options):
    lidar = Lidar(cases.THIRTY_TWO_RINGS, np.random.default_rng(0))
    frames = clouds(short_street(), at_speed, np.arange(scans) / 10, lidar, is_bent, has_times)
    return localised(short_street(), frames, at_speed, odometry, **options)


def test_points_are_moved_as_scipy_moves_them_and_no_returns_stay_none():
    random = np.random.default_rng(0)
    points, phases = random.normal(0, 5, (200, 3)), random.uniform(-0.5, 0.5, 200)
    points[:3] = [[0, 0, 0], [0.1, 0, 0], [90, 0, 0]]
    twist = np.array([1.5, 0.2, -0.1, 0.05, -0.1, 0.3])
    found = straightened(points, phases, np.outer([-0.5, 0, 0.5], twist), 0.2, 80.0)
    steps = np.outer(phases, twist)
    truth = Rotation.from_rotvec(steps[:, 3:]).apply(points) + steps[:, :3]
    assert np.isnan(found[:3]).all()
    np.testing.assert_allclose(found[3:], truth[3:], atol=1e-3)


@pytest.mark.parametrize("driver", LASER_DRIVERS.values(), ids=list(LASER_DRIVERS))
def test_a_turning_laser_is_read_as_its_driver_writes_it(driver):
    run = cases.turning_laser(SEED, driver, seconds=12)
    assert np.mean(run.degrees[22:] < 1.5) >= 0.95
    assert np.nanmax(run.deviations) < 3
    (said,) = run.news
    assert ("left as they are" in said) == driver.is_instant
    assert ("from last to first" in said) == driver.is_reversed
    assert ("starting in the middle" in said) == driver.has_seam
    assert ("sweep's end" in said) == bool(driver.stamped_at)
    assert not run.warnings


@pytest.mark.parametrize("driver", [LaserDriver(), LaserDriver(True, stamped_at=1.0)])
def test_with_no_odometry_a_lasers_stamp_stays_unknown_and_the_covariance_says_so(driver):
    undone, left = (
        cases.turning_laser(SEED, driver, 8, has_odometry=False, deskew=x) for x in ("auto", "off")
    )
    assert undone.posed.sum() >= left.posed.sum()
    assert np.nanmax(undone.degrees) <= np.nanmax(left.degrees)
    assert np.nanmax(undone.deviations[1:]) < 3
    assert not left.news


def test_a_laser_that_is_off_centre_and_upside_down_is_undone_about_the_base():
    def base(t):
        return poses(17.5, 1.0, 0.0, 1.5 * np.clip(t - 0.5, 0, None))

    floor, stamps, mount = Floor(), np.arange(25) / 5.5, poses(0.3, 0.1, 0.4, 0.7)[0]
    frames = laser_scans(floor, lambda t: base(t) @ mount, stamps, LaserDriver())
    for scan in (frame.clouds["scan"] for frame in frames):
        scan.header.frame_id, scan.ranges = "laser", scan.ranges[::-1]
        scan.angle_min = -scan.angle_max
    upside_down = mount @ poses(roll=np.pi)[0]
    run = localised(floor, frames, base, base, {"laser": upside_down})
    assert run.degrees[6:].max() < 1
    assert run.metres[6:].max() < 0.03


def imu(t):
    return poses(yaw=0.1 * t)


@pytest.mark.parametrize("odometry", [at_speed, imu, None])
@pytest.mark.parametrize("is_bent", [True, False])
def test_a_cars_cloud_is_undone_unless_it_has_been_already(odometry, is_bent):
    run = in_the_street(odometry, is_bent=is_bent, initial_pose=(3, -1, 1.9, 0, 0, 0))
    assert run.metres.max() < 0.1


@pytest.mark.parametrize("is_bent", [True, False])
def test_the_search_gets_the_scan_undone_from_the_first_one_on(is_bent):
    run = in_the_street(scans=2, is_bent=is_bent, tracking=False, certify=False)
    assert run.metres.max() < 0.1


def test_a_fast_car_with_no_odometry_finds_itself_by_the_step_between_two_scans():
    run = cases.car(1, "none", scans=25)
    assert run.posed[5:].all()
    assert np.nanmax(run.metres) < 0.1


def test_a_bound_on_the_pose_grows_by_the_way_from_the_sweeps_middle_to_its_stamp():
    (outcome,) = in_the_street(scans=1, tracking=False, certify=False).outcomes
    assert outcome.lever == pytest.approx(0.75, abs=0.02)


@pytest.mark.parametrize("how", [{"has_times": False}, {"deskew": "off"}])
def test_the_covariance_allows_for_a_smear_that_is_not_undone(how):
    run = in_the_street(initial_pose=(3.7, -1, 1.9, 0, 0, 0), **how)
    assert np.nanmedian(run.metres) > 0.4
    assert np.nanmax(run.deviations) < 2.5


@pytest.mark.parametrize("gait", ["hand", "trot"])
def test_a_lidar_with_no_odometry_is_undone_by_its_own_fit(gait):
    undone, left = (cases.carried_lidar(9, gait, False, 12, deskew=x) for x in ("auto", "off"))
    assert (undone.posed >= left.posed).all()
    assert np.nanmax(undone.degrees) < 2 < np.nanmax(left.degrees)


def test_two_lidars_with_no_odometry_share_a_track_by_their_mounts():
    def base(t):
        return poses(-15 + t, 0.0, 0.8, 0.3 * t)

    world, lidar = hall(SEED), Lidar(cases.SIXTEEN_RINGS, np.random.default_rng(0))
    mounts = {"front": poses(1.0, 0.3, 0, 0.8)[0], "back": poses(-1.0, 0, 0.2, 3.0)[0]}
    frames = []
    for k, (name, mount) in enumerate(mounts.items()):
        stamps = np.arange(6) / 10 + k / 20
        frames += clouds(world, lambda t, x=mount: base(t) @ x, stamps, lidar, frame_id=name)
    run = localised(world, sorted(frames, key=lambda frame: frame.arrived), base, None, mounts)
    assert [outcome.found_by for outcome in run.outcomes[1:]] == ["tracking"] * 11
    assert run.metres.max() < 0.15


def test_deskew_takes_what_yaml_makes_of_a_bare_off():
    assert ScanOptions(deskew=False).deskew == "off"
    with pytest.raises(ValueError, match="deskew must be one of auto, off"):
        ScanOptions(deskew="always")


def with_times(frames, change):
    for frame in frames:
        cloud = frame.clouds["points"]
        rows = np.frombuffer(cloud.data.tobytes(), np.float32).reshape(-1, 4).copy()
        rows[:, 3] = change(rows[:, 3])
        cloud.data = rows.view(np.uint8).ravel()
    return frames


@pytest.mark.parametrize("has_odometry", [True, False])
def test_a_cloud_whose_times_run_backwards_is_turned_round(has_odometry):
    def turning(t):
        return poses(-15 + t, 0.0, 1.0, 0.6 * t)

    world, lidar = hall(SEED), Lidar(cases.SIXTEEN_RINGS, np.random.default_rng(0))
    frames = with_times(clouds(world, turning, np.arange(10) / 10, lidar), lambda t: 0.1 - t)
    run = localised(world, frames, turning, turning if has_odometry else None)
    assert run.degrees[4:].max() < 0.5
    assert "from last to first" in run.news[0]


def test_a_cloud_that_is_counted_from_its_start_may_be_stamped_at_its_end():
    lidar = Lidar(cases.THIRTY_TWO_RINGS, np.random.default_rng(0))
    frames = clouds(short_street(), lambda t: at_speed(t - 0.1), np.arange(4) / 10, lidar)
    assert localised(short_street(), frames, at_speed, at_speed).deviations.max() < 2.5


def test_a_jump_of_the_odometry_bends_no_scan_and_moves_no_stamp():
    def jumping(t):
        return poses(0.5 * (t > 0.33)) @ at_speed(t)

    run = in_the_street(jumping)
    assert run.metres.max() < 0.05
    assert "jumped by 0.5 m" in run.warnings


def test_a_standing_scan_of_another_room_is_not_bent_until_it_fits():
    def room(corners):
        floor = Floor()
        corners = np.array([*corners, corners[0]]) + np.array([8.0, -1.1])
        floor.walls = np.stack([corners[:-1], corners[1:]], axis=1)
        return floor

    mapped = np.array([(0, 0), (8, 0), (8, 3), (6, 3), (6, 5), (0, 5)], float)
    random = np.random.default_rng(0)
    for _ in range(13):
        other, yaw = room(mapped + random.normal(0, 0.25, (6, 2))), random.uniform(0, 6.28)

        def standing(t, yaw=yaw):
            return poses(11 + 0 * t, 1.2, 0, yaw)

        frames = laser_scans(other, standing, np.arange(3) / 10, LaserDriver(is_instant=True))
        runs = (localised(room(mapped), frames, standing, deskew=x) for x in ("auto", "off"))
        assert next(runs).posed.any() <= next(runs).posed.any()

"""Odometry that lies, on a robot that drives from a hall into a bare corridor."""

import functools

import numpy as np
import pytest

from benchmarks import motion_cases as cases
from benchmarks.moving import LaserDriver, laser_scans, localised, poses
from outlier_robust_estimation.scenes.floor import Floor

NAMES = {
    "an IMU alone": "Its way is not used, but its turns are",
    "static": "way stands still",
    "half the way": "way has the wrong scale: it is 0.5 times",
    "a fifth too short": "way has the wrong scale: it is 0.8 times",
    "a tenth too long": "way has the wrong scale: it is 1.1 times",
    "twice the way": "way has the wrong scale: it is 2 times",
    "backwards": "way has the wrong sign",
    "turns of the wrong sign": "heading has the wrong sign",
    "jumps of 2 m": "jumped by 2 m",
    "freezes in the corridor": "way stands still",
}


@functools.cache
def with_a_laser(name):
    return cases.into_a_corridor(0, [name], is_planar=True, scans=120)[name]


@pytest.mark.parametrize("name", cases.BAD_ODOMETRIES)
def test_bad_odometry_is_named_and_gives_no_wrong_pose(name):
    run = with_a_laser(name)
    assert run.posed[3:50].all()
    assert np.nanmax(run.metres) < 1
    assert NAMES[name] in run.warnings


@pytest.mark.parametrize("name", ["good", "jumps of 2 m", "turns of the wrong sign"])
def test_a_way_that_is_right_carries_the_pose_to_the_corridors_end(name):
    assert with_a_laser(name).posed[3:].all()


def test_good_odometry_is_not_blamed():
    assert not with_a_laser("good").warnings


def test_the_covariance_grows_by_the_error_that_was_seen():
    run = with_a_laser("a fifth too short")
    assert np.nanmax(run.metres) > 0.5
    assert np.nanmax(run.deviations) < 2
    assert "the odometry is too poor" in run.outcomes[np.flatnonzero(run.posed)[-1] + 1].message


def test_a_lidar_fares_as_a_laser_does():
    runs = cases.into_a_corridor(0, ["an IMU alone", "turns of the wrong sign"], scans=85)
    assert np.nanmax(runs["an IMU alone"].metres) < 0.3
    assert not runs["an IMU alone"].posed[-1]
    assert runs["turns of the wrong sign"].metres.max() < 0.3


def along_the_corridor(odometry, stamps, sway=1.0):
    """With a bent laser, from where the hall is out of its reach."""

    def path(t):
        return poses(14 + 2 * t, 0.3 * sway * np.sin(2 * t), 0.0, 0.25 * sway * np.cos(2 * t))

    floor = cases.hall_with_corridor(np.random.default_rng(0))
    frames = laser_scans(floor, path, np.arange(25) / 10, LaserDriver())
    frames, guess = [frames[k] for k in stamps], (14.0, 0.0, 0.25 * sway)
    return localised(
        floor, frames, path, lambda t: odometry(path, t), max_range=12, initial_pose=guess
    )


@pytest.mark.parametrize(
    ("seconds", "metres", "stamps"),
    [
        pytest.param([1.03], 2.0, range(25), id="within a sweep"),
        pytest.param([1.0], 2.0, range(25), id="at a stamp"),
        pytest.param([1.05], 2.0, [*range(10), *range(14, 25)], id="among dropped scans"),
        pytest.param([1.05], 2.0, np.arange(50) // 2, id="with each stamp twice"),
        pytest.param([0.45, 0.95, 1.45, 1.95], 0.3, range(25), id="small and many"),
        pytest.param([1.03], 1e9, range(25), id="absurd"),
    ],
)
def test_a_jump_in_a_corridor_is_bridged(seconds, metres, stamps):
    run = along_the_corridor(
        lambda path, t: poses(metres * np.searchsorted(seconds, t)) @ path(t), stamps
    )
    assert run.metres.max() < 0.25
    assert "The odometry jumped" in run.warnings


def test_odometry_that_stops_dead_carries_no_pose_and_one_that_brakes_does():
    frozen = along_the_corridor(lambda path, t: path(t.clip(max=1.0)), range(25), sway=0.0)
    assert np.nanmax(frozen.metres) < 0.6
    assert "a stop that no robot can make" in frozen.warnings

    def braking(path, t):
        slowing = (t - 1).clip(0, 0.5)
        return path(t.clip(max=1.0) + slowing - slowing**2)

    assert along_the_corridor(braking, range(25), sway=0.0).posed.all()


@pytest.mark.parametrize("speed", [1.2, 2.0])
def test_the_beams_pattern_on_far_walls_does_not_overrule_good_odometry(speed):
    def path(t):
        return poses(14 + speed * t, 0.5, 0.0, 0.1)

    floor = cases.hall_with_corridor(np.random.default_rng(0))
    frames = laser_scans(floor, path, np.arange(90) / 10, LaserDriver(is_instant=True))
    run = localised(floor, frames, path, path, max_range=12, initial_pose=(14, 0.5, 0.1))
    assert run.metres.max() < 0.1


def test_a_driver_may_repeat_a_pose_until_its_next_reading():
    run = along_the_corridor(
        lambda path, t: path(np.floor(10 * t + 1e-6) / 10), range(25), sway=0.0
    )
    assert run.metres.max() < 0.25
    assert not run.warnings


def in_the_hall(path, odometry, scans):
    floor = Floor()
    frames = laser_scans(floor, path, np.arange(scans) / 10, LaserDriver(is_instant=True))
    return localised(floor, frames, path, odometry)


def to_and_fro(t):
    return poses(17.5, 1 + 1.5 * np.sin(t), 0.0, np.pi / 2)


def test_errors_do_not_cancel_when_the_robot_goes_to_and_fro():
    run = in_the_hall(to_and_fro, lambda t: cases.driven(to_and_fro, t, 1.3), 125)
    assert "it is 1.3 times" in " ".join(run.outcomes[-1].warnings)


def test_odometry_that_comes_to_life_is_used_again():
    run = in_the_hall(to_and_fro, lambda t: cases.driven(to_and_fro, t.clip(min=3.0)), 90)
    assert "is not used" in " ".join(run.outcomes[25].warnings)
    assert "is not used" not in " ".join(run.outcomes[-1].warnings)
    assert run.posed.all()


def test_a_jump_that_the_robot_has_really_made_is_followed():
    def path(t):
        return poses(17.5, 0.2 * t + 0.9 * (t > 0.55))

    run = in_the_hall(path, path, 10)
    assert run.metres.max() < 0.05
    assert not run.warnings

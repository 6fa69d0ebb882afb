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

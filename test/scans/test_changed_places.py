"""Car parks whose cars have changed. Their walls and pillars decide, or nothing does."""

import functools

import numpy as np
import pytest

import outlier_robust_estimation as ore
from benchmarks.families import refurnished
from benchmarks.lidar import Lidar, pose_at
from benchmarks.motion_cases import SIXTEEN_RINGS, along_the_aisle
from benchmarks.moving import clouds, localised, poses
from benchmarks.worlds import CarPark
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.scans.floor_plan import FloorPlan


@functools.cache
def deck(seed=7, is_symmetric=False):
    return CarPark(seed, is_symmetric).on_another_day()


@functools.cache
def described():
    return ore.scans.Scan(deck().map_points, 0.2, viewpoint=False)


def registered(things, truth, guess):
    points = Lidar(SIXTEEN_RINGS, np.random.default_rng(0)).scan(things, truth)
    return ore.register(points, described(), 0.2, guess=guess)


@pytest.mark.parametrize("x", [-12, -4, 5, 13])
def test_a_true_guess_passes_by_the_structure_and_one_a_pillar_or_a_half_turn_off_does_not(x):
    truth = pose_at((x, -0.5, 1))
    result = registered(deck().things, truth, pose_at((x + 0.3, -0.3, 1), (3, 0, 0)))
    np.testing.assert_allclose(result.pose.translation, truth[:3, 3], atol=0.1)
    assert "What stands in the place has changed" in result.reason
    for guess in (
        pose_at((x + 8, -0.5, 1)),
        pose_at((x - 8, -0.5, 1)),
        pose_at((-x, 0.5, 1), (180, 0, 0)),
    ):
        pose = registered(deck().things, truth, guess).pose
        assert pose is None or np.allclose(pose.translation, truth[:3, 3], atol=0.1)


@pytest.mark.parametrize("x", [-10, 6])
def test_the_track_starts_among_other_cars_with_no_guess(x):
    run = along_the_aisle(deck(), x, is_guessed=False, scans=6)
    assert run.posed[3:].all()
    assert np.nanmax(run.metres) < 0.1


def test_a_deck_whose_two_ends_are_alike_stays_undecided():
    run = along_the_aisle(deck(is_symmetric=True), 4, is_guessed=False, scans=4)
    assert {str(outcome.state) for outcome in run.outcomes} == {"undecided"}


def test_a_guess_at_the_wrong_end_is_refused_if_the_cars_fit_the_right_one():
    world, truth = CarPark(7, is_symmetric=True).as_mapped, pose_at((10, -0.5, 1))
    points = Lidar(SIXTEEN_RINGS, np.random.default_rng(0)).scan(world.things, truth)
    guess = pose_at((-10, 0.5, 1), (180, 0, 0))
    result = ore.register(points, world.map_points, 0.2, guess=guess)
    assert result.pose is None
    assert "only the walls fit" in result.reason


def test_a_robot_that_is_carried_to_the_other_end_does_not_go_on_by_the_walls():
    world = CarPark(7, is_symmetric=True).as_mapped

    def path(t):
        return poses(yaw=np.pi * (t > 0.15)) @ poses(10 + 0 * t, -0.5, 1.0)

    lidar = Lidar(SIXTEEN_RINGS, np.random.default_rng(0))
    frames = clouds(world, path, np.arange(4) / 10, lidar, is_bent=False, has_times=False)
    run = localised(
        world, frames, path, lambda t: poses(0 * t), initial_pose=(10, -0.5, 1, 0, 0, 0)
    )
    assert run.posed[:2].all()
    assert np.nanmax(run.metres) < 0.1


@pytest.mark.parametrize("seed", [301, 341])
def test_furniture_does_not_choose_between_the_two_ends_of_a_bare_room(seed):
    case = refurnished(seed)
    plan = FloorPlan(ore.scans.Scan(case.target, case.voxel, viewpoint=False))
    scan = ore.scans.Scan(case.source, case.voxel, viewpoint=(0, 0, 0))
    placement = plan.placed(scan, np.array([0.0, 0.0, 1.0]), Budget(np.inf))
    assert placement.poses
    assert not placement.is_unique


def test_a_deck_with_a_twin_above_it_gets_no_pose():
    mapped = deck().map_points
    stacked = deck()._replace(map_points=np.vstack([mapped, mapped + np.array([0, 0, 3.2])]))
    assert not along_the_aisle(stacked, 4, is_guessed=False, scans=1).posed.any()


@pytest.mark.parametrize("is_guessed", [True, False])
def test_a_mirrored_deck_and_another_one_get_no_pose(is_guessed):
    for things in ([each.mirrored() for each in deck().things], deck(8).things):
        assert not along_the_aisle(deck()._replace(things=things), 4, is_guessed, 1).posed.any()

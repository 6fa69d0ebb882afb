"""The track, scan by scan."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import yard_robot as robot
from simulated_robot import ANGLES, SimulatedRobot, matrix_of, placed

from benchmarks.lidar import MODELS, Lidar, box, pose_at
from outlier_robust_estimation.formats.bags.types import make
from outlier_robust_estimation.localization.options import ScanOptions
from outlier_robust_estimation.planar import Occupancy
from outlier_robust_estimation.planar.plan import planar_pose
from outlier_robust_estimation.scenes.floor import Floor
from outlier_robust_estimation.scenes.yard import VOXEL_SIZE, Yard
from outlier_robust_estimation.stream.outcome import Level

FLOOR, GRID = Floor(), Occupancy(*Floor().grid())
HALL, ROOM, TWIN = (18.5, 0.5, 0.7), (11.0, 1.2, 2.0), (3.0, 1.2, 2.0)


def assert_at(outcome, spot, metres=0.05):
    assert outcome.accepted, outcome.message
    robot.assert_near(matrix_of(outcome.hypotheses[0]), placed(*spot), metres)


def suggest(simulated, spot):
    simulated.localization.track.suggest(planar_pose(*spot), 0.1 * np.eye(6))


def with_walls(*walls):
    floor = Floor()
    floor.walls = np.vstack([floor.walls, walls])
    return floor


def test_the_search_starts_the_track_and_confirms_it_from_time_to_time():
    simulated = SimulatedRobot(GRID)
    outcomes = [simulated.stand(FLOOR, (18.5, 0.02 * k, 0), (0, 0.02 * k, 0)) for k in range(60)]
    first, *rest = (each.summary() for each in outcomes)
    assert (first["found_by"], first["confirmed_age"]) == ("search", 0)
    assert {(x["found_by"], x["certified"], x["stop_reason"]) for x in rest} == {
        ("tracking", False, "not_requested")
    }
    assert 4.8 < max(x["confirmed_age"] for x in rest) <= 5.0
    assert rest[-1]["confirmed_age"] < 1
    assert {(each.level, each.health) for each in outcomes} == {(Level.OK, Level.OK)}


def test_a_search_that_takes_long_holds_no_tracked_pose_up():
    with ThreadPoolExecutor(1) as thread:
        simulated, release = SimulatedRobot(GRID, thread=thread), threading.Event()
        assert_at(simulated.stand(FLOOR, HALL), HALL)
        thread.submit(release.wait)
        try:
            outcomes = [simulated.stand(FLOOR, HALL) for _ in range(70)]
        finally:
            release.set()
    assert all(each.accepted for each in outcomes)
    assert outcomes[-1].confirmed_age == pytest.approx(7)
    assert simulated.stand(FLOOR, HALL).confirmed_age < 2.5


def test_standing_in_a_twin_decides_nothing_even_if_someone_walks_by():
    simulated = SimulatedRobot(GRID)
    for k in range(60):
        outcome = simulated.stand(with_walls([(9 + k / 30, 3), (9.4 + k / 30, 3)]), ROOM)
        assert (outcome.accepted, len(outcome.hypotheses)) == (False, 2)


def test_a_guess_chooses_a_twin_and_a_wrong_one_changes_nothing():
    simulated = SimulatedRobot(GRID)
    suggest(simulated, (11.4, 1.0, 2.35))
    assert_at(simulated.stand(FLOOR, ROOM), ROOM)
    suggest(simulated, HALL)
    assert_at(outcome := simulated.stand(FLOOR, ROOM), ROOM)
    assert "The initialpose was not taken" in outcome.message


def test_a_robot_that_is_carried_to_the_twin_room_does_not_settle_in_its_old_one():
    simulated = SimulatedRobot(GRID)
    suggest(simulated, ROOM)
    assert_at(simulated.stand(FLOOR, ROOM), ROOM)
    for _ in range(5):
        assert not simulated.stand(FLOOR, (2.2, 1.5, 2.0)).accepted


def test_a_search_that_finds_a_better_twin_is_named_but_takes_no_track():
    """The map has a screen in one room only, and the other room has got one since."""
    floor = with_walls([(9.0, 1.0), (9.0, 2.2)], [(10.5, 0.6), (12.3, 0.6)])
    simulated = SimulatedRobot(Occupancy(*floor.grid()))
    suggest(simulated, TWIN)
    for _ in range(60):
        assert_at(outcome := simulated.stand(floor, ROOM), TWIN)
    assert "The global search disagrees with the track" in outcome.message


def test_the_state_follows_the_robot_from_waiting_to_lost():
    simulated, blind = SimulatedRobot(GRID, coast_limit=0.35), np.full(360, np.inf)
    outcomes = [simulated.see(blind, np.eye(4)), simulated.stand(FLOOR, ROOM)]
    outcomes += [simulated.stand(FLOOR, HALL), simulated.see(blind, np.eye(4))]
    outcomes += [simulated.stand(Floor(1), HALL) for _ in range(3)]
    states = "waiting undecided tracking coasting coasting coasting lost"
    assert [each.summary()["state"] for each in outcomes] == states.split()


@pytest.mark.parametrize("first", [(11.2, 1.1, 2.1), (11.2, 1.1, 0.0, 0.0, 0.0, 2.1)])
def test_initial_pose_is_a_guess_for_the_first_usable_scan_alone(first):
    simulated = SimulatedRobot(GRID, initial_pose=first)
    assert simulated.see(np.full(360, np.inf), np.eye(4)).refusal
    assert_at(simulated.stand(FLOOR, ROOM), ROOM)
    assert_at(outcome := simulated.stand(FLOOR, HALL), HALL)
    assert "initialpose" not in outcome.message


def test_initial_pose_has_roll_pitch_and_yaw_as_ros_has_them():
    first = ScanOptions(tracking=True, initial_pose=(1, 2, 3, 0.1, 0.2, 0.3)).first_pose
    turns = [robot.matrix((0, 0, 0), turn) for turn in ((0, 0, 0.3), (0, 0.2, 0), (0.1, 0, 0))]
    truth = np.linalg.multi_dot([robot.matrix((1, 2, 3)), *turns])
    np.testing.assert_allclose(matrix_of(first), truth, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"initial_pose": (1.0, 2.0)}, "must be x, y and yaw"),
        ({"initial_pose": (1.0, 2.0, math.nan)}, "must be x, y and yaw"),
        ({"initial_pose": "here"}, "must be x, y and yaw"),
        ({"initial_pose": (1.0, 2.0, 0.0), "tracking": False}, "needs tracking"),
    ],
)
def test_a_bad_initial_pose_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        SimulatedRobot(GRID, **options)


@pytest.mark.parametrize("jump", [30.0, 1e9])
def test_odometry_that_jumps_costs_no_wrong_pose(jump):
    simulated = SimulatedRobot(GRID)
    assert_at(simulated.stand(FLOOR, HALL), HALL)
    for _ in range(2):
        assert_at(simulated.stand(FLOOR, HALL, (jump, 0, 1)), HALL)


def test_two_lasers_with_no_view_in_common_share_one_track():
    simulated, back = SimulatedRobot(GRID), placed(-0.3, 0, math.pi)
    simulated.tree.add_static(robot.links(make, ("base", "rear", back)).transforms)
    suggest(simulated, ROOM)
    for k in range(20):
        spot = (ROOM[0] - 0.03 * k, *ROOM[1:])
        laser = placed(*spot) @ (back if k % 2 else np.eye(4))
        ranges = FLOOR.ranges(*laser[:2, 3], math.atan2(laser[1, 0], laser[0, 0]) + ANGLES)
        ranges[np.abs(ANGLES) > 1.4] = np.inf
        outcome = simulated.see(ranges, placed(*spot), "rear" if k % 2 else "sensor")
        assert_at(outcome, spot)
        assert outcome.found_by == "tracking"


def test_a_crowd_that_gathers_does_not_end_the_track():
    simulated = SimulatedRobot(GRID)
    for hidden in range(0, 170, 10):
        ranges = FLOOR.ranges(*HALL[:2], HALL[2] + ANGLES)
        ranges[np.arange(360) * 17 % 360 < hidden] = 1.0
        outcome = simulated.see(ranges, np.eye(4))
        assert_at(outcome, HALL)
    assert "100%" not in outcome.message


def corridor():
    floor = Floor()
    corners = np.array([(60, 0), (8, 0), (8, 4), (10, 3), (12, 4), (12, 2), (60, 2)], float)
    floor.walls = np.stack([corners[:-1], corners[1:]], axis=1)
    return floor


@pytest.mark.parametrize("has_odometry", [True, False])
def test_odometry_alone_carries_the_pose_along_a_corridor(has_odometry):
    floor = corridor()
    walls = np.vstack([np.linspace(a, b, 1500) for a, b in floor.walls])
    simulated = SimulatedRobot(np.pad(walls, [(0, 0), (0, 1)]), voxel_size=0.1, max_range=6.0)
    spreads = []
    for x in np.arange(10.5, 34, 0.25):
        outcome = simulated.stand(floor, (x, 1.0, 0), (1.04 * x, 0, 0) if has_odometry else None)
        if outcome.accepted:
            pose = outcome.hypotheses[0]
            spreads.append(np.sqrt(pose.covariance.diagonal()[:2]))
            assert (np.abs(pose.translation[:2] - (x, 1.0)) < 2 * spreads[-1]).all()
    if has_odometry:
        assert len(spreads) == 94
        assert spreads[-1][0] > 1.0 > 0.1 > spreads[-1][1]
    else:
        assert outcome.summary()["status"] == "DEGENERATE"
        assert 10 < len(spreads) < 50


def test_odometry_that_returns_after_a_gap_brings_the_way_that_was_driven_in_it():
    floor = corridor()
    walls = np.vstack([np.linspace(a, b, 1500) for a, b in floor.walls])
    simulated = SimulatedRobot(np.pad(walls, [(0, 0), (0, 1)]), voxel_size=0.1, max_range=4.0)
    suggest(simulated, (20, 1, 0))
    for k in range(50):
        spot = (20 + k / 10, 1.0, 0)
        outcome = simulated.stand(floor, spot, None if 10 <= k < 40 else spot)
        assert not outcome.accepted or abs(outcome.hypotheses[0].translation[0] - spot[0]) < 0.3
    assert outcome.accepted


def test_without_odometry_a_track_does_not_outlive_a_long_pause():
    simulated = SimulatedRobot(GRID)
    suggest(simulated, ROOM)
    assert_at(simulated.stand(FLOOR, ROOM, None), ROOM)
    simulated.seconds += 20
    assert simulated.stand(FLOOR, TWIN, None).summary()["state"] == "undecided"


def test_a_search_that_is_cut_short_starts_no_track():
    assert not SimulatedRobot(GRID, planar_time_limit=1e-4).stand(FLOOR, HALL).accepted


def test_a_push_along_a_corridor_is_seen_by_a_door_frame_that_no_longer_meets():
    floor = corridor()
    floor.walls = np.vstack([floor.walls, [[(31, 0), (31, 0.6)]]])
    walls = np.vstack([np.linspace(a, b, 1500) for a, b in floor.walls])
    simulated = SimulatedRobot(np.pad(walls, [(0, 0), (0, 1)]), voxel_size=0.1, max_range=4.0)
    suggest(simulated, (29, 1, 0))
    assert_at(simulated.stand(floor, (29, 1, 0)), (29, 1, 0))
    pushed = simulated.stand(floor, (27.8, 1, 0))
    assert not pushed.accepted or abs(pushed.hypotheses[0].translation[0] - 27.8) < 0.1


def test_in_a_tunnel_the_odometry_carries_a_lidar_past_its_rings():
    lidar = Lidar(MODELS[1], np.random.default_rng(0))
    world = [box((0, 0, 2), (300, 2.5, 2.1))]
    mapped = lidar.map(world, [pose_at((x, 0, 1.5)) for x in range(-30, 50, 2)])
    simulated = SimulatedRobot(mapped, robot.matrix((0, 0, 1.5)), voxel_size=0.3, max_range=25.0)
    suggest(simulated, (0, 0, 0))
    for x in np.arange(0, 10, 0.7):
        outcome = simulated.see(lidar.scan(world, pose_at((x, 0, 1.5))), placed(1.02 * x, 0, 0))
        assert_at(outcome, (1.02 * x, 0, 0), 0.1)
    spread = np.sqrt(outcome.hypotheses[0].covariance.diagonal())
    assert spread[0] > 0.8 > 0.2 > spread[1]
    assert "The odometry carries translation along (1.00, 0.00, 0.00)" in outcome.message


def test_without_odometry_it_follows_at_its_last_pace():
    simulated, yard = SimulatedRobot(Yard().map_points(), voxel_size=VOXEL_SIZE), Yard()
    for k in range(6):
        points, truth = yard.scan(8 * math.cos(k / 9), 8 * math.sin(k / 9), k / 9)
        outcome = simulated.see(points)
        robot.assert_near(matrix_of(outcome.hypotheses[0]), matrix_of(truth))
        assert (outcome.found_by, outcome.warnings) == ("tracking" if k else "search", ())


def test_a_new_map_takes_the_track_over_only_if_the_scan_fits_it():
    simulated = SimulatedRobot(GRID)
    suggest(simulated, ROOM)
    simulated.stand(FLOOR, ROOM)
    simulated.use_map(Occupancy(GRID.cells.copy(), GRID.resolution, GRID.origin))
    assert_at(outcome := simulated.stand(FLOOR, ROOM), ROOM)
    assert outcome.starts_over
    simulated.use_map(Occupancy(*Floor(1).grid()))
    assert not simulated.stand(FLOOR, ROOM).accepted


@pytest.mark.parametrize("turn", [(0, 0, 1.0), (math.pi, 0, 0), (0, math.pi, 0)])
@pytest.mark.parametrize("base_frame", ["base", ""])
def test_a_laser_may_be_off_centre_or_upside_down(turn, base_frame):
    mount = robot.matrix((0.3, -0.1, 0.4), turn)
    options = {"base_frame": base_frame, "tracking": False, "publish_tf": True}
    simulated, sensor = SimulatedRobot(GRID, mount, **options), placed(*HALL) @ mount
    beams = sensor[:2, :2] @ (np.cos(ANGLES), np.sin(ANGLES))
    odometry = robot.matrix((1, 2, 0.2), (0, 0, 0.3))
    outcome = simulated.see(FLOOR.ranges(*sensor[:2, 3], np.arctan2(*beams[::-1])), odometry)
    robot.assert_near(matrix_of(outcome.hypotheses[0]), placed(*HALL) if base_frame else sensor)
    robot.assert_near(matrix_of(simulated.localization.base_pose(outcome)), placed(*HALL))
    truth = placed(*HALL) @ np.linalg.inv(placed(1, 2, 0.3))
    robot.assert_near(matrix_of(outcome.correction.pose), truth)
    assert outcome.summary()["certified"]


def test_a_scan_that_does_not_suit_the_map_is_refused():
    tilted = SimulatedRobot(GRID, robot.matrix((0, 0, 0), (0, 0.6, 0)))
    assert "tilted by 34 degrees" in tilted.stand(FLOOR, HALL).refusal
    assert "map is planar" in SimulatedRobot(GRID).see(robot.view(0.3)[0]).refusal
    in_space = SimulatedRobot(Yard().map_points(), voxel_size=VOXEL_SIZE)
    assert "scan is planar" in in_space.stand(FLOOR, HALL).refusal


@pytest.mark.parametrize(("accumulate", "found"), [(1, False), (6, True)])
def test_sparse_scans_are_joined_by_odometry(accumulate, found):
    options = {"voxel_size": VOXEL_SIZE, "tracking": False, "certify": False, "time_limit": 30.0}
    simulated = SimulatedRobot(Yard().map_points(), accumulate=accumulate, **options)
    random, yard = np.random.default_rng(0), Yard()
    for k in range(6):
        points, truth = yard.scan(8, 0.3 * k, 0.1 * k)
        outcome = simulated.see(random.choice(points, 450), robot.MAP_ODOM @ matrix_of(truth))
    assert outcome.accepted == found
    if found:
        robot.assert_near(matrix_of(outcome.hypotheses[0]), matrix_of(truth))
    else:
        assert "too sparse" in outcome.message


@pytest.mark.parametrize("name", ["require_certified", "wait_for_proof"])
def test_tracking_excludes_waiting_for_a_proof(name):
    with pytest.raises(ValueError, match=f"{name} excludes tracking"):
        SimulatedRobot(GRID, **{name: True})

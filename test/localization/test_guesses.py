"""What a user or a script tells the track, and what the track says first."""

import threading

import numpy as np
import yard_robot as robot
from simulated_robot import SimulatedRobot, matrix_of, placed

from outlier_robust_estimation.localization.track import State
from outlier_robust_estimation.planar import Occupancy
from outlier_robust_estimation.planar.plan import planar_pose
from outlier_robust_estimation.scenes.floor import Floor
from outlier_robust_estimation.stream.outcome import Level

FLOOR, GRID = Floor(), Occupancy(*Floor().grid())
HALL, ROOM = (18.5, 0.5, 0.7), (11.0, 1.2, 2.0)


def test_a_guess_is_carried_from_its_stamp_by_the_odometry():
    simulated, turns = SimulatedRobot(GRID), np.linspace(0, 2.5, 26)
    for turn in turns:
        assert not simulated.stand(FLOOR, np.add(ROOM, (0, 0, turn)), (0, 0, turn)).accepted
    simulated.localization.track.suggest(planar_pose(*ROOM), stamp=100_100_000_000)
    outcome = simulated.stand(FLOOR, spot := np.add(ROOM, (0, 0, 2.5)), (0, 0, 2.5))
    assert outcome.accepted, outcome.message
    robot.assert_near(matrix_of(outcome.hypotheses[0]), placed(*spot))


def test_a_guess_whose_stamp_the_odometry_lacks_is_for_the_next_scan():
    simulated = SimulatedRobot(GRID)
    simulated.localization.track.suggest(planar_pose(*ROOM), stamp=1_700_000_000 * 10**9)
    robot.assert_near(matrix_of(simulated.stand(FLOOR, ROOM).hypotheses[0]), placed(*ROOM))


def test_a_guess_that_a_script_repeats_ends_one_search_at_most():
    simulated, ended = SimulatedRobot(GRID), []
    track = simulated.localization.track
    for spot in (HALL, HALL, HALL, (20.0, 3.0, 0.0)):
        track.searcher._cancel = running = threading.Event()
        track.suggest(planar_pose(*spot))
        ended.append(running.is_set())
        simulated.stand(FLOOR, ROOM)
    assert ended == [True, False, False, True]


def test_starting_over_drops_the_track_and_its_transform():
    simulated = SimulatedRobot(GRID, initial_pose=ROOM)
    assert simulated.stand(FLOOR, ROOM).accepted
    simulated.localization.track.start_over()
    first, second = simulated.stand(FLOOR, ROOM), simulated.stand(FLOOR, ROOM)
    assert (first.state, first.starts_over, len(first.places)) == (State.UNDECIDED, True, 2)
    assert (second.state, second.starts_over) == (State.UNDECIDED, False)


def test_a_message_opens_with_the_state_and_then_what_is_amiss():
    simulated = SimulatedRobot(GRID)
    assert simulated.stand(FLOOR, HALL).message.startswith("Tracking. ")
    tracked = simulated.stand(FLOOR, HALL).message
    assert tracked.startswith("Tracking. The scan fits the track")
    assert "certif" not in tracked
    simulated.localization.track.suggest(planar_pose(*ROOM))
    assert simulated.stand(FLOOR, HALL).message.startswith(
        "Tracking. The initialpose was not taken"
    )
    assert SimulatedRobot(GRID).stand(FLOOR, ROOM).message.startswith("Undecided. 2 places fit.")


def test_waiting_for_the_map_is_no_error():
    simulated = SimulatedRobot(GRID)
    simulated.localization.map = None
    outcome = simulated.stand(FLOOR, HALL)
    assert (outcome.state, outcome.level, outcome.health) == (State.WAITING, Level.WARN, Level.WARN)
    assert not outcome.is_fault

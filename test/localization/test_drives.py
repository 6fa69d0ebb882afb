"""What the track makes of a whole drive, in places that have changed or that the map lacks."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import real_drives
from benchmarks.real_drives import Drive
from benchmarks.replaying import replayed
from outlier_robust_estimation.localization.track import in_plane
from outlier_robust_estimation.planar import Occupancy
from outlier_robust_estimation.scenes.floor import Floor

CELL = 0.05
ROOM = [(2, 2), (12, 2), (12, 6), (9, 6), (9, 10), (4, 10), (4, 8), (2, 8), (2, 2)]
CORRIDOR = [
    (2, 5),
    (24, 5),
    (24, 7.4),
    (15, 7.4),
    (15, 9),
    (13.5, 9),
    (13.5, 7.4),
    (2, 7.4),
    (2, 5),
]


def box(x, y, width, depth):
    return [(x, y), (x + width, y), (x + width, y + depth), (x, y + depth), (x, y)]


def segments(lines):
    return np.array([pair for line in lines for pair in itertools.pairwise(line)], float)


def drawn(lines):
    cells = np.zeros((300, 600), np.int8)
    for start, end in segments(lines):
        x, y = (np.linspace(start, end, 1500) / CELL + 1e-6).astype(int).T
        cells[y, x] = 100
    return cells


def driven(world, cells, spots, view=360, reach=20.0):
    """With exact odometry, at 5 Hz."""
    floor, spots = Floor(), np.array(spots, float)
    floor.walls, bearings = segments(world), np.radians(np.arange(-view / 2, view / 2))
    ranges = np.array([floor.ranges(x, y, heading + bearings) for x, y, heading in spots])
    ranges[ranges > reach] = np.inf
    stamps, grid = np.arange(len(spots)) / 5, Occupancy(cells, CELL)
    return Drive("generated", grid, stamps, ranges, bearings, np.zeros(3), spots.copy(), spots)


def line(start, end, scans):
    return list(np.linspace(start, end, scans))


def from_truth(drive):
    return replayed(drive, tuple(drive.reference[0]))


def twin_rooms():
    lines = [[(6, 4), (2, 4), (2, 2), (22, 2), (22, 4), (15, 4)], [(7, 4), (14, 4)]]
    for x in (4, 12):
        lines += [[(x, 4), (x, 9), (x + 5, 9), (x + 5, 4)], box(x, 7.8, 0.8, 1.2)]
    return [*lines, box(2.5, 2, 0.7, 0.6)]


FURNITURE = [box(3, 2.6, 1.6, 0.8), box(10, 2.6, 1.4, 0.8), box(6, 8.6, 1.8, 0.8)]
FURNITURE += [box(2.5, 6, 0.8, 1.4), box(6.5, 2.5, 1.5, 0.6)]
ACROSS_THE_ROOM = line((4.5, 5.2, 0), (8.8, 5.2, 0), 30)


def test_a_clear_scan_starts_at_once():
    result = replayed(driven([ROOM], drawn([ROOM]), ACROSS_THE_ROOM[:3]))
    assert list(result.states) == ["tracking"] * 3
    assert result.metres.max() < 0.05


def test_a_room_with_new_furniture_starts_within_a_few_metres():
    result = replayed(driven([ROOM, *FURNITURE], drawn([ROOM]), ACROSS_THE_ROOM))
    assert result.posed[20:].all()
    assert result.metres.max() < 0.1


def test_a_true_guess_is_believed_among_new_furniture_and_a_false_one_is_not():
    drive = driven([ROOM, *FURNITURE], drawn([ROOM]), ACROSS_THE_ROOM[:4])
    assert from_truth(drive).posed.all()
    assert not replayed(drive, (7.0, 8.0, 2.0)).wrong


def test_a_guess_in_the_wrong_twin_is_given_up_when_the_drive_contradicts_it():
    spots = line((6.5, 7, -1.57), (6.5, 3, -1.57), 20) + line((6.5, 3, -1.57), (6.5, 3, 0), 6)
    spots += line((6.5, 3, 0), (16, 3, 0), 40)
    result = replayed(driven(twin_rooms(), drawn(twin_rooms()), spots), (14.5, 7, -1.57))
    assert result.errors[0, 0] == pytest.approx(8, abs=0.1)
    assert np.abs(result.errors[-15:]).max() < 0.1


def test_a_new_cupboard_does_not_move_the_track_to_the_twin_that_has_one():
    mapped = [*twin_rooms(), box(15.4, 8.3, 1.2, 0.7)]
    spots = line((6.5, 3, 1.57), (6.5, 6, 1.57), 16) + [(6.5, 6, 1.57)] * 60
    result = replayed(driven([*mapped, box(7.4, 8.3, 1.2, 0.7)], drawn(mapped), spots, view=270))
    assert result.posed.all()
    assert result.metres.max() < 0.1


def test_off_its_map_a_robot_keeps_its_place_until_that_is_no_longer_honest():
    corridor = [[(29, 5), (2, 5), (2, 7.4), (6, 7.4), (6, 9), (7.5, 9), (7.5, 7.4), (29, 7.4)]]
    cells = drawn(corridor)
    cells[:, 200:] = -1
    drive = driven(corridor, cells, line((4, 6.2, 0), (27, 6.2, 0), 116), view=240, reach=5.6)
    result = from_truth(replace(drive, odometry=1.03 * drive.odometry))
    assert result.posed[drive.reference[:, 0] < 11].all()
    assert not result.posed[-30:].any()
    assert not result.wrong
    assert result.within_ellipse.all()
    spreads = np.sqrt(result.covariances[result.posed, 0, 0])
    assert spreads[-1] > 3 * spreads[0]


def test_walls_that_are_drawn_thick_give_poses_and_a_wider_covariance():
    thin = drawn([ROOM])
    shifts = itertools.product(range(-4, 5), repeat=2)
    thick = np.max([np.roll(thin, shift, (0, 1)) for shift in shifts], axis=0)
    sharp, blurred = (replayed(driven([ROOM], x, ACROSS_THE_ROOM[:12])) for x in (thin, thick))
    assert blurred.posed.all()
    assert blurred.metres.max() < 0.3
    assert blurred.covariances[-1].trace() > 2 * sharp.covariances[-1].trace()


def test_a_short_laser_in_a_corridor_waits():
    drive = driven([CORRIDOR], drawn([CORRIDOR]), line((6, 6.2, 0), (8, 6.2, 0), 12), 240, 3.5)
    assert set(replayed(drive).states) == {"undecided"}


def test_a_narrow_view_of_a_new_slanted_screen_does_not_turn_the_heading():
    screen = [(11.3, 3.2), (11.95, 5.9)]
    drive = driven([ROOM, screen], drawn([ROOM]), [(9.5, 4.5, 0)] * 60)
    drive.ranges[3:, np.abs(np.degrees(drive.bearings)) > 29] = np.inf
    result = replayed(drive)
    assert result.posed[:3].all()
    # The screen stands 13° askew to the wall that it hides.
    assert np.degrees(np.abs(result.errors[result.posed, 2])).max() < 4


def test_odometry_that_counts_forwards_while_the_robot_reverses_is_overruled():
    spots = line((5, 5, 0), (7, 5, 0), 20) + line((7, 5, 0), (6, 5, 0), 11)[1:]
    drive = driven([ROOM], drawn([ROOM]), spots)
    drive.odometry[20:, 0] = 14 - drive.odometry[20:, 0]
    result = replayed(drive)
    assert result.posed.mean() > 0.9
    assert result.metres.max() < 0.25


def test_a_gyro_that_drifts_while_the_robot_stands_loses_no_track():
    drive = driven([ROOM], drawn([ROOM]), [(5, 5, 0)] * 100)
    drive.odometry[:, 2] = np.linspace(0, 0.8, 100)
    result = replayed(drive)
    assert result.posed.all()
    assert np.abs(result.errors[:, 2]).max() < 0.05


def test_standing_does_not_shrink_the_covariance():
    result = replayed(driven([ROOM], drawn([ROOM]), [(5, 5, 0)] * 100))
    assert result.covariances[-1].trace() > 0.9 * result.covariances[1].trace()


def test_a_lost_robot_that_stands_searches_seldom_and_at_once_when_it_is_put_back(monkeypatch):
    searches, shortlist = [], in_plane.shortlist
    monkeypatch.setattr(in_plane, "shortlist", lambda *x: searches.append(1) or shortlist(*x))
    lost = driven([box(2, 2, 25, 3)], drawn([ROOM]), [(5, 4, 0)] * 300)
    lost.ranges[-1] = driven([ROOM], drawn([ROOM]), [(5, 4, 0)]).ranges[0]
    result = replayed(lost)
    assert len(searches) < 10
    assert list(np.flatnonzero(result.posed)) == [299]
    assert not result.wrong


def test_a_laser_that_is_upside_down_unbeknown_gets_no_pose():
    nearly_symmetric = [box(2, 2, 10, 6), box(6.5, 2, 1, 1), box(2, 7, 0.8, 1)]
    drive = driven(nearly_symmetric, drawn(nearly_symmetric), [(5, 5, 0)] * 2)
    assert replayed(drive).posed.all()
    assert not replayed(replace(drive, bearings=-drive.bearings)).posed.any()


@pytest.fixture(scope="module")
def recorded():
    return real_drives.real_drives() or pytest.skip("set ORE_DATA to a folder with drives/")


@pytest.mark.parametrize(("name", "scans"), [("wean2", 150), ("birmingham", 905), ("intel", 25)])
def test_a_real_drive_is_tracked_from_a_first_pose(recorded, name, scans):
    drive = recorded[name].part(slice(scans))
    result = replayed(drive, tuple(drive.reference[0] + (0.14, 0.14, 0.05)))
    assert result.posed.mean() > 0.95
    assert result.metres.max() < 0.7


@pytest.mark.parametrize("scans", [(95, 330), (377, 152)])
def test_a_real_robot_that_is_carried_along_its_corridor_gets_no_wrong_pose(recorded, scans):
    drive, cut = real_drives.carried(recorded["lisbon"], *scans, math.inf)
    result = from_truth(drive)
    assert (result.states[cut], result.states[-1], result.wrong) == ("coasting", "tracking", 0)


def test_a_real_drive_that_starts_in_an_unmapped_room_is_not_put_in_a_mapped_one(recorded):
    assert not replayed(recorded["belgioioso"].part(slice(81, 87))).wrong


def test_a_real_drive_gets_no_pose_in_another_building(recorded):
    drive = replace(recorded["birmingham"].part(slice(200)), grid=recorded["lisbon"].grid)
    assert not replayed(drive).posed.any()

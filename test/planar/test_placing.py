"""`register` in the plane."""

import itertools
import math
import threading

import numpy as np
import pytest
from scipy.spatial import KDTree
from shared_data import ROOT
from yard_robot import matrix

import outlier_robust_estimation as ore
from benchmarks.planar import among_people, apart_scans
from benchmarks.real_maps import real_maps
from outlier_robust_estimation.planar import Occupancy, Plan
from outlier_robust_estimation.scenes.floor import Floor
from outlier_robust_estimation.scenes.yard import Yard

HALL, ROOM, TWIN = (18.5, 0.5, 0.7), (11.0, 1.2, 2.0), (3.0, 1.2, 2.0)
GRID = Occupancy(*Floor().grid())


def placed(x, y, heading):
    return matrix((x, y, 0), (0, 0, heading))


def is_at(pose, truth, metres=0.05):
    return np.allclose(np.c_[pose.rotation, pose.translation], truth[:3], atol=metres)


def floor_of(*lines):
    floor = Floor()
    floor.walls = np.array([pair for line in lines for pair in itertools.pairwise(line)], float)
    return floor


def points_of(floor):
    return np.vstack([np.linspace(a, b, 2 + int(30 * math.dist(a, b))) for a, b in floor.walls])


@pytest.fixture(scope="module")
def offices():
    return Plan(GRID)


@pytest.mark.parametrize("form", ["two columns", "z of zero", "scans", "grid"])
def test_a_unique_place_is_found_and_proved(form):
    scan, walls = Floor().scan(*HALL), points_of(Floor())
    flat = [np.pad(each, [(0, 0), (0, 1)]) for each in (scan, walls)]
    clouds = {
        "two columns": (scan, walls),
        "z of zero": flat,
        "scans": [ore.scans.Scan(each, 0.1) for each in flat],
        "grid": (scan, GRID),
    }
    result = ore.register(*clouds[form], 0.1)
    assert is_at(result.pose, placed(*HALL))
    assert result.certificate.certified
    covariance = result.pose.covariance
    assert np.linalg.eigvalsh(covariance).min() > 0
    assert not covariance[np.ix_([0, 1, 5], [2, 3, 4])].any()
    assert 0.01 < math.sqrt(covariance[0, 0]) < 0.1


def test_a_turned_origin_turns_the_pose():
    turned = Occupancy(GRID.cells, GRID.resolution, (4e5, -7.0, 2.2))
    truth = placed(*turned.origin) @ np.linalg.inv(placed(*GRID.origin)) @ placed(*HALL)
    assert is_at(ore.register(Floor().scan(*HALL), turned, 0.1).pose, truth)
    assert is_at(ore.register(Floor().scan(*HALL), turned, 0.1, guess=truth).pose, truth)


@pytest.mark.parametrize("solver", ["tls", "slide"])
def test_identical_rooms_are_both_listed(offices, solver):
    result = ore.register(Floor().scan(*ROOM), offices, 0.1, solver=solver)
    assert (result.status, result.certificate.certified) == (ore.Status.AMBIGUOUS, True)
    found = sorted(result.hypotheses, key=lambda pose: pose.translation[0])
    assert [is_at(*pair) for pair in zip(found, (placed(*TWIN), placed(*ROOM)), strict=True)] == [
        True
    ] * 2


def test_slide_lists_every_place_that_reaches_a_given_rate(offices):
    scan = Floor().scan(*HALL)
    walls = points_of(Floor())
    seen = scan @ placed(*HALL)[:2, :2].T + HALL[:2]
    lesser = np.vstack([walls, np.add(seen[: int(0.9 * len(seen))], (40, 0))])
    counts = [
        len(ore.register(scan, lesser, 0.1, solver="slide", inlier_rate=rate).hypotheses)
        for rate in (None, 0.75)
    ]
    assert counts[0] == 1 < counts[1]


@pytest.mark.parametrize(
    ("rate", "listed"), [(0.55, True), (0.6, True), (0.7, True), (0.83, False)]
)
def test_slide_lists_a_place_under_the_floor_but_gives_it_no_pose(rate, listed):
    room = points_of(floor_of([(-2, -1.5), (2.5, -1.5), (2.5, 0.5), (1, 2), (-2, 1.2), (-2, -1.5)]))
    scan = np.where(room[:, 1:] == -1.5, 0.7 * room, room)
    distances = KDTree(room).query(Plan(scan, 0.1).probes[:, :2])[0]
    assert 0.73 < np.maximum(1 - (distances / 0.2) ** 2, 0).mean() < 0.8
    result = ore.register(scan, np.add(room, (40, 30)), 0.1, solver="slide", inlier_rate=rate)
    assert (result.status, result.certificate.certified) == (ore.Status.NO_CONSENSUS, True)
    assert any(is_at(each, placed(40, 30, 0), 0.7) for each in result.hypotheses) == listed
    assert result.certificate.objective >= (1 - rate) * len(distances) - 1 / 16


def test_no_deadline_gives_a_pose_in_a_twin_or_an_unproved_one_elsewhere(offices):
    reasons = set()
    for limit in np.geomspace(1e-5, 1.0, 25):
        assert ore.register(Floor().scan(*ROOM), offices, 0.1, time_limit=limit).pose is None
        result = ore.register(Floor().scan(*HALL), offices, 0.1, time_limit=limit)
        assert result.pose is None or is_at(result.pose, placed(*HALL))
        reasons.add("time limit" in result.reason)
    assert reasons == {True, False}


def test_a_cancelled_search_gives_no_pose(offices):
    (cancel := threading.Event()).set()
    result = ore.register(Floor().scan(*HALL), offices, 0.1, cancel=cancel)
    assert (result.pose, result.certificate.stop_reason) == (None, ore.StopReason.CANCELLED)


def test_a_guess_chooses_among_twins_and_a_far_one_gives_no_pose(offices):
    scan = Floor().scan(*ROOM)
    result = ore.register(scan, offices, 0.1, guess=placed(11.3, 1.0, 2.1))
    assert is_at(result.pose, placed(*ROOM))
    assert result.certificate.stop_reason is ore.StopReason.NOT_REQUESTED
    for x, y, heading in np.random.default_rng(0).uniform((13, -2, -3), (22, 6, 3), (40, 3)):
        assert ore.register(scan, offices, 0.1, guess=placed(x, y, heading)).pose is None


@pytest.mark.parametrize("guess", [None, placed(0.3, 0, 0)])
@pytest.mark.parametrize("in_map", [False, True])
def test_a_corridor_is_degenerate_along_its_axis(in_map, guess):
    corridor = floor_of([(-40, -1), (40, -1)], [(-40, 1.2), (40, 1.2)])
    target = points_of(corridor) if in_map else corridor.scan(0, 0, 0)
    result = ore.register(corridor.scan(0.8, 0, 0), target, 0.1, guess=guess)
    assert result.status is ore.Status.DEGENERATE
    assert "translation along (1.00, 0.00, 0.00)" in result.reason


def test_one_scan_is_laid_on_another():
    earlier = (18.0, 1.2, -0.4)
    result = ore.register(Floor().scan(*HALL), Floor().scan(*earlier), 0.1)
    assert is_at(result.pose, np.linalg.inv(placed(*earlier)) @ placed(*HALL))


@pytest.mark.parametrize(("spoilt", "left"), [(TWIN, ROOM), (ROOM, TWIN)])
def test_a_wall_across_the_beams_rules_a_twin_out(spoilt, left):
    cells = GRID.cells.copy()
    x, y = ((np.array(spoilt[:2]) - GRID.origin[:2]) / GRID.resolution).astype(int)
    cells[y - 15 : y + 40, x - 14] = 100
    result = ore.register(Floor().scan(*ROOM), Occupancy(cells, *Floor().grid()[1:]), 0.1)
    assert is_at(result.pose, placed(*left))
    assert "the beams would pass through walls" in result.reason
    assert "proved" not in result.reason


def test_a_twin_in_unknown_space_is_still_a_twin():
    cells = GRID.cells.copy()
    cells[:, :175][cells[:, :175] == 0] = -1
    assert (
        ore.register(Floor().scan(*ROOM), Occupancy(cells, *Floor().grid()[1:]), 0.1).pose is None
    )


def test_nothing_fits_inside_a_solid_block():
    solid = Occupancy(np.full((300, 300), 100, np.int8), 0.05)
    assert ore.register(Floor().scan(*ROOM), solid, 0.1).status is ore.Status.NO_CONSENSUS


@pytest.mark.parametrize(
    ("scan", "target", "cause"),
    [
        (Floor().scan(*HALL) * (1, -1), GRID, "upside down"),
        (Floor(1).scan(*HALL), GRID, "another place"),
        (among_people(Floor().scan(*HALL), np.random.default_rng(0), 40), GRID, "people"),
        (Floor().scan(*HALL)[:9], GRID, "9 usable points"),
        (Floor().scan(*HALL), Occupancy(np.zeros((50, 50), np.int8), 0.05), "no wall"),
        (Yard().scan(8, 0, 0)[0], GRID, "map is planar"),
        (Floor().scan(*HALL), Yard().scan(8, 0, 0)[0], "source cloud is planar"),
        (
            np.vstack([Floor().scan(*HALL)[::9], [[9e3, k] for k in range(40)]]),
            GRID,
            "search ended",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gives_no_pose_and_the_cause(scan, target, cause):
    result = ore.register(scan, target, 0.1)
    assert result.pose is None
    assert cause in result.reason


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solver": "mc"}, "tls or slide"),
        ({"engine": "sdp"}, "engine"),
        ({"noise_bound": 1}, "0.5"),
    ],
)
def test_what_the_plane_lacks_is_refused(offices, options, cause):
    with pytest.raises(ValueError, match=cause):
        ore.register(Floor().scan(*HALL), offices, 0.1, **options)


def test_a_map_beyond_the_limit_is_refused():
    with pytest.raises(ValueError, match="over the limit of 64,000,000 pixels"):
        ore.register(Floor().scan(*HALL), np.vstack([points_of(Floor()), (900, 900)]), 0.1)


@pytest.mark.skipif(not (ROOT / "maps").exists(), reason="there are no maps under ORE_DATA")
def test_real_scans_are_found_and_none_is_misplaced():
    right = 0
    for place in real_maps(planar=True):
        plan = Plan(place.points, place.voxel, viewpoint=False)
        for query in apart_scans(place) + [x for x in place.queries if x.T is None]:
            if pose := ore.register(query.points, plan, place.voxel, time_limit=60).pose:
                assert place.is_right(pose, query)
                right += 1
    assert right >= 62

"""`register` near a guess, and in a map."""

import numpy as np
import pytest
import yard_robot as robot
from shared_data import ROOT

import outlier_robust_estimation as ore
from benchmarks import families
from benchmarks.maps import prepared
from benchmarks.real_maps import real_maps
from outlier_robust_estimation.scans import Scan
from outlier_robust_estimation.scans import scan as scan_module
from outlier_robust_estimation.scans.index import Index
from outlier_robust_estimation.scenes.yard import VOXEL_SIZE, Yard

real = pytest.mark.skipif(not (ROOT / "maps").exists(), reason="there are no maps under ORE_DATA")


@pytest.fixture(scope="module")
def yard():
    return Scan(Yard().map_points(), VOXEL_SIZE, viewpoint=False)


def as_matrix(pose):
    return np.vstack([np.c_[pose.rotation, pose.translation], [0, 0, 0, 1]])


def test_a_near_guess_gives_the_pose_with_no_descriptors_and_no_proof(monkeypatch):
    points, truth = robot.view(0.3)
    guess = truth @ robot.matrix((0.5, -0.3, 0.1), (0.01, 0, 0.04))
    ore.scans.warm_up(False)
    monkeypatch.setattr(scan_module.Scan, "_description", None)
    result = ore.register(points, Yard().map_points(), VOXEL_SIZE, guess=guess.round(2))
    robot.assert_near(as_matrix(result.pose), truth, 0.05)
    certificate = result.certificate
    assert (certificate.certified, certificate.stop_reason) == (False, ore.StopReason.NOT_REQUESTED)
    again = ore.register(points, Yard().map_points(), VOXEL_SIZE, guess=result.pose)
    robot.assert_near(as_matrix(again.pose), truth, 0.05)


def test_a_far_guess_or_another_place_gives_no_wrong_pose(yard):
    random, refused = np.random.default_rng(0), 0
    for seed, metres in [(0, far) for far in (2, 4, 8, 15, 25, 1e6)] * 3 + [(1, 0)]:
        points, truth = robot.view(0.3, seed)
        way = random.normal(size=3) * (1, 1, 0)
        guess = robot.matrix(metres * way / np.linalg.norm(way)) @ truth
        result = ore.register(points, yard, VOXEL_SIZE, guess=guess)
        refused += result.pose is None
        if result.pose:
            assert seed == 0
            robot.assert_near(as_matrix(result.pose), truth)
    assert refused >= 10


@pytest.mark.parametrize(
    ("family", "seed", "voxels"),
    [
        ("mapped_tunnel", 2014, None),
        ("unlike_rooms", 2020, -5),
        ("body", 2001, None),
        ("loader", 2000, None),
    ],
)
def test_neither_rings_nor_walls_confirm_a_guess_that_has_slid(family, seed, voxels):
    case = families.FAMILIES[family](seed)
    guess = np.eye(4) if voxels is None else robot.matrix((voxels * case.voxel, 0, 0)) @ case.truth
    assert case.verdict(ore.register(case.source, case.target, case.voxel, guess=guess)) != "wrong"


def test_a_guess_does_not_lay_a_mirror_image_on_its_walls():
    case = families.mirror(2030)
    assert ore.register(case.source, case.target, case.voxel, guess=np.eye(4)).pose is None


@pytest.mark.parametrize(
    "guess", [np.eye(3), 2 * np.eye(4), np.diag([1, 1, -1, 1]), np.full((4, 4), np.nan), "near"]
)
def test_a_guess_that_is_no_pose_is_refused(yard, guess):
    with pytest.raises(ValueError, match="guess must be"):
        ore.register(robot.view(0.3)[0], yard, VOXEL_SIZE, guess=guess)


def test_the_index_finds_most_of_the_exact_matches_and_none_that_is_left_out(yard):
    queries = Scan(robot.view(0.3)[0], VOXEL_SIZE).descriptors[::3]
    exact, indexed = (
        set(zip(*Index(yard.descriptors, least).mutual(queries), strict=True))
        for least in (10**9, 1)
    )
    assert len(exact & indexed) > 0.85 * max(len(exact), len(indexed))
    without = np.array([row for _, row in indexed])
    partners = Index(yard.descriptors, 1).mutual(queries, without)[1]
    assert len(partners) > 100
    assert not np.isin(partners, without).any()


def test_the_surroundings_of_a_place_are_those_that_a_plain_search_finds(yard):
    centre = np.array([20.0, -9.0, 1.0])
    exact = np.flatnonzero(np.linalg.norm(yard.points - centre, axis=1) <= 30)
    assert sorted(yard.rows_within(centre, 30)[0]) == list(exact)
    sample, weight = yard.rows_within(centre, 30, 500)
    assert np.isin(sample, exact).all()
    assert weight * len(sample) == pytest.approx(len(exact), rel=0.1)


@real
def test_a_sparse_scan_is_placed_in_spite_of_trails_or_else_called_sparse():
    (place,) = (each for each in real_maps(planar=False) if each.name == "loops")
    described, right, missed = prepared(place), 0, 0
    for query in place.posed[:14]:
        result = ore.register(query.points, described, place.voxel, certify=False, time_limit=30)
        assert place.is_right(result.pose, query) or "too sparse" in result.reason
        right, missed = right + bool(result.pose), missed + (not result.pose)
    assert right >= 6
    assert missed

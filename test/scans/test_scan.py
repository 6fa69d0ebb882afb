"""Thinning, neighbours and descriptors, against plain numpy and scipy."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from outlier_robust_estimation.clouds.alignment import Overlay
from outlier_robust_estimation.clouds.grid import thinned
from outlier_robust_estimation.scans import Scan, match
from outlier_robust_estimation.scans import scan as scan_module


def hills(seed, count=20_000):
    x, y = np.random.default_rng(seed).uniform(-20, 20, (2, count))
    return np.column_stack([x, y, 3 * np.sin(x * x / 60 + x / 5) * np.cos(y / 4 + y * y / 99)])


def test_thinning_gives_each_voxels_centroid():
    points = np.random.default_rng(0).normal(0, 2, (3000, 3))
    _, labels = np.unique(np.floor(points / 0.7), axis=0, return_inverse=True)
    means = [points[labels.ravel() == label].mean(axis=0) for label in range(labels.max() + 1)]
    found = thinned(points, 0.7)
    assert len(found) == len(means)
    assert KDTree(found).query(means)[0].max() < 1e-12


def test_a_cloud_thinned_in_parts_fills_the_same_voxels_and_tells_its_progress(monkeypatch):
    whole, shares = Scan(hills(0), 1), []
    monkeypatch.setattr(scan_module, "_POINTS_AT_ONCE", 3000)
    parts = Scan(hills(0), 1, progress=shares.append)
    assert np.array_equal(*(np.unique(np.floor(each.points), axis=0) for each in (whole, parts)))
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_too_many_voxels_are_refused(monkeypatch):
    monkeypatch.setattr(scan_module, "MAX_VOXELS", 1000)
    with pytest.raises(ValueError, match="limit of 1,000 voxels"):
        Scan(hills(0), 1)


def test_normals_are_those_of_the_neighbours_least_spread():
    scan = Scan(hills(1), 1)
    groups = KDTree(scan.points).query_ball_point(scan.points[::20], 3)
    exact = np.array([np.linalg.eigh(np.cov(scan.points[rows].T))[1][:, 0] for rows in groups])
    assert np.abs(np.sum(exact * scan.normals[::20], axis=1)).min() > 0.999


def test_the_nearest_point_is_found_whenever_one_is_near():
    moving, fixed = Scan(hills(2), 1), Scan(hills(3), 1)
    motion = np.column_stack([Rotation.from_euler("x", 0.2).as_matrix(), [1, 2, 0.5]])
    contact = Overlay(moving, fixed, motion, 1000).contact(motion)
    exact = KDTree(fixed.points).query(contact.points)[0]
    assert 0.1 < np.mean(exact < 1.5) < 0.9
    assert contact.distances[exact < 1.5] == pytest.approx(exact[exact < 1.5])
    assert (contact.distances >= exact - 1e-9).all()


def test_matches_are_the_mutually_nearest_descriptors():
    source, target = Scan(hills(4), 1), Scan(hills(5), 1)
    table = cdist(source.descriptors, target.descriptors)
    mutual = np.flatnonzero(table.argmin(axis=0)[table.argmin(axis=1)] == np.arange(len(table)))
    found = match(source, target, 1).source
    exact = source.in_own_frame(source.described[mutual])
    # Single precision may break a near tie the other way.
    assert np.mean(KDTree(exact).query(found)[0] == 0) > 0.98
    assert len(found) > 0.98 * len(exact)


def test_matches_survive_any_turn():
    turn = Rotation.from_rotvec([2, -1, 1.5])
    matches = match(hills(6), turn.apply(hills(7)), 1)
    assert np.mean(np.linalg.norm(turn.apply(matches.source) - matches.target, axis=1) < 2) > 0.3

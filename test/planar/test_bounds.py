"""The planar bounds, against every pose of a fine grid, with costs that a KD-tree gives."""

import math

import numpy as np
import pytest
from looks import Looks
from scipy.spatial import KDTree

import outlier_robust_estimation as ore
from outlier_robust_estimation.core.budget import Budget, Interrupt
from outlier_robust_estimation.planar import Plan, shortlist
from outlier_robust_estimation.planar.field import FULL, WINDOWS, field_of
from outlier_robust_estimation.planar.search import PlanarSearch, Vicinity, apart
from outlier_robust_estimation.planar.sieve import sifted
from outlier_robust_estimation.planar.splitting import cheapest_within

FOREVER, SEEDS = Budget(math.inf), range(6)
VICINITY = Vicinity(np.array([3.0, -2.0]), 6.0, 0.25)


class Case:
    """A few short walls, and noisy points of them with some strays. A pixel is one long."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        walls = np.vstack([np.linspace(*random.uniform(0, 36, (2, 2)), 30) for _ in range(3)])
        seen = walls[random.choice(len(walls), 14)] + random.normal(0, 0.8, (14, 2))
        points = np.vstack([seen, random.uniform(-40, 80, (seed % 3, 2))])
        self.field, self.points = field_of(walls, 4.0, "map"), points - points.mean(axis=0)
        self._walls = KDTree(np.floor(self.field.in_pixels(walls)))
        x, y = np.mgrid[-100:260, -100:260]
        squared = self._walls.query(np.column_stack([x.ravel(), y.ravel()]), 1, 0, 2, 5)[0] ** 2
        self.table = np.minimum(squared, FULL).round().reshape(x.shape)
        steps = np.arange(20, 125, 0.9), np.arange(20, 125, 0.9), np.arange(0, math.tau, 0.045)
        grid = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, 3)
        truth = np.append(self.field.in_pixels(points.mean(axis=0)), 0)
        near = random.normal(truth, (1, 1, 0.05), (20_000, 3))
        self.poses = np.vstack([grid, near])
        self.costs = self.costs_of(self.poses)

    def costs_of(self, poses):
        turns, total = np.exp(1j * poses[:, 2]), 0
        for point in self.points @ (1, 1j):
            moved = turns * point + poses[:, :2] @ (1, 1j)
            x, y = (np.floor(part).astype(int) + 100 for part in (moved.real, moved.imag))
            total = total + self.table[x, y]
        return total


@pytest.fixture(scope="module", params=SEEDS)
def case(request):
    return Case(request.param)


def test_each_window_holds_the_least_cost_within_it(case):
    width, height = case.field.tables.shape[1:]
    for level, side in enumerate(WINDOWS):
        for x, y in case.random.integers(0, (width, height), (40, 2)):
            window = case.table[100 + x : 100 + x + side, 100 + y : 100 + y + side]
            assert case.field.tables[level, x, y] == window.min()


def test_the_sieve_keeps_every_cheap_pose_in_a_cell_that_bounds_it(case):
    limit = int(0.45 * FULL * len(case.points))
    cells = sifted(case.field, case.points, limit, FOREVER)

    def keys(poses):
        x, y = np.floor(poses[:, :2]).T
        turn = np.floor(poses[:, 2] % math.tau / (2 * cells.half_turn))
        return list(zip(x, y, turn, strict=True))

    bounds, cheap = dict(zip(keys(cells.centres), cells.bounds, strict=True)), case.costs <= limit
    assert cheap.sum() > 1000
    assert (np.array([bounds[key] for key in keys(case.poses[cheap])]) <= case.costs[cheap]).all()


@pytest.mark.parametrize("deadline", [0.0, math.inf])
def test_no_pose_in_a_cell_is_under_its_bound(case, deadline):
    costs, found = case.field.tables[0], np.empty(3)
    for centre in case.poses[np.argsort(case.costs)[:2000:100]]:
        best, bound = cheapest_within(
            costs, case.points, centre, 0.02, 10**4, 1, found, deadline, Interrupt().alarm
        )
        inside = centre + case.random.uniform(-1, 1, (3000, 3)) * (0.5, 0.5, 0.02)
        assert bound <= case.costs_of(inside).min()
        if deadline:
            assert bound == best == case.costs_of(found[None])[0]


def test_the_bound_and_the_list_hold_wherever_the_search_is_stopped(case):
    most, outcomes = int(0.4 * FULL * len(case.points)), set()
    for looks in (0, 5, 60, 200, 400, 700, 1000, 3000, 10**9):
        search = PlanarSearch(case.field, case.points, VICINITY, Budget(math.inf, Looks(looks)))
        if search.find(most):
            search.list_places(search.best.cost + 2 * FULL, 500)
            search.prove(1e-9)
            assert search.best.cost == case.costs_of(search.best.pose[None])[0]
        assert search.bound <= case.costs.min()
        outcomes.add(search.complete)
        if search.complete:
            left = case.poses[case.costs <= search.limit]
            assert len(left) > 20
            for place in search.places:
                distances, angles = apart(left, place.pose, VICINITY.sensor)
                left = left[(distances > VICINITY.distance) | (angles > VICINITY.angle)]
            assert not len(left)
    assert outcomes == {False, True}
    assert search.bound == search.best.cost


@pytest.mark.parametrize(("places", "cells"), [(24, 50_000), (1, 50_000), (24, 30), (24, 1)])
def test_no_pose_off_a_shortlist_is_under_its_bound_wherever_it_is_cut(
    case, monkeypatch, places, cells
):
    monkeypatch.setattr(shortlist, "_MOST_CELLS", cells)
    reach, bounds = shortlist.Reach(0.25, 0.5, places), set()
    for looks in (0, 200, 700, 10**9):
        budget = Budget(math.inf, Looks(looks))
        listed = shortlist.shortlist(case.field, case.points, VICINITY, reach, budget)
        left = case.poses[case.costs < listed.bound]
        for pose in listed.poses:
            distances, angles = apart(left, pose, VICINITY.sensor)
            left = left[(distances > VICINITY.distance) | (angles > VICINITY.angle)]
        assert not len(left)
        assert len(listed.poses) <= places
        bounds.add(listed.bound)
    # A list that is drawn from one cell may prove nothing.
    assert len(bounds) > 1 or cells == 1
    assert listed.cost == case.costs_of(listed.poses[0][None])[0]


def test_a_cell_that_is_wider_than_a_place_leaves_the_list_open(case):
    search = PlanarSearch(
        case.field, case.points, VICINITY._replace(sensor=np.array([900, 0])), FOREVER
    )
    assert search.find(int(0.4 * search.full))
    search.list_places(search.best.cost + 8, 10**6)
    assert not search.complete


def test_the_certificate_differs_from_the_exact_cost_by_no_more_than_it_says():
    random = np.random.default_rng(0)
    walls = np.vstack([np.linspace(*random.uniform(0, 6, (2, 2)), 200) for _ in range(5)])
    scan = Plan(walls[::7] + random.normal(0, 0.02, (143, 2)), 0.1, viewpoint=False)
    result = ore.register(scan, Plan(walls, 0.1, viewpoint=False), 0.1)
    pose, certificate = result.verification.certified_pose, result.certificate
    exact = KDTree(walls).query((scan.probes @ pose.rotation.T + pose.translation)[:, :2])[0]
    low, high = (
        (np.clip(exact + side * 0.05 * math.sqrt(2), 0, 0.2) ** 2).sum() / 0.04 for side in (-1, 1)
    )
    assert certificate.certified
    assert "pixel of 0.05" in certificate.region
    assert low <= certificate.bound <= certificate.objective <= high

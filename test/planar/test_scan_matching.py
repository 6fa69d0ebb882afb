"""One scan at one place: the likelihood field, what each beam says, and the fused pose."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from outlier_robust_estimation.core.pose import chained
from outlier_robust_estimation.planar import Occupancy, Plan
from outlier_robust_estimation.planar.beam_model import evidence_at
from outlier_robust_estimation.planar.likelihood_field import REACH, distance_at, likelihood_field
from outlier_robust_estimation.planar.plan import planar_pose
from outlier_robust_estimation.planar.scan_matching import fitted
from outlier_robust_estimation.scenes.floor import Floor

HALL = (18.5, 0.5, 0.7)
PRIOR = np.diag([0.09, 0.09, 0, 0, 0, 0.04])


def scan_of(points):
    return Plan(points, 0.1, viewpoint=(0, 0, 0))


def test_the_field_holds_the_distance_to_the_nearest_wall():
    random = np.random.default_rng(0)
    walls, places = random.uniform(0, 3, (40, 2)), random.uniform(-1, 4, (500, 2))
    field = likelihood_field(walls, 0.05)
    found = [distance_at(field.distances, *field.to_pixels(*at, 0)[:2])[0] for at in places]
    exact = np.minimum(KDTree(walls).query(places)[0] / 0.05, REACH)
    np.testing.assert_allclose(found, exact, atol=0.72)
    assert np.median(np.abs(found - exact)[exact < REACH]) < 0.05


@pytest.mark.parametrize(
    ("x", "shares"),
    [(2.0, (1, 0, 0, 0)), (1.0, (0, 1, 0, 0)), (-2.0, (0, 0, 0, 1)), (2.6, (0, 0, 0.5, 0))],
    ids=["a hit", "short", "unknown", "blocked"],
)
def test_each_beam_says_one_thing(x, shares):
    cells = np.zeros((160, 160), np.int8)
    cells[[0, -1]], cells[:, 120], cells[:, :60], cells[0, 0] = 100, 100, -1, 100
    field = Plan(Occupancy(cells, 0.05, (-4.025, -4.0, 0))).likelihood_field
    ends = np.column_stack([np.full(20, x), np.linspace(-0.95, 0.95, 20)])
    # Beams that are a voxel apart at their ends cross the wall closer, so every other one counts.
    assert evidence_at(field, ends, field.to_pixels(0, 0, 0)) == pytest.approx(shares, abs=0.01)


@pytest.mark.parametrize("origin", [(0, 0, 0), (4e5, 5.7e6, 2.0)])
def test_a_scan_settles_from_a_rough_prior_wherever_the_grid_lies(origin):
    cells, resolution, (x, y, _) = Floor().grid()
    field = Plan(Occupancy(cells, resolution, origin)).likelihood_field
    truth = chained(planar_pose(*origin), planar_pose(HALL[0] - x, HALL[1] - y, HALL[2]))
    prior = chained(truth, planar_pose(0.5, -0.3, 0.3))
    fit = fitted(scan_of(Floor().scan(*HALL)), field, prior, PRIOR)
    np.testing.assert_allclose(fit.pose.translation, truth.translation, rtol=0, atol=0.03)
    np.testing.assert_allclose(fit.pose.rotation, truth.rotation, atol=0.01)
    assert not fit.free
    assert np.linalg.eigvalsh(fit.covariance).min() > 0


@pytest.mark.parametrize("seed", range(12))
def test_a_rough_corridor_leaves_its_length_to_the_prior(seed):
    random, along = np.random.default_rng(seed), np.arange(-20, 20, 0.05)
    walls = np.vstack([np.c_[along, side + random.normal(0, 0.02, 800)] for side in (-1, 1)])
    seen = np.vstack([np.c_[along[320:480], np.full(160, side)] for side in (-1, 1)])
    field = Plan(walls, 0.1, viewpoint=False).likelihood_field
    fit = fitted(scan_of(seen), field, planar_pose(3.0, 0.2, 0.05), PRIOR)
    assert fit.pose.translation[:2] == pytest.approx((3, 0), abs=0.03)
    assert fit.free.startswith("translation along (1.00, ")
    assert fit.covariance[0, 0] >= 0.089 > 0.01 > fit.covariance[1, 1]

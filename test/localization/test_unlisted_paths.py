"""What is proved of a drive, against every pose of a fine grid, with costs from a KD-tree."""

import math
import threading

import numpy as np
import pytest
from scipy.spatial import KDTree

from outlier_robust_estimation.core.pose import IDENTITY
from outlier_robust_estimation.localization.options import ScanOptions
from outlier_robust_estimation.localization.track import decisions
from outlier_robust_estimation.localization.track.drive import Drive
from outlier_robust_estimation.localization.track.in_plane import InPlane
from outlier_robust_estimation.localization.views import View
from outlier_robust_estimation.planar import Plan
from outlier_robust_estimation.planar.plan import heading_of, planar_pose

PIXEL, VICINITY = 0.05, (0.6, math.radians(13))


class Site:
    """A few short walls, and every pose of a fine grid around them."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.walls = np.vstack([np.linspace(*random.uniform(0, 3, (2, 2)), 60) for _ in range(3)])
        self._corner = self.walls.min(axis=0) - PIXEL / 2
        tree = KDTree(np.floor((self.walls - self._corner) / PIXEL))
        x, y = np.mgrid[-200:300, -200:300]
        distances = tree.query(np.column_stack([x.ravel(), y.ravel()]), distance_upper_bound=5)[0]
        self._gains = (1 - np.minimum(distances / 4, 1) ** 2).reshape(x.shape)
        steps = np.arange(-1.5, 4.5, 0.07), np.arange(-1.5, 4.5, 0.07), np.arange(0, math.tau, 0.06)
        self.poses = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, 3)

    def view(self, k):
        """A part of the walls, with noise, from the k-th spot of a straight drive."""
        spot = np.array([0.8 + 0.6 * k, 1.5])
        seen = self.walls[self.random.choice(180, 30, replace=False)] - spot
        scan = Plan(seen + self.random.normal(0, 0.02, (30, 2)), 0.1, viewpoint=(0, 0, 0))
        return View(scan, k * 10**9, IDENTITY, planar_pose(*spot, 0))

    def gains(self, view, poses):
        turns, total = np.exp(1j * poses[:, 2]), 0
        places = (poses[:, :2] - self._corner) @ (1, 1j)
        for point in view.cloud.probes[:, :2] @ (1, 1j):
            moved = (turns * point + places) / PIXEL
            x, y = (np.floor(part).astype(int) + 200 for part in (moved.real, moved.imag))
            total = total + self._gains[x, y]
        return total / len(view.cloud.probes)

    def unlisted(self, listed):
        left = self.poses
        for pose in listed:
            far = np.hypot(*(left[:, :2] - pose.translation[:2]).T) > VICINITY[0]
            turns = np.abs(np.angle(np.exp(1j * (left[:, 2] - heading_of(pose)))))
            left = left[far | (turns > VICINITY[1])]
        return left


@pytest.mark.parametrize("seed", range(3))
def test_a_leader_beats_every_unlisted_path_by_at_least_what_is_claimed(seed):
    site, options = Site(seed), ScanOptions(tracking=True)
    model = InPlane(Plan(site.walls, 0.1, viewpoint=False))
    drive = Drive(model)
    for view in map(site.view, range(3)):
        drive.advance(view)
        drive.admit(view, model.search(view, [], options, True, threading.Event()))
    assert len(drive.keys) > 1
    # No odometry binds an unlisted path, so the best one takes the best unlisted pose of each scan.
    best = [site.gains(x.view, site.unlisted(x.shortlist.poses)).max() for x in drive.keys]
    ceilings = [key.shortlist.ceiling for key in drive.keys]
    assert (np.array(best) <= ceilings).all()
    assert max(ceilings) < 0.95
    claims = []
    for place in drive.places:
        rows = [np.array([[*each.pose.translation[:2], heading_of(each.pose)]]) for each in place]
        gains = [site.gains(key.view, row)[0] for key, row in zip(drive.keys, rows, strict=True)]
        claims.append(decisions.lead_over_unlisted(drive, place))
        assert claims[-1] <= decisions.weights_of(drive) @ np.subtract(gains, best) + 1e-9
    assert max(claims) > 0

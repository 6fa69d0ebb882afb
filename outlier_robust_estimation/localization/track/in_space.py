"""The sensor model of a lidar or a depth camera, in a map of points."""

import math
import threading
from collections.abc import Sequence
from typing import cast

import numpy as np

from ...clouds.evidence import Evidence
from ...clouds.fit import Fit
from ...core.budget import Budget, now
from ...core.pose import FloatArray, Pose, chained, inverse
from ...core.result import Status
from ...planar.plan import planar_pose
from ...scans import Scan
from ...scans.floor_plan import FloorPlan
from ...scans.following import follow
from ..finding import searched
from ..frames.rigid import difference, nudged, squared_up
from ..options import ScanOptions
from ..views import View
from . import thresholds
from .belief import Belief, independent
from .sensor_model import Comparison, Match, Shortlist

# For speed: two scans are compared by about so many points.
_SAMPLE = 300


class InSpace:
    def __init__(self, target: Scan) -> None:
        self._target, self._floor_plan = target, FloorPlan(target)
        self._failed_searches = 0

    def match(self, view: View, prior: Belief) -> Match:
        def is_plausible(fit: Fit) -> bool:
            return fit.plausible and self._is_expected(_fused(fit, prior).pose, prior)

        found = view.found if view.found and self._is_expected(view.found, prior) else None
        start = squared_up(found or prior.pose)
        fit = follow(cast(Scan, view.cloud), self._target, start, is_plausible, bool(found))
        # A scan that fits far from where the odometry says may as well be in a twin of this place.
        expected = view.odometry is None or self._is_expected(_fused(fit, prior).pose, prior)
        convincing = expected and fit.status is not Status.NO_CONSENSUS
        return _match_of(view, fit, prior, convincing or is_plausible(fit), convincing)

    def match_guess(self, view: View, guess: Belief) -> Match:
        scan, fits = cast(Scan, view.cloud), []
        for turn in thresholds.GUESS_TURNS:
            turned = planar_pose(0, 0, turn).rotation @ guess.pose.rotation
            fits.append(follow(scan, self._target, guess.pose._replace(rotation=turned)))
        fit = max(fits, key=lambda fit: (fit.status is not Status.NO_CONSENSUS, fit.share))
        fit = self._floor_plan.vetted(scan, fit)
        passes = fit.status is not Status.NO_CONSENSUS
        return _match_of(view, fit, guess, passes, passes)

    def continues(self, before: Match, after: Match, is_next: bool) -> bool:
        loss = before.evidence.hits - after.evidence.hits
        conflicts = after.evidence.blocked - before.evidence.blocked
        # Walls alone would fit after a robot has been carried to the same spot in a twin room.
        is_as_mapped = after.is_convincing and not after.has_changed
        if is_as_mapped or max(loss, conflicts) <= thresholds.SUDDEN_IN_SPACE:
            return True
        # A door may open on an unmapped hall. The last scan then lies within this one.
        motion = chained(inverse(after.pose), before.pose)
        return _overlap(after.view, before.view, motion) >= thresholds.KEPT_IN_SPACE

    def compare(self, earlier: View, view: View, motion: Belief) -> Comparison:
        novelty = 1 - _overlap(earlier, view, motion.pose)
        return Comparison(motion, False, novelty, novelty)

    def search(
        self,
        view: View,
        earlier: Sequence[View],
        options: ScanOptions,
        wants_rivals: bool,
        cancel: threading.Event,
    ) -> Shortlist:
        """It proves nothing of the poses that it does not list, but knows the traps of space."""
        solved = searched(view, earlier, self._target, options, cancel)
        if pose := solved.result.pose:
            self._failed_searches = 0
            return Shortlist([pose.as_pose()], lambda: solved, vouches=True)
        has_failed = solved.result.status is Status.NO_CONSENSUS
        self._failed_searches += has_failed
        if has_failed and self._failed_searches % thresholds.FLOOR_PLAN_PERIOD == 1:
            budget = Budget(now() + options.planar_time_limit, cancel)
            poses, is_unique = self._floor_plan.placed(cast(Scan, view.cloud), _up(view), budget)
            if poses:
                self._failed_searches = 0
                return Shortlist(poses, lambda: solved, vouches=is_unique)
        return Shortlist([], lambda: solved, refusal=solved)

    def _is_expected(self, pose: Pose, prior: Belief) -> bool:
        voxels, degrees = thresholds.EXPECTED_IN_SPACE
        room = independent(voxels * self._target.voxel_size, math.radians(degrees))
        return Belief(prior.pose, 9 * prior.covariance + room).deviations_to(pose) <= 1


def _up(view: View) -> FloatArray:
    if view.up:
        return view.up.source
    return (view.odometry or view.mount).rotation[2]


def _match_of(view: View, fit: Fit, prior: Belief, plausible: bool, convincing: bool) -> Match:
    blocked = min(fit.conflicts * fit.share, 1 - fit.share)
    if fit.has_changed:
        blocked = min(blocked, thresholds.MOST_BLOCKED_IF_CHANGED)
    evidence = Evidence(fit.share, 1 - fit.share - blocked, blocked, 0.0)
    belief = _fused(fit, prior) if plausible else prior
    free = fit.uncertainty.weakest
    return Match(view, belief, evidence, free, plausible, convincing, fit.matches, fit.has_changed)


def _fused(fit: Fit, prior: Belief) -> Belief:
    """The scan gives what it holds, and the prior the rest."""
    held, free = fit.uncertainty.covariance, fit.uncertainty.free
    if free is None:
        return Belief(fit.pose, held)
    step = difference(prior.pose, fit.pose)
    # A turn that the scan has corrected must not swing the pose along a corridor.
    step[3:] = free[3:] @ step
    pose = nudged(fit.pose, free @ step)
    return Belief(pose, held + free @ prior.covariance @ free.T)


def _overlap(witness: View, view: View, pose: Pose) -> float:
    """The share of the view's points that the witness has too, with the view at this pose in it."""
    cloud = witness.cloud
    points = view.cloud.in_own_frame(slice(None, None, 1 + len(view.cloud.points) // _SAMPLE))
    places = (points @ pose.rotation.T + pose.translation - cloud.origin) / cloud.voxel_size
    return float(np.mean(cloud.is_near(places)))

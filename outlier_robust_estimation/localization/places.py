"""A place where the robot may be: how odometry moves it, and how a scan confirms it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..clouds.fit import Fit
from ..clouds.holding import lever
from ..core.pose import FloatArray, Pose, chained, rotation_error_degrees
from ..core.result import Status
from .frames.rigid import difference, nudged, squared_up
from .reckoning import Motion
from .views import View

Follow = Callable[[View, Pose, Callable[[Fit], bool]], Fit]
"""Settles a scan near a pose. It may stop at a fit that passes the test."""

# Standard deviations of wheel odometry, as shares of the way and of the turn, and in radians for
# each metre. Its error is mostly one of scale, so it grows with the way, and not with its root.
_DRIFT, _TURN_DRIFT, _VEER = 0.1, 0.1, 0.02
# Without odometry, in metres or radians a second: how far a robot may stray from its last pace.
_STRAYING = 0.5
# A fit is where it was expected within so many voxels and degrees, and three standard deviations.
_EXPECTED = (3.0, 4.0)
# From one scan to the next, what has changed may cost so much of the share, and add so many
# conflicts. A robot that was carried off loses more.
_SUDDEN_LOSS, _SUDDEN_CONFLICTS = 0.15, 0.12
# A door may open on an unmapped hall. The rest must then lie exactly where it was expected: in
# voxels and degrees, with at least this share, and with next to no more conflicts.
_EXACT, _LEAST_REST, _NO_CONFLICTS = (1.0, 1.5), 0.6, 0.02
_SAME = (4.0, 6.0)


@dataclass(frozen=True, eq=False)
class Place:
    pose: Pose
    """Of the newest view's frame, in the map."""
    covariance: FloatArray
    last: Fit | None = None
    """The last fit that it passed. A mere guess has none, and so must pass the strict check."""
    seen: int = 0
    """The stamp of that one."""
    tried: Fit | None = None
    """Of the newest scan."""
    unheld: float = 0.0
    """The way since a scan last held every motion."""
    strikes: int = 0
    """The scans in a row that another place has fitted clearly better."""
    is_rough: bool = False
    """Whether it was drawn by hand."""

    @property
    def fits(self) -> bool:
        return self.tried is not None and self.tried is self.last

    @property
    def share(self) -> float:
        return self.tried.share if self.tried else 0.0

    def moved(self, motion: Motion) -> "Place":
        pose = squared_up(chained(self.pose, motion.pose))
        way = float(np.linalg.norm(motion.pose.translation))
        turn = math.radians(rotation_error_degrees(pose.rotation, self.pose.rotation))
        along = _DRIFT**2 * way * (way + 2 * self.unheld)
        about = (_TURN_DRIFT * turn + _VEER * way) ** 2
        straying = 0.0 if motion.measured else (_STRAYING * motion.seconds) ** 2
        swing = lever(pose.translation - self.pose.translation)
        noise = np.diag(np.repeat([along, about], 3) + straying)
        covariance = swing @ self.covariance @ swing.T + noise
        return replace(self, pose=pose, covariance=covariance, tried=None, unheld=self.unheld + way)

    def fitted(self, view: View, follow: Follow) -> "Place":
        """Where the scan puts it; or as it is, if the scan does not fit."""
        fit = follow(view, self.pose, lambda fit: self._is_steady(fit, view))
        free, (pose, covariance) = fit.uncertainty.free, self._fused(fit)
        # A scan that fits far from where the odometry says may as well be in a twin of this place.
        free_to_jump = self.is_rough or view.odometry is None
        expected = free_to_jump or self.is_at(pose, view.cloud.voxel_size, _EXPECTED)
        passes = (fit.status is not Status.NO_CONSENSUS and expected) or self._is_steady(fit, view)
        # With no odometry, nothing tells how far the robot has come along a corridor.
        if not passes or (free is not None and view.odometry is None):
            return replace(self, tried=fit)
        unheld = 0.0 if free is None else self.unheld
        return Place(pose, covariance, fit, view.stamp, fit, unheld, self.strikes)

    def is_at(self, pose: Pose, voxel_size: float, within: tuple[float, float] = _SAME) -> bool:
        """Within so many voxels and degrees, and three of its standard deviations."""
        reach = within[0] * voxel_size + 3 * math.sqrt(self.covariance[:3, :3].trace())
        if math.dist(pose.translation, self.pose.translation) > reach:
            return False
        step = difference(pose, self.pose)
        room = np.repeat([within[0] * voxel_size, math.radians(within[1])], 3)
        return bool(step @ np.linalg.solve(9 * self.covariance + np.diag(room**2), step) <= 1)

    def exactly(self) -> "Place":
        return replace(self, covariance=np.zeros((6, 6)))

    def _fused(self, fit: Fit) -> tuple[Pose, FloatArray]:
        """The scan gives what it holds, and the odometry the rest."""
        held, free = fit.uncertainty.covariance, fit.uncertainty.free
        if free is None:
            return fit.pose, held
        pose = nudged(fit.pose, free @ difference(self.pose, fit.pose))
        return pose, held + free @ self.covariance @ free.T

    def _is_steady(self, fit: Fit, view: View) -> bool:
        """Whether it goes on from the last fit, which makes up for failing the strict check."""
        last, size = self.last, view.cloud.voxel_size
        if not (last and fit.plausible and self.is_at(self._fused(fit)[0], size, _EXPECTED)):
            return False
        conflicts = fit.conflicts - last.conflicts
        if fit.share >= last.share - _SUDDEN_LOSS and conflicts <= _SUDDEN_CONFLICTS:
            return True
        exact = self.exactly().is_at(fit.pose, size, _EXACT)
        held = fit.uncertainty.free is None
        return exact and held and fit.share >= _LEAST_REST and conflicts <= _NO_CONFLICTS

"""The frame of a camera's search, and the region that it covers."""

import math

import numpy as np

from .....core.pose import FloatArray, Pose
from .....kernels.vectors import (
    ZERO,
    triangle_frame,
)
from .....problems import AbsolutePose
from .....problems.absolute_pose.camera import describe_region
from .....problems.basis import Basis
from ...cells.frame import Frame
from ..chart import Chart, Sketch
from .branching import branch
from .table import table_of

# The frame turns about the densest of so many sources, as a share of a sample of about this size.
_CROWD, _SAMPLE = 0.4, 128
# A cosine and a share. Other bearings vote for nearly every bin, which then never closes.
_AHEAD, _NEARLY_ALL = 0.4, 0.98


class Cameras(Chart[AbsolutePose]):
    branch = staticmethod(branch)

    def __init__(self, problem: AbsolutePose, found: list[Pose]) -> None:
        super().__init__(problem, found)
        self._ball = problem.covered_region(found)
        self.region = describe_region(self._ball)

    def sketch(self, estimate: Pose) -> Sketch:
        frame = self._frame(estimate)
        origins, unit, axes = frame.basis.origins, frame.basis.unit, frame.basis.axes
        assert axes is not None
        centre, pivot = (
            axes[0] @ (self._ball.centre - origins[0]) / unit,
            axes[1] @ origins[1] / unit,
        )
        # A pose in the user's frame, which is what gets scored, is rounded by about this much.
        radius = (self._ball.radius * (1 + 1e-9) + 4e-15 * np.abs(origins).max()) / unit
        reach = (radius + math.hypot(*centre)) * (1 + 1e-9)
        rows = self.problem.finite
        arms = (self.problem.source[rows] - origins[0]) @ axes[0].T / unit
        bearings, bounds = self.problem.target[rows] @ axes[1].T, self.problem.noise_bound[rows]
        table = table_of(arms, pivot, bearings, bounds, frame.lever)
        is_narrow = np.mean(bearings[:, 0] - np.tan(bounds) > _AHEAD) >= _NEARLY_ALL
        constants = np.array([*centre, *pivot, radius, is_narrow])
        return Sketch(frame, table, -pivot - reach, -pivot + reach, constants)

    def _frame(self, estimate: Pose) -> Frame:
        """The first axis is the line of sight, which the bearings hold least firmly.

        Turning about the points, not the camera, keeps rotation and translation apart. A crowd of
        them fits any bearings at a camera that is close, so the crowd is what must move least.
        """
        problem = self.problem
        rows = problem.finite.nonzero()[0]
        points = problem.source[rows[:: 1 + len(rows) // _SAMPLE]]
        apart = np.hypot.reduce(points[:, None] - points, axis=2)
        crowd = np.argsort(apart, axis=1)[:, : 1 + int(_CROWD * len(points))]
        densest = apart[np.arange(len(points)), crowd[:, -1]].argmin()
        pivot = points[densest] + (points[crowd[densest]] - points[densest]).mean(axis=0)
        origins = np.array([pivot, estimate.rotation @ pivot + estimate.translation])

        sight = tuple(problem.target[rows].sum(axis=0))
        axes: FloatArray = np.array(triangle_frame(ZERO, sight, (0.0, 1.0, 0.0))).T
        arm = float(np.median(apart[densest]))
        unit = float(np.median(problem.noise_bound[rows])) * (
            max(math.hypot(*origins[1]), arm) or 1
        )
        basis = Basis(origins, unit, np.array([axes @ estimate.rotation, axes]))
        return Frame(basis, max(arm / unit, 1.0))

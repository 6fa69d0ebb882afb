"""The frame of a search, in which the estimate is the identity."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ....core.budget import Budget
from ....core.pose import FloatArray, IndexArray, Pose
from ....core.result import Enclosure
from ....kernels.pairs import SOURCE, TARGET
from ....problems.point_pairs import Packed, PointPairs
from ..driving import Centre
from .horizon import anchor_at, distances
from .tree import Cells

_LEEWAY = 0.1
_FOCUS, _LEAST_FOCUS, _LEAST_SHARE = 1.5, 8, 0.12


class Frame(NamedTuple):
    """Centred on the sources that matter most, and along their principal axes."""

    pairs: FloatArray
    packed: Packed
    source_axes: FloatArray
    target_axes: FloatArray
    lever: float
    """How far a turn of one radian moves a typical one of those sources."""

    def to_motion(self, pose: Pose) -> FloatArray:
        turned = self.target_axes @ self.packed.to_motion(pose)
        turned[:, :3] = turned[:, :3] @ self.source_axes.T
        return turned

    def to_pose(self, motion: FloatArray) -> Pose:
        turned = self.target_axes.T @ motion
        turned[:, :3] = turned[:, :3] @ self.source_axes
        return self.packed.to_pose(turned)

    def enclosure(self, cells: Cells, poses: list[Pose]) -> Enclosure | None:
        """How close every open cell lies to one of these poses, if closer than a half turn."""
        anchors = np.array([anchor_at(self.to_motion(pose)) for pose in poses])
        angles, shifts, nearest = distances(cells.open_cells, anchors, self.lever)
        angle = float(angles.max(initial=0.0))
        if not (angle < 0.999 * math.pi and np.isfinite(shifts).all()):
            return None
        degrees = math.degrees(angle) * (1 + 1e-9)
        if not cells.space.translates:
            return Enclosure(degrees, 0.0, 0.0)

        def moves(points: FloatArray) -> float:
            """The frame's origin moves by the shift, and a point swings about that by the chord."""
            origins = self.packed.origins
            arms = np.linalg.norm(points - origins[0], axis=1)[nearest.astype(np.int64)]
            most = (self.packed.unit * shifts + 2 * np.sin(angles / 2) * arms).max(initial=0.0)
            return float(most * (1 + 1e-9) + 1e-14 * np.abs(origins).sum())

        inverses = np.array([-pose.rotation.T @ pose.translation for pose in poses])
        return Enclosure(degrees, moves(0 * inverses), moves(inverses))


def frame_about(problem: PointPairs, estimate: Pose, columns: IndexArray) -> Frame:
    """For these columns of the packed pairs."""
    rows = problem.finite.nonzero()[0][columns]
    # If its inliers are many, most cells lie near the estimate, where they part turns from shifts.
    near = rows[problem.squared_residuals(estimate)[rows] < _FOCUS**2]
    rows = near if len(near) >= max(_LEAST_FOCUS, _LEAST_SHARE * len(problem)) else rows
    points = problem.source.take(rows, axis=0)
    origins = np.zeros((2, 3))
    if problem.translates:
        origins[0] = np.ones(len(points)) @ points / len(points)
        # An estimate that rests on wild matches must not drag the frame away from the others.
        targets, reach = problem.target.take(rows, axis=0), 2 * np.abs(points - origins[0]).max()
        image = estimate.rotation @ origins[0] + estimate.translation
        low, high = targets.min(axis=0) - reach, targets.max(axis=0) + reach
        origins[1] = np.fmin(np.fmax(image, low), high)
    packed = problem.packed_about(origins, problem.packed.unit)
    arms = (points - origins[0]) / packed.unit
    source_axes = np.linalg.eigh(arms.T @ arms)[1].T
    source_axes[0] *= np.sign(np.linalg.det(source_axes))
    target_axes = source_axes @ estimate.rotation.T

    pairs = packed.pairs.take(columns, axis=1)
    pairs[SOURCE : SOURCE + 3] = source_axes @ pairs[SOURCE : SOURCE + 3]
    pairs[TARGET : TARGET + 3] = target_axes @ pairs[TARGET : TARGET + 3]
    lever = math.sqrt(2 / 3 * float(np.vdot(arms, arms)) / len(arms))
    return Frame(pairs, packed, source_axes, target_axes, max(lever, 1.0))


class FramedSearch:
    """Cells in this frame, as a `Search` whose poses are in the user's."""

    least_tolerance = 1e-5

    def __init__(self, cells: Cells, frame: Frame) -> None:
        self._cells, self._frame = cells, frame

    @property
    def finished(self) -> bool:
        return self._cells.finished

    @property
    def bound(self) -> float:
        return self._cells.bound

    def step(self, cutoff: float, budget: Budget) -> Centre:
        score, motion = self._cells.advance(cutoff, budget)
        return Centre(score, partial(self._frame.to_pose, motion), _LEEWAY)

    def enclosure(self, pose: Pose, cutoff: float) -> Enclosure | None:
        # A cell that was too small to resolve is closed with a higher bound, and its place is lost.
        return (
            self._frame.enclosure(self._cells, [pose])
            if self._cells.closed_bound <= cutoff
            else None
        )

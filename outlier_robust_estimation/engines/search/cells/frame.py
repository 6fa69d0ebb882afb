"""The frame of a search, in which the estimate is the identity."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....core.budget import Budget
from ....core.pose import FloatArray, Pose
from ....core.result import Enclosure
from ....problems.basis import Basis
from ..driving import Centre
from .cell import WHOLE
from .horizon import anchor_at, distances
from .tree import Cells

_LEEWAY = 0.1


@dataclass(frozen=True)
class Frame:
    """Centred on the sources that matter most."""

    basis: Basis
    lever: float
    """How far a turn of one radian moves a typical one of those sources."""
    translates: bool = True

    def to_motion(self, pose: Pose) -> FloatArray:
        return self.basis.to_motion(pose)

    def to_pose(self, motion: FloatArray, part: float = WHOLE) -> Pose:
        return self.basis.to_pose(motion)

    def enclosure(self, cells: Cells, poses: list[Pose]) -> Enclosure | None:
        """How close every open cell lies to one of these poses, if closer than a half turn."""
        if cells.finished:
            return Enclosure(0.0, 0.0, 0.0)
        anchors = np.array([anchor_at(self.basis.to_motion(pose)) for pose in poses])
        angles, shifts, nearest = distances(cells.open_cells, anchors, self.lever)
        angle = float(angles.max(initial=0.0))
        if not (angle < 0.999 * math.pi and np.isfinite(shifts).all()):
            return None
        degrees = math.degrees(angle) * (1 + 1e-9)
        if not self.translates:
            return Enclosure(degrees, 0.0, 0.0)

        def moves(points: FloatArray) -> float:
            """The frame's origin moves by the shift, and a point swings about that by the chord."""
            origins = self.basis.origins
            arms = np.linalg.norm(points - origins[0], axis=1)[nearest.astype(np.int64)]
            most = (self.basis.unit * shifts + 2 * np.sin(angles / 2) * arms).max(initial=0.0)
            return float(most * (1 + 1e-9) + 1e-14 * np.abs(origins).sum())

        inverses = np.array([-pose.rotation.T @ pose.translation for pose in poses])
        return Enclosure(degrees, moves(0 * inverses), moves(inverses))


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
        score, motion, part = self._cells.advance(cutoff, budget)
        return Centre(score, partial(self._frame.to_pose, motion, part), _LEEWAY)

    def enclosure(self, pose: Pose, cutoff: float) -> Enclosure | None:
        # A cell that was too small to resolve is closed with a higher bound, and its place is lost.
        return (
            self._frame.enclosure(self._cells, [pose])
            if self._cells.closed_bound <= cutoff
            else None
        )

"""The boxes of absolute pose, and the frame that they are laid out in."""

from typing import Protocol

import numpy as np

from ...core.goal import COUNT, Goal
from ...core.pose import FloatArray, Mask, Pose
from ...kernels.boxes import CENTRE, base_rotations, turns_of, whole_space
from ...kernels.pairs import SOURCE, TARGET
from ...kernels.vectors import triangle_frame
from ..ball import Ball
from ..sampled import unit_rows
from . import box_bound
from .camera import describe_region


class Camera(Protocol):
    """What the boxes read of the model."""

    source: FloatArray
    target: FloatArray
    noise_bound: FloatArray
    finite: Mask
    origins: FloatArray

    def squared_residuals(self, pose: Pose) -> FloatArray: ...


class CameraBoxes:
    """Rotations about the inliers' centre, and where the camera sees that centre.

    The first axis runs along the line of sight, which the bearings hold far less firmly than the
    other two. Turning about the points, not the camera, keeps rotation and translation apart.
    """

    work_per_match = 2

    def __init__(self, problem: Camera, ball: Ball, found: list[Pose], worth: Mask) -> None:
        """They cover the camera positions in `ball`."""
        self.region = describe_region(ball)
        focus = worth & problem.finite
        if found and (held := focus & (problem.squared_residuals(found[0]) <= 1.0)).any():
            self._pivot, sight = problem.source[held].mean(axis=0), problem.target[held].sum(axis=0)
        else:
            self._pivot, sight = problem.origins[0], problem.target[focus].sum(axis=0)
        self._axes: FloatArray = np.array(
            triangle_frame((0.0, 0.0, 0.0), tuple(sight), (0.0, 1.0, 0.0))
        )
        self._bases = base_rotations(self._axes.T @ (found[0].rotation if found else np.eye(3)))
        self._ball = np.append(ball.centre - self._pivot, ball.radius)
        # A pose in the user's frame, which is what gets scored, is rounded by about this much.
        self._rounding = 4e-15 * float(np.abs(self._pivot).max())

        source = problem.source[problem.finite] - self._pivot
        target = problem.target[problem.finite] @ self._axes
        first = unit_rows(np.cross(target, np.eye(3)[np.abs(target).argmin(axis=1)]))
        self._bounds = problem.noise_bound[problem.finite]
        self._data = np.empty((box_bound.ROWS, len(source)))
        for row, block in (
            (SOURCE, source),
            (TARGET, target),
            (box_bound.ACROSS, np.hstack([first, np.cross(target, first)])),
        ):
            self._data[row : row + block.shape[1]] = block.T
        with np.errstate(over="ignore"):
            self._data[box_bound.LEVER] = np.linalg.norm(source, axis=1)
        self._data[box_bound.SQUARED_SECANT] = np.cos(self._bounds) ** -2
        self._data[box_bound.WORTH] = worth[problem.finite]

    def roots(self, ceiling: float) -> FloatArray:
        return whole_space(1.001 * (np.linalg.norm(self._ball[:3]) + self._ball[3]), ceiling)

    def tighten(self, boxes: FloatArray, goal: Goal, cutoff: float) -> None:
        # sin(angle) / sin(bound) decides who is an inlier, and sin(angle) / bound is at most r.
        self._data[box_bound.UNIT] = (
            np.sin(self._bounds) if goal.kind == COUNT else self._bounds
        ) ** -2
        box_bound.tighten(self._data, self._bases, self._ball, self._rounding, goal, cutoff, boxes)

    def centre(self, box: FloatArray) -> Pose:
        rotation = self._axes @ np.array(turns_of(box, self._bases).rotation)
        return Pose(rotation, self._axes @ box[CENTRE + 3 : CENTRE + 6] - rotation @ self._pivot)

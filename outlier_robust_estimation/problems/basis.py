"""Coordinates in which the kernels see the two sides of a problem."""

from dataclasses import dataclass

import numpy as np

from ..core.pose import FloatArray, Pose


@dataclass(frozen=True)
class Basis:
    """Each field but the unit has the sources' entry first, and then the targets'."""

    origins: FloatArray
    """Centring keeps the digits of far-away coordinates."""
    unit: float
    axes: FloatArray | None
    """The new axes as rows, or None for the user's own."""

    def to_motion(self, pose: Pose) -> FloatArray:
        shift = pose.rotation @ self.origins[0] + pose.translation - self.origins[1]
        motion = as_motion(pose.rotation, shift / self.unit)
        if self.axes is not None:
            motion = self.axes[1] @ motion
            motion[:, :3] = motion[:, :3] @ self.axes[0].T
        return motion

    def to_pose(self, motion: FloatArray) -> Pose:
        rotation, shift = motion[:, :3].copy(), self.unit * motion[:, 3]
        if self.axes is not None:
            rotation, shift = self.axes[1].T @ rotation @ self.axes[0], shift @ self.axes[1]
        return Pose(rotation, shift + self.origins[1] - rotation @ self.origins[0])


def as_motion(rotation: FloatArray, translation: FloatArray) -> FloatArray:
    """[R | t], as the kernels take a pose."""
    motion = np.empty((3, 4))
    motion[:, :3], motion[:, 3] = rotation, translation
    return motion

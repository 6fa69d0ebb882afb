"""Refining a pose on two scans' surfaces, and how well they then agree. Lengths are in voxels."""

import copy
import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..core.pose import FloatArray, IndexArray, Pose
from ..kernels.compiled import kernel
from ..kernels.pairs import motion_of
from ..kernels.pairs import moved as moved_by
from ..kernels.vectors import apply, cross, dot, subtract, vector_of
from .grid import Grid, evenly, nearest
from .settling import settle
from .voxels import Voxels

# The thresholds here were set on the 319 real pairs.
# Against crossing surfaces: two points lie on one if they are this close, along it and across it,
# and their normals agree to this cosine. Two thinnings of one surface differ by about that much.
_NEAR, _TIGHT, _ALIKE = 1.5, 0.5, 0.85
# Against a doubled wall: a point within the first of a surface, but over the second above it.
_BESIDE, _OFF = 3.0, 1.0
# Against a sample spread over a whole map: of a cloud this much larger, only what is in reach.
_MUCH_LARGER = 2
ROUNDS = 8
"""On each surface, for a guess."""
Cloud = TypeVar("Cloud", bound=Voxels)


class Contact(NamedTuple):
    """For each point of a sample that was moved onto a scan."""

    pivot: FloatArray
    points: FloatArray
    distances: FloatArray
    """To the nearest point; inf if none is close."""
    heights: FloatArray
    """Above that point's surface; NaN unless both points have a normal."""
    facings: FloatArray
    ours: FloatArray
    """How a shift, and a turn about the pivot, raise the height, by this point's normal."""
    theirs: FloatArray
    """The same by the other's normal."""
    rows: IndexArray
    """Of the nearest points; −1 if none is close."""

    @property
    def near(self) -> np.ndarray:
        return self.distances < _NEAR

    @property
    def tight(self) -> np.ndarray:
        return self.near & (np.abs(self.heights) < _TIGHT) & (self.facings > _ALIKE)

    @property
    def beside(self) -> np.ndarray:
        return (self.distances < _BESIDE) & (np.abs(self.heights) > _OFF)


class Overlay(Generic[Cloud]):
    """A sample of one scan, to be laid onto another. A motion is [R | t] between their voxels."""

    def __init__(
        self, moving: Cloud, fixed: Cloud, motion: FloatArray, most: int, lenient: bool = False
    ) -> None:
        """`lenient` is as for `settle`."""
        if (times := len(moving.points) / len(fixed.points)) <= _MUCH_LARGER:
            sample = evenly(np.arange(len(moving.points)), most)
            self.weight = len(moving.points) / len(sample)
        else:
            centre, most = inverse(motion)[:, 3], most * min(int(times), 3)
            sample, self.weight = moving.rows_within(centre, fixed.reach + _BESIDE, most)
            sample = sample if len(sample) else np.zeros(1, np.int64)
        self.moving, self.fixed, self._lenient = moving, fixed, lenient
        self._points, self._normals = moving.points[sample], moving.normals[sample]
        self._middle = self._points.mean(axis=0)

    def thinned(self, times: int) -> "Overlay[Cloud]":
        fewer = copy.copy(self)
        fewer._points, fewer._normals = self._points[::times].copy(), self._normals[::times].copy()
        return fewer

    def of_rows(self, rows: IndexArray) -> "Overlay[Cloud]":
        """With these points of the moving scan for its sample, and the same pivot."""
        chosen = copy.copy(self)
        chosen._points, chosen._normals = self.moving.points[rows], self.moving.normals[rows]
        return chosen

    def contact(self, motion: FloatArray) -> Contact:
        count, fixed = len(self._points), self.fixed
        pivot = motion[:, :3] @ self._middle + motion[:, 3]
        shapes = (count, 3), *[(count,)] * 3, *[(count, 6)] * 2
        contact = Contact._make([pivot, *map(np.empty, shapes), np.empty(count, np.int64)])
        motion = np.ascontiguousarray(motion)  # Another layout would be compiled anew.
        _touch(
            self._points, self._normals, motion, fixed.grid, fixed.points, fixed.normals, contact
        )
        return contact

    def refined(
        self, motion: FloatArray, rounds: int, width: float, spacing: int = 1
    ) -> FloatArray:
        """Point to plane, with heights beyond about `width` counting ever less as it settles.

        A `spacing` above 1 takes a surface that is as much coarser, and lengths as much longer.
        """
        motion, widths = np.array(motion, order="C"), (width * spacing, 0.5 * _TIGHT * spacing)
        surface = self.fixed.surface(spacing)
        settle(self._points, self._normals, surface, motion, rounds, widths, self._lenient)
        return motion

    def settled(self, motion: FloatArray, spacings: tuple[int, ...]) -> FloatArray:
        """Refined on the surface of each spacing in turn."""
        for spacing in spacings:
            motion = self.refined(motion, ROUNDS, 1.0, spacing)
        return motion


def to_motion(pose: Pose, moving: Voxels, fixed: Voxels) -> FloatArray:
    shift = pose.rotation @ moving.origin + pose.translation - fixed.origin
    return np.column_stack([pose.rotation, shift / fixed.voxel_size])


def to_pose(motion: FloatArray, moving: Voxels, fixed: Voxels) -> Pose:
    rotation, shift = motion[:, :3].copy(), motion[:, 3] * fixed.voxel_size
    return Pose(rotation, shift + fixed.origin - rotation @ moving.origin)


def moved(motion: FloatArray, points: FloatArray) -> FloatArray:
    return points @ motion[:, :3].T + motion[:, 3]


def inverse(motion: FloatArray) -> FloatArray:
    return np.column_stack([motion[:, :3].T, -motion[:, 3] @ motion[:, :3]])


@kernel
def _touch(
    points: FloatArray,
    normals: FloatArray,
    pose: FloatArray,
    grid: Grid,
    others: FloatArray,
    other_normals: FloatArray,
    contact: Contact,
) -> None:
    motion = motion_of(pose)
    for i in range(len(points)):
        point = moved_by(motion, vector_of(points[i]))
        j, squared = nearest(grid, others, point)
        contact.rows[i] = j
        ours = apply(motion.rotation, vector_of(normals[i]))
        theirs = vector_of(other_normals[j])
        facing = dot(ours, theirs) if j >= 0 else 0.0
        sign, offset = math.copysign(1.0, facing), subtract(point, vector_of(others[j]))
        contact.distances[i], contact.facings[i] = math.sqrt(squared), abs(facing)
        # By both normals, which is exact on a sphere as well as on a plane.
        height = 0.5 * (dot(theirs, offset) + sign * dot(ours, offset))
        contact.heights[i] = height if facing != 0.0 else math.nan
        arm = subtract(point, vector_of(contact.pivot))
        our_lever, their_lever = cross(arm, ours), cross(arm, theirs)
        for axis in range(3):
            contact.points[i, axis] = point[axis]
            contact.ours[i, axis], contact.ours[i, 3 + axis] = (
                sign * ours[axis],
                sign * our_lever[axis],
            )
            contact.theirs[i, axis], contact.theirs[i, 3 + axis] = theirs[axis], their_lever[axis]

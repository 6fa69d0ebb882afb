"""Refining a pose on two scans' surfaces, and how well they then agree. Lengths are in voxels."""

import copy
import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Pose
from ..kernels.compiled import kernel
from ..kernels.pairs import motion_of
from ..kernels.pairs import moved as moved_by
from ..kernels.vectors import apply, cross, dot, rotation_matrix, subtract, vector_of
from .grid import Grid, evenly, nearest
from .scan import Scan

# The thresholds here were set on the 319 real pairs.
# Against crossing surfaces: two points lie on one if they are this close, along it and across it,
# and their normals agree to this cosine. Two thinnings of one surface differ by about that much.
_NEAR, _TIGHT, _ALIKE = 1.5, 0.5, 0.85
# Against a doubled wall: a point within the first of a surface, but over the second above it.
_BESIDE, _OFF = 3.0, 1.0
# For speed: refining ends when no point moves by more.
_SETTLED = 0.08
# Against pulling on crossing surfaces, or on too few: a cosine, and twice a pose's unknowns.
_PULLING, _LEAST_PULLING = 0.7, 12
# Against a sample spread over a whole map: of a cloud this much larger, only what is in reach.
_MUCH_LARGER = 2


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

    @property
    def near(self) -> np.ndarray:
        return self.distances < _NEAR

    @property
    def tight(self) -> np.ndarray:
        return self.near & (np.abs(self.heights) < _TIGHT) & (self.facings > _ALIKE)

    @property
    def beside(self) -> np.ndarray:
        return (self.distances < _BESIDE) & (np.abs(self.heights) > _OFF)


class Overlay:
    """A sample of one scan, to be laid onto another. A motion is [R | t] between their voxels."""

    def __init__(self, moving: Scan, fixed: Scan, motion: FloatArray, most: int) -> None:
        rows = np.arange(len(moving.points))
        if len(rows) > _MUCH_LARGER * len(fixed.points):
            offsets = moving.points - inverse(motion)[:, 3]
            squared = np.einsum("ij,ij->i", offsets, offsets)
            rows = rows[squared <= max((fixed.reach + _BESIDE) ** 2, squared.min())]
            most *= min(max(len(rows) // len(fixed.points), 1), 4)
        sample = evenly(rows, most)
        self.moving, self.fixed, self.weight = moving, fixed, len(rows) / len(sample)
        self._points, self._normals = moving.points[sample], moving.normals[sample]
        self._middle = self._points.mean(axis=0)

    def thinned(self, times: int) -> "Overlay":
        fewer = copy.copy(self)
        fewer._points, fewer._normals = self._points[::times].copy(), self._normals[::times].copy()
        return fewer

    def contact(self, motion: FloatArray) -> Contact:
        count, fixed = len(self._points), self.fixed
        pivot = motion[:, :3] @ self._middle + motion[:, 3]
        contact = Contact(
            pivot, np.empty((count, 3)), *np.empty((3, count)), *np.empty((2, count, 6))
        )
        motion = np.ascontiguousarray(motion)  # Another layout would be compiled anew.
        _touch(
            self._points, self._normals, motion, fixed.grid, fixed.points, fixed.normals, contact
        )
        return contact

    def refined(self, motion: FloatArray, rounds: int, width: float) -> FloatArray:
        """Point to plane, with heights beyond about `width` counting ever less as it settles."""
        for done in range(rounds):
            contact = self.contact(motion)
            used = (contact.facings > _PULLING).nonzero()[0]
            if len(used) < _LEAST_PULLING:
                break
            heights, slopes = contact.heights[used], contact.ours[used] + contact.theirs[used]
            scale = max(width * 0.7**done, 0.5 * _TIGHT)
            weighted = slopes.T * (1 + (heights / scale) ** 2) ** -2
            system = weighted @ slopes
            # The damping leaves alone what the surfaces do not hold.
            system += np.diag(1e-3 * system.diagonal() + 1e-6)
            step = np.linalg.solve(system, -2 * weighted @ heights)
            x, y, z = (0.5 * step[3:]).tolist()
            turn: FloatArray = np.array(rotation_matrix((1.0, x, y, z)))
            shift = turn @ (motion[:, 3] - contact.pivot) + contact.pivot + step[:3]
            motion = np.column_stack([turn @ motion[:, :3], shift])
            if scale == 0.5 * _TIGHT and np.abs(slopes @ step).max() < _SETTLED:
                break
        return motion


def to_motion(pose: Pose, moving: Scan, fixed: Scan) -> FloatArray:
    shift = pose.rotation @ moving.origin + pose.translation - fixed.origin
    return np.column_stack([pose.rotation, shift / fixed.voxel_size])


def to_pose(motion: FloatArray, moving: Scan, fixed: Scan) -> Pose:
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

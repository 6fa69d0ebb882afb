"""Points in the plane: a laser's scan, or the walls of a map."""

import itertools
import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..clouds.arguments import (
    ALL_RANGES,
    Viewpoint,
    checked_cloud,
    checked_length,
    checked_viewpoint,
    valid_points,
)
from ..clouds.fit import BOUND_IN_VOXELS
from ..clouds.grid import REACH, Grid, around, evenly, thinned
from ..clouds.voxels import Voxels
from ..core.pose import FloatArray, Pose
from ..kernels.compiled import kernel
from ..kernels.vectors import vector_of
from .beams import count_blocked
from .field import FULL, Field, field_of
from .likelihood_field import LikelihoodField, likelihood_field
from .occupancy import Occupancy
from .splitting import costs_at

# Against a scan that fits anywhere: fewer voxels make less than two metres of wall.
LEAST_VOXELS = 20
# In voxels, and points: a normal takes half a metre of wall.
_NORMAL_RADIUS, _LEAST_FOR_NORMAL = 2.6, 3
# Against corners and blobs: the squared thickness of a wall's piece, over its squared length.
_THIN = 0.25
# Against a floor that was cut out of a cloud: points in a square of three voxels, which holds nine.
_FILLED = 6.0
# For speed: a scan is searched for by so many points at most.
MOST_PROBES = 256
# Against a map taken for a scan: the share of its points that lie behind others.
_MOST_HIDDEN = 0.15
# In voxels: a sensor may stand so far from the cells that the map knows to be free.
_OFF_FREE = 5.0
# In voxels: a grid that was blurred has thick walls, and returns end so deep inside them.
_WALL_DEPTH = 3.0
# Bare points may be the trails of people: three times as many true beams cross them as in a grid.
_SOLIDITY_OF_POINTS = 0.3


class Plan(Voxels):
    """Prepared once, for many scans or guesses. Its z is zero.

    Args:
        cloud: (n, 2), or (n, 3) of which z is dropped; or an `Occupancy`.
        voxel_size: what it is thinned to. Left out, it is the one that suits the grid.
        name: what reasons and errors call it.
        viewpoint, ranges: as for a `Scan`.
    """

    cluttered = True

    def __init__(
        self,
        cloud: ArrayLike | Occupancy,
        voxel_size: float = 0.0,
        name: str = "map",
        *,
        viewpoint: Viewpoint = None,
        ranges: tuple[float, float] = ALL_RANGES,
    ) -> None:
        self.name, self.occupancy = name, cloud if isinstance(cloud, Occupancy) else None
        x, y, yaw = self.occupancy.origin if self.occupancy else (0.0, 0.0, 0.0)
        self.frame = planar_pose(x, y, yaw)
        """Of the axes along which `field` lies."""
        if isinstance(cloud, Occupancy):
            size, sensor = voxel_size or cloud.voxel_size, None
            given = np.pad(cloud.walls(), [(0, 0), (0, 1)]) @ self.frame.rotation.T + (x, y, 0)
        else:
            size, sensor = voxel_size, checked_viewpoint(viewpoint)
            given = valid_points(checked_cloud(name, cloud)) * (1, 1, 0)
        self.voxel_size = checked_length("voxel_size", size)
        self._take(given)
        self.viewpoint = None if sensor is None else sensor * (1, 1, 0)
        """In its own frame; None for a map."""
        if viewpoint is None and self.viewpoint is not None and not self._looks_seen():
            self.viewpoint = None
        if self.viewpoint is not None and ranges != ALL_RANGES:
            distances = np.linalg.norm(given - self.viewpoint, axis=1)
            self._take(given[(ranges[0] <= distances) & (distances <= ranges[1])])
        self._ranges = ranges
        self.beams = self.probes
        """The ends of the beams from `viewpoint`. In a joined scan, those of the newest one."""

    def within(self, near: float, far: float) -> "Plan":
        """Itself, or what is left of it if these limits are narrower than its own."""
        ranges = max(near, self._ranges[0]), min(far, self._ranges[1])
        if self.viewpoint is None or ranges == self._ranges:
            return self
        return Plan(
            self._walls, self.voxel_size, self.name, viewpoint=self.viewpoint, ranges=ranges
        )

    def _take(self, given: FloatArray) -> None:
        some = np.sort(given[:: 1 + len(given) // 64], axis=0)
        middle = len(some) // 2
        # The median, which np.median takes five times as long for.
        self.origin = (some[middle] + some[-1 - middle]) / 2 if len(some) else np.zeros(3)
        points = (given - self.origin) / self.voxel_size
        # A point so far from the rest marks a missing return.
        if np.abs(points).max(initial=0.0) >= REACH / 2:
            within = np.abs(points).max(axis=1) < REACH / 2
            given, points = given[within], points[within]
        self._walls, self.points = given, thinned(points, 1.0)
        count = len(self.points)
        rows = evenly(np.arange(count), MOST_PROBES) if count > MOST_PROBES else slice(None)
        self.probes = self.in_own_frame(rows)
        """The points whose cost is counted."""

    def _looks_seen(self) -> bool:
        """By each degree of bearing, whether few points lie well behind the nearest one."""
        x, y, _ = self.probes.T
        ranges, sectors = np.hypot(x, y), np.degrees(np.arctan2(y, x)).astype(np.int64) % 360
        nearest = np.full(360, np.inf)
        np.minimum.at(nearest, sectors, ranges)
        hidden = ranges > 1.3 * nearest[sectors] + 3 * self.voxel_size
        near = np.linalg.norm(self.origin) < 3 * self.reach * self.voxel_size
        return bool(len(x) and near and hidden.mean() <= _MOST_HIDDEN)

    @cached_property
    def normals(self) -> FloatArray:
        return _normals(self.grid, self.points)

    @property
    def anchor(self) -> FloatArray:
        """Where the distance between two of its poses is measured."""
        return self.probes.mean(axis=0) if self.viewpoint is None else self.viewpoint

    @property
    def is_filled(self) -> bool:
        """Whether its points cover an area, as a floor's do, and draw no walls."""
        return len(self.points) > _FILLED * (len(self.grid.starts) - 1)

    @property
    def fault(self) -> str:
        if self.occupancy and not len(self.points):
            return f"The {self.name} has no wall: none of its cells is occupied."
        if len(self.points) < LEAST_VOXELS:
            return (
                f"The {self.name} has {len(self._walls)} usable points, which fill "
                f"{len(self.points)} voxels of {self.voxel_size:g}; it needs {LEAST_VOXELS}."
            )
        return ""

    @cached_property
    def field(self) -> Field:
        return field_of(self._along_axes(self._walls), BOUND_IN_VOXELS * self.voxel_size, self.name)

    @cached_property
    def solid_field(self) -> Field:
        """With the inside of thick walls, for a track. One scan alone would fit too easily."""
        walls = self._solid_walls()
        if len(walls) == len(self._walls):
            return self.field
        return field_of(walls, BOUND_IN_VOXELS * self.voxel_size, self.name)

    @cached_property
    def likelihood_field(self) -> LikelihoodField:
        """Along the same axes as `field`."""
        pixel, walls = self.field.pixel, self._solid_walls()
        if not self.occupancy:
            return likelihood_field(walls, pixel)._replace(solidity=_SOLIDITY_OF_POINTS)
        # A cell that is wider than a pixel is filled, or beams would pass between two of them.
        parts = math.ceil(self.occupancy.resolution / pixel - 1e-6)
        steps = ((np.arange(parts) + 0.5) / parts - 0.5) * self.occupancy.resolution
        filled = np.vstack([walls + step for step in itertools.product(steps, steps)])
        field = likelihood_field(filled, pixel)
        if self._has_free_space:
            xs, ys = (field.corner[k] + pixel * np.arange(field.unknown.shape[k]) for k in (0, 1))
            field = field._replace(unknown=self.occupancy.unknown_at(xs, ys))
        x, y = self.frame.translation @ self.frame.rotation[:, :2] + field.corner
        layers = len(walls) / len(self._walls)
        padding = (layers - 1) * self.occupancy.resolution / pixel
        return field._replace(
            corner=(float(x), float(y)), turn=heading_of(self.frame), padding=padding
        )

    def _solid_walls(self) -> FloatArray:
        if self.occupancy:
            return self.occupancy.walls(_WALL_DEPTH * self.voxel_size)
        return self._along_axes(self._walls)

    def prepare(self) -> None:
        """Do now what would be done at its first use as a target."""
        self.field, self._has_free_space  # noqa: B018
        self.prepare_surfaces()

    def prepare_for_tracking(self) -> None:
        self.solid_field, self.likelihood_field  # noqa: B018

    def in_pixels(self, points: FloatArray) -> FloatArray:
        return self.field.in_pixels(self._along_axes(points))

    def blocks(self, scan: "Plan", pose: Pose) -> float:
        """The share of the scan's beams that its walls would have stopped."""
        if scan.viewpoint is None:
            return 0.0
        placed = np.vstack([scan.viewpoint, scan.beams]) @ pose.rotation.T + pose.translation
        pixels = self.in_pixels(placed)
        return count_blocked(self.field.tables[0], pixels[0], pixels[1:]) / max(len(scan.beams), 1)

    def gain_of(self, scan: "Plan", pose: Pose) -> float:
        """As a share of the scan's points, by the very cost that a track's search bounds."""
        pixels = self.in_pixels(scan.probes @ pose.rotation.T + pose.translation)
        cost = costs_at(self.solid_field.tables[0], pixels, np.zeros((1, 3)))[0]
        return float(1 - cost / (FULL * len(pixels)))

    def has_room_for(self, scan: "Plan", pose: Pose) -> bool:
        """Whether the sensor stands in free space, as far as the map says where that is."""
        if scan.viewpoint is None or not (self.occupancy and self._has_free_space):
            return True
        place = self._along_axes(pose.rotation @ scan.viewpoint + pose.translation)
        return self.occupancy.is_free_near(place, _OFF_FREE * self.voxel_size)

    @cached_property
    def _has_free_space(self) -> bool:
        return bool(self.occupancy and self.occupancy.has_free_space())

    def _along_axes(self, points: FloatArray) -> FloatArray:
        return (points - self.frame.translation) @ self.frame.rotation[:, :2]


def planar_pose(x: float, y: float, heading: float) -> Pose:
    cos, sin = math.cos(heading), math.sin(heading)
    return Pose(
        np.array((cos, -sin, 0.0, sin, cos, 0.0, 0.0, 0.0, 1.0)).reshape(3, 3),
        np.array([x, y, 0.0]),
    )


def heading_of(pose: Pose) -> float:
    return math.atan2(pose.rotation[1, 0], pose.rotation[0, 0])


def flattened(pose: Pose) -> Pose:
    return planar_pose(pose.translation[0], pose.translation[1], heading_of(pose))


@kernel
def _normals(grid: Grid, points: FloatArray) -> FloatArray:
    normals, rows = np.zeros((len(points), 3)), np.empty(256, np.int64)
    for i in range(len(points)):
        count = sx = sy = xx = xy = yy = 0.0
        for k in range(around(grid, vector_of(points[i]), rows)):
            x, y = points[rows[k], 0] - points[i, 0], points[rows[k], 1] - points[i, 1]
            if x * x + y * y < _NORMAL_RADIUS**2:
                count, sx, sy = count + 1, sx + x, sy + y
                xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
        xx, xy, yy = xx - sx * sx / count, xy - sx * sy / count, yy - sy * sy / count
        mean, spread = 0.5 * (xx + yy), math.hypot(0.5 * (xx - yy), xy)
        if count >= _LEAST_FOR_NORMAL and mean - spread < _THIN * (mean + spread):
            along = 0.5 * math.atan2(2 * xy, xx - yy)
            normals[i, 0], normals[i, 1] = -math.sin(along), math.cos(along)
    return normals

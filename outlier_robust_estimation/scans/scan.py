"""A cloud, thinned and described once, so that it can be registered many times."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..clouds.arguments import (
    ALL_RANGES,
    Viewpoint,
    checked_cloud,
    checked_length,
    checked_ranges,
    checked_viewpoint,
    is_flat,
    valid_points,
)
from ..clouds.grid import REACH, Grid, Singles, sorted_into_cells, thinned
from ..clouds.voxels import Voxels
from ..core.pose import FloatArray, IndexArray
from ..planar import Plan
from .index import Index
from .sight import Sight, sight_from
from .sizing import SAMPLE, is_suspect, size_advice
from .surfaces import DESCRIPTORS, HISTOGRAMS, NORMALS, RADIUS, WIDTH, describe_cells

# Against running out of memory: a voxel takes about 400 bytes while it is described.
MAX_VOXELS = 5_000_000
# Against a cloud with no shape: fewer voxels hardly fill one descriptor's neighbourhood.
LEAST_VOXELS = 50
# Against dust and lines: the share of the voxels that lie on a surface. Real scans have 0.8.
_LEAST_DESCRIBED = 0.05
# A cloud this many times the size of another has room for it twice, if the two places overlap.
_MAP_SIZE = 1.5
# Against a sparse map that passes for a scan. The real pairs differ in size by up to this.
_SURELY_MAP = 3.0
# Points in a cube of three voxels. A whole surface leaves nine, and real scans that were found in
# their maps had three or more. Those under this were missed two times in three.
_SPARSE = 2.8
# For memory, and so that progress is told often.
_POINTS_AT_ONCE, _CELLS_AT_ONCE = 2_000_000, 2000

Progress = Callable[[float], None]
"""Is told the share of the work that is done."""


class _Counts(NamedTuple):
    """Of the given points. Each is a part of the one before."""

    valid: int
    in_range: int
    within: int
    """Not too far from the rest for the grid."""


class Scan(Voxels):
    """A cloud in space. If it cannot be registered, `fault` says why.

    Args:
        cloud: (n, 3).
        voxel_size: the side of the cubes that it is thinned to.
        name: what reasons and errors call it.
        progress: is told the share of the work that is done. With it, the cloud is described
            at once; without it, when its descriptors are first used.
        viewpoint: where the sensor stood, or False for a map or a model, which shows no free
            space. Left out, it is the origin if the cloud looks as if it was seen from there.
        min_range, max_range: returns that are nearer to the sensor, or farther, are dropped.
            A cloud with no sensor keeps all its points.
    """

    def __init__(
        self,
        cloud: ArrayLike,
        voxel_size: float,
        name: str = "cloud",
        progress: Progress | None = None,
        *,
        viewpoint: Viewpoint = None,
        min_range: float = 0.0,
        max_range: float = math.inf,
    ) -> None:
        self.voxel_size = checked_length("voxel_size", voxel_size)
        self.name, self.ranges = name, checked_ranges(min_range, max_range)
        self.guessed = viewpoint is None
        """Whether no one said where its sensor stood, or that it had none."""
        sensor, given = checked_viewpoint(viewpoint), checked_cloud(name, cloud)
        sample = valid_points(given[:: 1 + len(given) // 4096])
        sample = sample if len(sample) else valid_points(given)
        self.origin = np.sort(sample, axis=0)[len(sample) // 2] if len(sample) else np.zeros(3)
        counts = self._thin(given, None if self.guessed else sensor)
        self.sight = self._sight(sensor)
        if self.guessed and self.sight and not self.sight.likely:
            self.sight = None
        elif self.guessed and self.sight and self.ranges != ALL_RANGES:
            counts = self._thin(given, sensor)
            self.sight = self._sight(sensor)
        self._flat = valid_points(given) if is_flat(given) else None
        self._given, self._counts, self._progress = len(given), counts, progress
        self._sample = self._sample_for_advice(given)
        if progress:
            self.descriptors  # noqa: B018
        self._progress = None  # It could not be pickled.

    def prepare(self) -> None:
        """Do now what would be done at its first use as a target."""
        self.index  # noqa: B018
        self.prepare_surfaces()

    @cached_property
    def normals(self) -> FloatArray:
        normals, unused = np.zeros((len(self.points), 3)), np.empty((0, WIDTH), np.float32)
        self._describe(NORMALS, sorted_into_cells(self.points, RADIUS), normals, unused, unused)
        return normals

    @property
    def described(self) -> IndexArray:
        """The rows of `points` that have a descriptor."""
        return self._description[0]

    @property
    def descriptors(self) -> Singles:
        return self._description[1]

    @cached_property
    def index(self) -> Index:
        return Index(self.descriptors)

    @cached_property
    def advice(self) -> str:
        """Another voxel size to try, in a sentence, if this one is far from suiting the cloud."""
        return self._suggestion(self._sample)

    @cached_property
    def fault(self) -> str:
        fault = self._fault(self._given, self._counts)
        return fault and f"{fault} {self.advice}".strip()

    @property
    def viewpoint(self) -> FloatArray | None:
        """In its own frame, whether it was given or guessed."""
        return self.sight.sensor * self.voxel_size + self.origin if self.sight else None

    def within(self, min_range: float, max_range: float) -> "Scan":
        """Itself, or its voxels described again if these limits are narrower than its own."""
        near, far = max(min_range, self.ranges[0]), min(max_range, self.ranges[1])
        if not self.sight or (near, far) == self.ranges:
            return self
        points, size = self.in_own_frame(), self.voxel_size
        return Scan(
            points, size, self.name, viewpoint=self.viewpoint, min_range=near, max_range=far
        )

    @cached_property
    def plan(self) -> Plan | None:
        """For the search in the plane, if its z is zero throughout."""
        if self._flat is None:
            return None
        seen: Viewpoint = None if self.guessed else self.viewpoint if self.sight else False
        return Plan(self._flat, self.voxel_size, self.name, viewpoint=seen, ranges=self.ranges)

    @property
    def is_sparse(self) -> bool:
        return len(self.points) < _SPARSE * (len(self.grid.starts) - 1)

    def is_map_for(self, other: "Scan") -> bool:
        """A sparse map can pass for a scan, so great size outweighs a guess."""
        times = len(self.points) / len(other.points)
        return times > _SURELY_MAP and self.guessed if self.sight else times > _MAP_SIZE

    def _thin(self, given: np.ndarray, sensor: FloatArray | None) -> _Counts:
        """In parts, so that a large map needs little more memory than its voxels do."""
        points, valid, in_range, within = np.empty((0, 3)), 0, 0, 0
        for start in range(0, len(given), _POINTS_AT_ONCE):
            valid += len(part := valid_points(given[start : start + _POINTS_AT_ONCE]))
            if sensor is not None and self.ranges != ALL_RANGES:
                ranges = np.linalg.norm(part - sensor, axis=1)
                part = part[(self.ranges[0] <= ranges) & (ranges <= self.ranges[1])]
            in_range += len(part := (part - self.origin) / self.voxel_size)
            # A point so far from the rest marks a missing return.
            if np.abs(part).max(initial=0.0) >= REACH / 2:
                part = part[(np.abs(part) < REACH / 2).all(axis=1)]
            within += len(part)
            points = thinned(np.vstack([points, thinned(part, 1.0)]) if start else part, 1.0)
            if len(points) > MAX_VOXELS:
                raise ValueError(
                    f"{self.name} fills more than the limit of {MAX_VOXELS:,} voxels: "
                    f"raise voxel_size, or crop it. {self._suggestion(_sample_of(given))}".strip()
                )
        self.points = points
        return _Counts(valid, in_range, within)

    def _sight(self, sensor: FloatArray | None) -> Sight | None:
        if sensor is None or not len(self.points):
            return None
        return sight_from((sensor - self.origin) / self.voxel_size, self.points)

    def _sample_for_advice(self, given: np.ndarray) -> FloatArray:
        counts = self._counts
        suspect = is_suspect(len(self.points), counts.within, bool(self.sight))
        enough = counts.in_range >= max(LEAST_VOXELS, counts.valid / 2)
        return _sample_of(given) if suspect and enough else np.empty((0, 3))

    def _suggestion(self, sample: FloatArray) -> str:
        return size_advice(sample, self.voxel_size, self.name) if len(sample) else ""

    @cached_property
    def _description(self) -> tuple[IndexArray, Singles]:
        normals, grid = self.normals, sorted_into_cells(self.points, RADIUS)
        histograms, descriptors = (
            np.zeros((len(self.points), WIDTH), np.float32) for _ in range(2)
        )
        for step in (HISTOGRAMS, DESCRIPTORS):
            self._describe(step, grid, normals, histograms, descriptors)
        described = np.flatnonzero(descriptors.any(axis=1))
        return described, descriptors[described]

    def _describe(self, step: int, grid: Grid, normals: FloatArray, *tables: Singles) -> None:
        cells = len(grid.starts) - 1
        for first in range(0, cells, _CELLS_AT_ONCE):
            last = min(first + _CELLS_AT_ONCE, cells)
            describe_cells(step, grid, first, last, self.points, normals, *tables)
            if self._progress:
                self._progress((step + last / cells) / 3)

    def _fault(self, given: int, counts: _Counts) -> str:
        (valid, in_range, within), name = counts, self.name
        voxels, size = len(self.points), f"voxel_size {self.voxel_size:g}"
        if not given:
            return f"The {name} is empty."
        if valid < LEAST_VOXELS:
            return (
                f"The {name} has {valid} usable points of {given}, and needs {LEAST_VOXELS}; "
                "NaN, inf and (0, 0, 0) stand for no return."
            )
        if in_range < LEAST_VOXELS:
            return (
                f"Only {in_range} of the {name}'s {valid} points lie between min_range "
                f"{self.ranges[0]:g} and max_range {self.ranges[1]:g}."
            )
        if 2 * within < in_range:
            return f"The {name} spans over {REACH:,} voxels; {size} is far smaller than it needs."
        if voxels < LEAST_VOXELS:
            return f"The {name} fills only {voxels} voxels; {size} is far too large for it."
        on_surface = np.count_nonzero(self.normals.any(axis=1))
        if on_surface < max(LEAST_VOXELS / 2, _LEAST_DESCRIBED * voxels):
            return (
                f"Only {on_surface} of the {name}'s {voxels} voxels lie on a surface; its "
                f"points lie on lines, or {size} is far smaller than their spacing."
            )
        return ""


def _sample_of(given: np.ndarray) -> FloatArray:
    return valid_points(given[:: 1 + len(given) // SAMPLE])

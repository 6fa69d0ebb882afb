"""A thinned cloud, in which the points near a place are found without looking at the rest."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray, IndexArray, Mask
from .grid import Grid, distances_to, evenly, sorted_into_cells

# In voxels: twice the distance within which a nearest point is always found.
NEAREST_CELL = 3.0
SPACINGS = (1, 3, 8)
"""Of the surfaces on which a guess settles."""
# In voxels: the cubes by which a scan's surroundings are cut out of a map.
_BLOCK = 24.0


class Surface(NamedTuple):
    """What a kernel lays points onto."""

    points: FloatArray
    normals: FloatArray
    grid: Grid
    cluttered: bool
    """Whether points with no normal are things, as chair legs are, and not stray returns."""


class Voxels:
    """What follows from the points is worked out when it is first used."""

    cluttered = False
    voxel_size: float
    origin: FloatArray
    points: FloatArray
    """The centroids of the voxels, in voxels from `origin`."""

    @cached_property
    def normals(self) -> FloatArray:
        """Of either sign; zero where there is none."""
        raise NotImplementedError

    @cached_property
    def grid(self) -> Grid:
        return sorted_into_cells(self.points, NEAREST_CELL)

    @cached_property
    def reach(self) -> float:
        return float(np.sqrt(np.einsum("ij,ij->i", self.points, self.points).max(initial=0.0)))

    @cached_property
    def crowding(self) -> np.ndarray:
        """For each point, how many lie in its cell of `grid`."""
        sizes, counts = np.diff(self.grid.starts), np.empty(len(self.points), np.uint8)
        counts[self.grid.order] = np.repeat(sizes, sizes)
        return counts

    def surface(self, spacing: int = 1) -> Surface:
        """With one point in each cube of so many voxels, which is found from as much farther."""
        if spacing == 1:
            return Surface(self.points, self.normals, self.grid, self.cluttered)
        if spacing not in self._coarser:
            rows = np.flatnonzero(self.normals.any(axis=1))
            cubes = sorted_into_cells(self.points[rows], float(spacing))
            rows = rows[cubes.order[cubes.starts[:-1]]]
            grid = sorted_into_cells(points := self.points[rows], NEAREST_CELL * spacing)
            self._coarser[spacing] = Surface(points, self.normals[rows], grid, False)
        return self._coarser[spacing]

    def prepare_surfaces(self) -> None:
        """Do now what the first guess would have to wait for."""
        for spacing in SPACINGS:
            self.surface(spacing)
        self.crowding, self._blocks  # noqa: B018

    def distances(self, places: FloatArray) -> FloatArray:
        """From places among `points` to the nearest of those. Beyond 1.5 they may be too large."""
        return distances_to(self.grid, self.points, np.ascontiguousarray(places))

    def is_near(self, places: FloatArray) -> Mask:
        return self.distances(places) < NEAREST_CELL / 2

    def rows_within(
        self, centre: FloatArray, radius: float, most: float = math.inf
    ) -> tuple[IndexArray, float]:
        """An even sample of at most so many, and how many points each of them stands for."""
        blocks, middles = self._blocks
        offsets = middles - centre
        near = np.flatnonzero(np.einsum("ij,ij->i", offsets, offsets) <= (radius + _BLOCK) ** 2)
        ends = np.cumsum(blocks.starts[near + 1] - blocks.starts[near])
        total = int(ends[-1]) if len(ends) else 0
        # The blocks reach beyond the radius, so more are drawn than are wanted.
        drawn = max(int(min(total, 2 * most)), 1)
        ranks = np.arange(min(drawn, total)) * total // drawn
        shifts = blocks.starts[near + 1] - ends
        rows = blocks.order[ranks + shifts[np.searchsorted(ends, ranks, "right")]]
        offsets = self.points.take(rows, axis=0) - centre
        rows = rows[np.einsum("ij,ij->i", offsets, offsets) <= radius**2]
        sample = evenly(rows, int(min(most, len(rows))))
        return sample, total / drawn * len(rows) / max(len(sample), 1)

    def in_own_frame(self, rows: ArrayLike | slice = slice(None)) -> FloatArray:
        return self.points[rows] * self.voxel_size + self.origin  # type: ignore[index]

    @cached_property
    def _coarser(self) -> dict[int, Surface]:
        return {}

    @cached_property
    def _blocks(self) -> tuple[Grid, FloatArray]:
        blocks = sorted_into_cells(self.points, _BLOCK)
        firsts = self.points[blocks.order[blocks.starts[:-1]]]
        return blocks, (np.floor(firsts / _BLOCK) + 0.5) * _BLOCK

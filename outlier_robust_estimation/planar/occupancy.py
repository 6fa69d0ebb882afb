"""An occupancy grid, as map_server holds it."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.pose import FloatArray, Mask
from .field import MAX_PIXELS

# Of 100, as map_server's default thresholds. Between them, and at −1, a cell is unknown.
_OCCUPIED_FROM, _FREE_UP_TO = 65, 25
# In metres. A real laser and a real map disagree by about this much, however fine the grid is.
_LEAST_VOXEL = 0.1


@dataclass(frozen=True, eq=False)
class Occupancy:
    """Construction raises ValueError, with the cause."""

    cells: np.ndarray
    """By row and column, which run along the grid's y and x: 0 to 100, or −1 for unknown."""
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """x, y and yaw of the corner at which cell (0, 0) begins."""

    def __post_init__(self) -> None:
        if not 0 < self.resolution < math.inf:
            raise ValueError(f"the map's resolution must be positive, not {self.resolution}")
        if len(self.origin) != 3 or not all(map(math.isfinite, self.origin)):
            raise ValueError(f"the map's origin must be a finite x, y and yaw, not {self.origin}")
        if self.cells.ndim != 2:
            raise ValueError(f"the map's cells must be a table, not of shape {self.cells.shape}")
        check_cells(self.cells.shape[1], self.cells.shape[0])

    @property
    def voxel_size(self) -> float:
        """The one that suits it."""
        return max(_LEAST_VOXEL, self.resolution)

    def occupied(self) -> Mask:
        return self.cells >= _OCCUPIED_FROM

    def walls(self, depth: float = 0.0) -> FloatArray:
        """The centres of the occupied cells, along the grid's own axes.

        Any scan would fit inside a solid block, so they are its outline, and what lies so deep.
        """
        occupied = inside = self.occupied()
        for _ in range(max(round(depth / self.resolution), 1)):
            core = inside[1:-1, 1:-1] & inside[:-2, 1:-1] & inside[2:, 1:-1]
            core &= inside[1:-1, :-2] & inside[1:-1, 2:]
            inside = np.zeros_like(occupied)
            inside[1:-1, 1:-1] = core
        return (np.argwhere(occupied & ~inside)[:, ::-1] + 0.5) * self.resolution

    def unknown_at(self, xs: FloatArray, ys: FloatArray) -> Mask:
        """By x and y, along the grid's own axes, for places within the grid or beyond it."""
        unknown = ~_is_free(self.cells) & (self.cells < _OCCUPIED_FROM)
        padded = np.pad(unknown.T, 1, constant_values=True)
        columns, rows = (
            (np.floor(places / self.resolution).astype(int) + 1).clip(0, size - 1)
            for places, size in zip((xs, ys), padded.shape, strict=True)
        )
        return np.ascontiguousarray(padded[np.ix_(columns, rows)])

    def has_free_space(self) -> bool:
        return bool(_is_free(self.cells).any())

    def is_free_near(self, place: FloatArray, distance: float) -> bool:
        """`place` is along the grid's own axes."""
        (left, low), (right, high) = (
            np.floor((place + side) / self.resolution).clip(-1, MAX_PIXELS).astype(int)
            for side in (-distance, distance)
        )
        return bool(_is_free(self.cells[max(low, 0) : high + 1, max(left, 0) : right + 1]).any())


def check_cells(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise ValueError(
            f"the map has {width:,} by {height:,} cells, over the limit of {MAX_PIXELS:,}: "
            "crop it, or make it coarser"
        )


def _is_free(cells: np.ndarray) -> Mask:
    return (cells >= 0) & (cells <= _FREE_UP_TO)

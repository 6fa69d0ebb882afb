"""A cloud, thinned and described once, so that it can be registered many times."""

import math
from collections.abc import Callable
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray
from .grid import REACH, sorted_into_cells, thinned
from .sight import Sight, sight_of
from .surfaces import DESCRIPTORS, HISTOGRAMS, NORMALS, RADIUS, WIDTH, describe_cells

MAX_POINTS, MAX_VOXELS = 50_000_000, 5_000_000
LEAST_VOXELS = 50
# In voxels: twice the distance within which a nearest point is always found.
_NEAREST_CELL = 3.0
_MOST_COLUMNS = 16
_POINTS_AT_ONCE, _CELLS_AT_ONCE = 2_000_000, 2000

Progress = Callable[[float], None]
"""Is told the share of the work that is done."""


class Scan:
    """`points` are the centroids of the voxels, in voxels from `origin`.

    If it cannot be registered, `fault` says why.
    """

    def __init__(
        self,
        cloud: ArrayLike,
        voxel_size: float,
        name: str = "cloud",
        progress: Progress | None = None,
    ) -> None:
        self.voxel_size = checked_length("voxel_size", voxel_size)
        self.name = name
        given = _checked_cloud(name, cloud)
        sample = _valid(given[:: 1 + len(given) // 4096])
        sample = sample if len(sample) else _valid(given)
        self.origin = np.sort(sample, axis=0)[len(sample) // 2] if len(sample) else np.zeros(3)
        self.points, valid, within = self._thinned(given, name)
        count = len(self.points)
        self.normals = np.zeros((count, 3))
        """Of either sign; zero where there is none."""
        descriptors = self._describe(progress)
        self.described = np.flatnonzero(descriptors.any(axis=1))
        self.descriptors = descriptors[self.described]
        self.grid = sorted_into_cells(self.points, _NEAREST_CELL)
        self.sight: Sight | None = sight_of(self.points, -self.origin / self.voxel_size)
        self.reach = float(np.linalg.norm(self.points, axis=1).max(initial=0.0))
        self.fault = self._fault(name, len(given), valid, within)

    def in_own_frame(self, rows: ArrayLike | slice = slice(None)) -> FloatArray:
        return self.points[rows] * self.voxel_size + self.origin  # type: ignore[index]

    def _thinned(self, given: np.ndarray, name: str) -> tuple[FloatArray, int, int]:
        """In parts, so that a large map needs little more memory than its voxels do."""
        points, valid, within = np.empty((0, 3)), 0, 0
        for start in range(0, len(given), _POINTS_AT_ONCE):
            part = (_valid(given[start : start + _POINTS_AT_ONCE]) - self.origin) / self.voxel_size
            valid += len(part)
            # A point so far from the rest marks a missing return.
            if np.abs(part).max(initial=0.0) >= REACH / 2:
                part = part[(np.abs(part) < REACH / 2).all(axis=1)]
            within += len(part)
            points = thinned(np.vstack([points, thinned(part, 1.0)]) if start else part, 1.0)
            if len(points) > MAX_VOXELS:
                raise ValueError(
                    f"{name} fills more than the limit of {MAX_VOXELS:,} voxels: "
                    "raise voxel_size, or crop it"
                )
        return points, valid, within

    def _describe(self, progress: Progress | None) -> np.ndarray:
        grid = sorted_into_cells(self.points, RADIUS)
        histograms, descriptors = (
            np.zeros((len(self.points), WIDTH), np.float32) for _ in range(2)
        )
        cells = len(grid.starts) - 1
        for step in (NORMALS, HISTOGRAMS, DESCRIPTORS):
            for first in range(0, cells, _CELLS_AT_ONCE):
                last = min(first + _CELLS_AT_ONCE, cells)
                describe_cells(
                    step, grid, first, last, self.points, self.normals, histograms, descriptors
                )
                if progress:
                    progress((step + last / cells) / 3)
        return descriptors

    def _fault(self, name: str, given: int, valid: int, within: int) -> str:
        voxels, size = len(self.points), f"voxel_size {self.voxel_size:g}"
        if not given:
            return f"The {name} is empty."
        if valid < LEAST_VOXELS:
            return (
                f"The {name} has {valid} usable points of {given}, and needs {LEAST_VOXELS}; "
                "NaN, inf and (0, 0, 0) stand for no return."
            )
        if 2 * within < valid:
            return f"The {name} spans over {REACH:,} voxels; {size} is far smaller than it needs."
        if voxels < LEAST_VOXELS:
            return f"The {name} fills only {voxels} voxels; {size} is far too large for it."
        if len(self.described) < max(LEAST_VOXELS / 2, 0.05 * voxels):
            return (
                f"Only {len(self.described)} of the {name}'s {voxels} voxels lie on a surface; its "
                f"points lie on lines, or {size} is far smaller than their spacing."
            )
        return ""


def checked_length(name: str, value: float) -> float:
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 < value < math.inf):
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
    return float(value)


def _checked_cloud(name: str, cloud: ArrayLike) -> np.ndarray:
    """One row a point. An organised cloud is flattened, and columns after z are dropped."""
    try:
        array = np.asanyarray(cloud)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if array.size == 0:
        return np.empty((0, 3))
    if array.ndim not in (2, 3) or not 3 <= array.shape[-1] <= _MOST_COLUMNS:
        raise ValueError(f"{name} must have shape (n, 3), not {array.shape}")
    if (count := array.size // array.shape[-1]) > MAX_POINTS:
        raise ValueError(
            f"{name} has {count:,} points, over the limit of {MAX_POINTS:,}: thin it or crop it"
        )
    return array.reshape(count, -1)[:, :3]


def _valid(points: np.ndarray) -> FloatArray:
    """Without the rows that stand for no return."""
    plain = np.ma.filled(points.astype(np.float64), np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        squared = np.einsum("ij,ij->i", plain, plain)
        return plain.compress((squared > 0) & (squared < 1e60), axis=0)

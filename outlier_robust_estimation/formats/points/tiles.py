"""The tiles of a divided map, joined into one cloud."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...clouds.arguments import valid_points
from ...clouds.grid import REACH, thinned
from ...core.pose import FloatArray
from .cloud import Cloud
from .point_rows import check_points
from .tile_files import tile_files

# As doubles these take 240 MB, and as much again while they are joined.
_MOST_UNTHINNED = 10_000_000
# In voxels. The map's own voxels are laid out later, and finer cubes hardly shift their centroids.
_THINNED_TO = 0.5


def read_tiles(path: Path, read: Callable[[Path], Cloud], voxel_size: float | None) -> Cloud:
    """Given a `voxel_size`, a large map is thinned tile by tile, and so is never held whole."""
    files = tile_files(path)
    parts: list[FloatArray] = []
    points_read, points_held, parts_thinned, float_step = 0, 0, 0, 0.0
    for file in files.paths:
        tile = Cloud(np.empty((0, 3))) if _is_empty_text(file) else read(file)
        parts.append(tile.points)
        float_step = max(float_step, tile.float_step)
        points_read += len(tile.points)
        points_held += len(tile.points)
        if voxel_size and points_read > _MOST_UNTHINNED:
            for index in range(parts_thinned, len(parts)):
                fewer = _thinned(parts[index], _THINNED_TO * voxel_size)
                points_held -= len(parts[index]) - len(fewer)
                parts[index] = fewer
            parts_thinned = len(parts)
        try:
            check_points(points_held)
        except ValueError as error:
            raise ValueError(f"{path}: up to the tile {file.name}, {error}") from None
    return Cloud(np.vstack(parts), viewpoint=False, float_step=float_step, notes=files.notes)


def _is_empty_text(file: Path) -> bool:
    """A format with a header shows that it has no points. There, no bytes are a failed copy."""
    return file.suffix.lower() == ".xyz" and file.is_file() and not file.stat().st_size


def _thinned(points: FloatArray, size: float) -> FloatArray:
    points = valid_points(points)
    if not len(points):
        return points
    middle = np.median(points[:: 1 + len(points) // 4096], axis=0)
    cubes = (points - middle) / size
    # The grid cannot number the cubes of strays, which are left for the map to judge.
    near = (np.abs(cubes) < REACH / 2).all(axis=1)
    return np.vstack([thinned(cubes[near], 1.0) * size + middle, points[~near]])

"""The map that a robot is localised in: a cloud in space, a grid, or points in the plane."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...clouds.arguments import is_flat
from ...core.pose import FloatArray
from ...formats.grids import is_grid_file, read_grid
from ...formats.points.point_file import read_cloud
from ...kernels.rehearsal import rehearse
from ...planar import Occupancy, Plan
from ...planar.placing import check_bound
from ...planar.rehearsals import REHEARSAL as PLANAR
from ...scans import Scan
from ..options import ScanOptions


class Target(NamedTuple):
    """What a scan is laid onto."""

    cloud: Scan | Plan
    frame_id: str
    stamp: int | None = None
    """That of the scan before; None for a map."""
    up: FloatArray | None = np.array([0.0, 0.0, 1.0])
    """As `up_frame` has it; None if that is not known."""


def read_map(
    options: ScanOptions, warn: Callable[[str], object] = lambda _: None
) -> FloatArray | Occupancy | None:
    if not options.map_file:
        return None
    path = Path(options.map_file).expanduser()
    try:
        if is_grid_file(path):
            return read_grid(path)
        cloud = read_cloud(path, options.voxel_size)
    except (ValueError, OSError) as error:
        raise ValueError(f"the map cannot be read: {error}") from None
    for note in cloud.notes:
        warn(note)
    return cloud.points


def describe_map(
    given: FloatArray | Occupancy,
    options: ScanOptions,
    progress: Callable[[float], None] = lambda _: None,
) -> Scan | Plan:
    """Ready for use. Raises ValueError if it cannot serve."""
    described: Scan | Plan
    if isinstance(given, Occupancy) or is_flat(given):
        rehearse([PLANAR])
        described = Plan(given, options.voxel_size, viewpoint=False)
        options.planar_settings()
        check_bound(options.noise_bound, described.voxel_size)
    else:
        options.check_for_space()
        described = Scan(given, options.voxel_size, "map", progress, viewpoint=False)
    if described.fault:
        raise ValueError(
            f"{options.map_file or 'The grid'} cannot serve as a map. {described.fault}"
        )
    described.prepare()
    if options.tracking and isinstance(described, Plan):
        described.prepare_for_tracking()
    return described

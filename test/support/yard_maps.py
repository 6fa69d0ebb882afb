"""The generated yard's map, in the forms that large sites have."""

import numpy as np

from outlier_robust_estimation.formats.points.point_file import write_points
from outlier_robust_estimation.scenes.yard import Yard

_TILE_METRES = 20


def write_divided_map(folder):
    """As Autoware's divider lays it out. Returns the YAML."""
    (tiles := folder / "pointcloud_map.pcd").mkdir(parents=True)
    points = Yard().map_points()
    corners = (points[:, :2] // _TILE_METRES * _TILE_METRES).astype(int)
    lines = [f"{axis}_resolution: {_TILE_METRES}" for axis in "xy"]
    for x, y in np.unique(corners, axis=0):
        write_points(tiles / f"yard_{x}_{y}.pcd", points[(corners == (x, y)).all(axis=1)])
        lines.append(f"yard_{x}_{y}.pcd: [{x}, {y}]")
    (listing := folder / "pointcloud_map_metadata.yaml").write_text("\n".join(lines))
    return listing


def write_coarse_map(path):
    """In UTM, with northings in steps of 0.5 m."""
    write_points(path, (Yard().map_points() + np.array([4e5, 5.4e6, 90])).astype(np.float32))
    return path

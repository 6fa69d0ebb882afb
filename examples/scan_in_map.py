"""Find a scan in a map with no first guess, and draw it: `python scan_in_map.py OUT.png`."""

import sys

import numpy as np
from matplotlib.figure import Figure

import outlier_robust_estimation as ore
from outlier_robust_estimation.scenes.yard import Yard

GROUND = 0.3
"""Metres. The picture leaves out what lies lower, so that the crates stand out."""


def main(path: str) -> None:
    yard = Yard()
    map_points, (scan, truth) = yard.map_points(), yard.scan(x=-5.0, y=6.2, heading=2.2)

    result = ore.register(scan, map_points, voxel_size=0.3, time_limit=10)
    if result.pose is None:
        sys.exit(f"{result.status}: {result.reason}")
    rotation, position = result.pose.rotation, result.pose.translation
    error = np.linalg.norm(position - truth.translation)
    proof = "certified" if result.certificate.certified else "not certified"
    print(verdict := f"{result.status}, {proof}, {1e3 * error:.0f} mm from the truth")

    figure = Figure(figsize=(11, 5.6), dpi=100, layout="constrained")
    seen, found = figure.subplots(1, 2)
    placed = scan @ rotation.T + position
    standing = placed[:, 2] > GROUND
    found.plot(*map_points[map_points[:, 2] > GROUND, :2].T, ".", color="0.75", markersize=1)
    for axes, points, sensor, ahead, title in (
        (seen, scan, np.zeros(3), np.eye(3)[0], "A lidar's scan, with no first guess"),
        (found, placed, position, rotation[:, 0], f"Found in the map: {verdict}"),
    ):
        axes.plot(*points[standing, :2].T, ".", color="#d55e00", markersize=1.5)
        axes.arrow(*sensor[:2], *2.5 * ahead[:2], width=0.35, color="#0072b2", zorder=3)
        axes.set(title=title, xlim=(-26, 26), ylim=(-26, 26), xlabel="x (m)", ylabel="y (m)")
        axes.set_aspect("equal")
    figure.savefig(path)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "scan_in_map.png")

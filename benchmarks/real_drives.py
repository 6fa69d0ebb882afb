"""The real drives under `ORE_DATA`, and the same drives with seeded changes."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from outlier_robust_estimation.formats.grids import read_grid
from outlier_robust_estimation.planar import Occupancy

from .scan_pairs import DATA

_PERSON_RADIUS, _WALKING_SPEED = 0.2, 0.7


@dataclass(frozen=True)
class Drive:
    name: str
    grid: Occupancy
    stamps: np.ndarray
    ranges: np.ndarray
    """By scan and beam; inf for no return."""
    bearings: np.ndarray
    mount: np.ndarray
    odometry: np.ndarray
    reference: np.ndarray
    """Like `mount` and `odometry`, as x, y and yaw."""

    def part(self, scans) -> "Drive":
        names = "stamps", "ranges", "odometry", "reference"
        return replace(self, **{name: getattr(self, name)[scans] for name in names})

    @property
    def metres(self) -> np.ndarray:
        """The way at each scan."""
        return np.append(0, np.cumsum(np.hypot(*np.diff(self.reference[:, :2], axis=0).T)))

    def errors(self, poses: np.ndarray) -> np.ndarray:
        off = poses - self.reference
        off[:, 2] = (off[:, 2] + math.pi) % math.tau - math.pi
        return off


def real_drives() -> dict[str, Drive]:
    return {
        path.parent.name: _read(path.parent) for path in sorted(DATA.glob("drives/*/drive.npz"))
    }


def _read(folder: Path) -> Drive:
    with np.load(folder / "drive.npz") as file:
        ranges = file["ranges"].astype(float)
        ranges[~((file["range_min"] <= ranges) & (ranges < file["range_max"]))] = np.inf
        bearings = file["angle_min"] + file["angle_increment"] * np.arange(ranges.shape[1])
        rest = (file[name] for name in ("mount", "odometry", "reference"))
        grid = read_grid(folder / "map.yaml")
        return Drive(folder.name, grid, file["stamps"], ranges, bearings, *rest)


def among_people(drive: Drive, seed: int, people: int = 6) -> Drive:
    """They walk about, and one who is left 4 m behind is replaced by one 0.6 to 3 m ahead."""
    random, ranges = np.random.default_rng(seed), drive.ranges.copy()
    places, paces = np.full(people, np.inf, complex), np.zeros(people, complex)
    for scan, (x, y, yaw) in enumerate(drive.reference):
        laser = complex(x, y) + complex(*drive.mount[:2]) * np.exp(1j * yaw)
        rays = np.exp(1j * (yaw + drive.mount[2] + drive.bearings))
        places += paces * (drive.stamps[scan] - drive.stamps[max(scan - 1, 0)])
        for k in range(people):
            if not 0.5 < abs(places[k] - laser) < 4:
                places[k] = laser + random.uniform(0.6, 3) * random.choice(rays)
                paces[k] = (
                    _WALKING_SPEED * random.random() * np.exp(1j * random.uniform(0, math.tau))
                )
            seen = (places[k] - laser) / rays
            met = (np.abs(seen.imag) < _PERSON_RADIUS) & (seen.real > 0)
            near = seen.real[met] - np.sqrt(_PERSON_RADIUS**2 - seen.imag[met] ** 2)
            ranges[scan, met] = np.minimum(ranges[scan, met], near)
    return replace(drive, ranges=ranges)


def with_missing_walls(drive: Drive, seed: int) -> Drive:
    """In a quarter of the map's squares of 1 m, the walls are drawn as free space."""
    cells = drive.grid.cells
    cells = np.where(_quarter(drive.grid, 1.0, seed) & (cells > 0), 0, cells)
    return replace(drive, grid=replace(drive.grid, cells=cells))


def with_unmapped_parts(drive: Drive, seed: int) -> Drive:
    """A quarter of the map's squares of 4 m are unknown."""
    cells = np.where(_quarter(drive.grid, 4.0, seed), -1, drive.grid.cells)
    return replace(drive, grid=replace(drive.grid, cells=cells))


def _quarter(grid: Occupancy, side: float, seed: int) -> np.ndarray:
    rows, columns = (
        (np.arange(size) * grid.resolution / side).astype(int) for size in grid.cells.shape
    )
    chosen = np.random.default_rng(seed).random((rows[-1] + 1, columns[-1] + 1)) < 0.25
    return chosen[np.ix_(rows, columns)]


def carried(drive: Drive, picked_up: int, put_down: int, metres: float) -> tuple[Drive, int]:
    """Twenty scans, a jump that the odometry does not notice, and so many metres more.

    Returns the first scan after the jump too.
    """
    before = np.arange(max(picked_up - 20, 0), picked_up)
    after = np.arange(put_down, np.searchsorted(drive.metres, drive.metres[put_down] + metres))
    joined, cut = drive.part(np.append(before, after)), len(before)
    stamps, odometry = joined.stamps.copy(), joined.odometry.copy()
    stamps[cut:] += stamps[cut - 1] + np.median(np.diff(drive.stamps)) - stamps[cut]
    last, first = odometry[cut - 1], odometry[cut].copy()
    moved = (odometry[cut:, :2] - first[:2]) @ (1, 1j) * np.exp(1j * (last[2] - first[2]))
    odometry[cut:] = last + np.column_stack([moved.real, moved.imag, odometry[cut:, 2] - first[2]])
    return replace(joined, stamps=stamps, odometry=odometry), cut

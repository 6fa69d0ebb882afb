"""The lines and arcs along which a scan's surfaces run. Lengths are in voxels."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..clouds.grid import evenly
from ..core.pose import FloatArray

# The thresholds here were set on generated tunnels; the way must be right to about half a degree.
# Against one ring taken for a surface: its normal is square to the ray. A cosine.
_EDGE_ON = 0.1
# Each round of the fit ignores the surfaces that feel the motion by more than about this cosine.
_WIDTHS = (0.4, 0.2, 0.1, 0.05, 0.02, 0.01, 0.01)
# Against doing the same work twice: starts that are closer than 20° lead to the same way.
_SAME_START = 0.94
# Against rounding: a gentler curve strays by under a tenth of a voxel in a thousand.
_STRAIGHT = 1e-7
# A floor's points lie this near its plane. That leaves room for a lidar's noise.
_THICKNESS = 0.3
# Against a ring that lies in a plane by itself, and may outnumber the floor.
_PLANES = 3
# So many draws all but surely find a plane with a third of the sample. Chance fits fewer points.
_DRAWS, _PLANE_SAMPLE, _LEAST_ON_PLANE = 150, 300, 20
# For speed alone.
_MOST_NORMALS = 1500


class Way(NamedTuple):
    """A line or an arc through the sensor."""

    ahead: FloatArray
    inward: FloatArray
    curvature: float

    def across(self, offsets: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Where offsets from the sensor lie in the cross-section."""
        along, aside = offsets @ self.ahead, offsets @ self.inward
        if self.curvature:
            aside = 1 / self.curvature - np.hypot(along, 1 / self.curvature - aside)
        return aside, offsets @ np.cross(self.ahead, self.inward)

    def slides(self, lengths: FloatArray, sensor: FloatArray) -> FloatArray:
        """The motions that carry the sensor so far along it, as (n, 3, 4)."""
        angles = lengths * self.curvature
        spin = np.outer(self.inward, self.ahead) - np.outer(self.ahead, self.inward)
        turns = np.eye(3) + np.multiply.outer(np.sin(angles), spin)
        turns += np.multiply.outer(1 - np.cos(angles), spin @ spin)
        chords = np.outer(lengths * np.sinc(angles / math.pi), self.ahead)
        chords += np.outer(lengths * angles / 2 * np.sinc(angles / math.tau) ** 2, self.inward)
        return np.dstack([turns, sensor + chords - turns @ sensor])


def ways_through(offsets: FloatArray, normals: FloatArray, typical: float) -> list[list[Way]]:
    """For the scan's longest axis and for its least felt one, some lines and arcs near it.

    `offsets` are from the sensor, and `typical` is their median length.
    """
    ranges = np.linalg.norm(offsets, axis=1)
    faced = np.abs(np.einsum("ij,ij->i", offsets, normals)) > _EDGE_ON * ranges
    rows = evenly(np.flatnonzero(faced), _MOST_NORMALS)
    walls, normals = offsets[rows], normals[rows]
    floors = _widest_planes(offsets[evenly(np.flatnonzero(~faced), _PLANE_SAMPLE)])
    starts = [np.linalg.eigh(offsets.T @ offsets)[1][:, -1]]
    felt = normals.T @ normals + sum(len(on) * np.outer(up, up) for on, up in floors[:1])
    if abs(starts[0] @ (free := np.linalg.eigh(felt)[1][:, 0])) < _SAME_START:
        starts.append(free)

    def near(start: FloatArray) -> Iterator[Way]:
        level = [(on, up) for on, up in floors if abs(up @ start) < _WIDTHS[0]]
        for on, up in level or [(walls[:0], np.zeros(3))]:
            along = start - (start @ up) * up
            both = np.vstack([normals, np.tile(up, (len(on), 1))])
            levers = np.cross(np.vstack([walls, on]), both) / typical
            for bending in (0 * levers, levers):
                yield _fitted(along / np.linalg.norm(along), both, bending, typical)

    return [list(near(start)) for start in starts]


def _fitted(start: FloatArray, normals: FloatArray, levers: FloatArray, typical: float) -> Way:
    """Tilt and bend it until most surfaces do not feel a motion along it at all."""
    # A turn about the way itself is left out: a round tunnel does not feel that either.
    sides = np.linalg.svd(start[None])[2][1:]
    felt, slopes = normals @ start, np.hstack([normals @ sides.T, levers @ sides.T])
    amounts = np.zeros(4)
    for width in _WIDTHS:
        weighted = slopes.T / (1 + ((felt + slopes @ amounts) / width) ** 2) ** 2
        amounts = np.linalg.solve(weighted @ slopes + 1e-3 * np.eye(4), -weighted @ felt)
    tilt, spin = amounts.reshape(2, 2) @ sides
    ahead = (start + tilt) / (speed := np.linalg.norm(start + tilt))
    inward = np.cross(spin, ahead) / (typical * speed)
    if (curvature := float(np.linalg.norm(inward))) < _STRAIGHT:
        inward, curvature = np.cross(ahead, sides[0]), 0.0
    return Way(ahead, inward / np.linalg.norm(inward), curvature)


def _widest_planes(points: FloatArray) -> list[tuple[FloatArray, FloatArray]]:
    """Their points and normals. A sparse lidar's rings on a floor lie too far apart for any."""
    planes: list[tuple[FloatArray, FloatArray]] = []
    random = np.random.default_rng(0)
    while len(points) >= _LEAST_ON_PLANE and len(planes) < _PLANES:
        first, second, third = random.choice(points, (3, _DRAWS))
        normals = np.cross(second - first, third - first)
        with np.errstate(invalid="ignore"):
            normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        near = np.abs(points @ normals.T - np.einsum("ij,ij->i", first, normals)) < _THICKNESS
        on = near[:, near.sum(axis=0).argmax()]
        if np.count_nonzero(on) < _LEAST_ON_PLANE:
            break
        planes.append((points[on], np.linalg.eigh(np.cov(points[on].T))[1][:, 0]))
        points = points[~on]
    return planes

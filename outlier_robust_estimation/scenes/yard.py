"""A generated place, and what a spinning lidar sees of it."""

import math

import numpy as np

from ..core.pose import FloatArray, Pose
from ..kernels.vectors import rotation_matrix

VOXEL_SIZE = 0.3
ROAD_RADIUS = 8.0
"""Nothing stands on the circle of this radius about the origin."""
_CRATES, _YARD_RADIUS, _ROAD_CLEARANCE = 90, 22.0, 1.5
_HEIGHT, _RANGE, _NOISE = 1.8, 30.0, 0.01
_ELEVATIONS, _AZIMUTHS = np.radians(np.linspace(-25, 15, 48)), 600
_MAPPED_FROM = 10


class Yard:
    """Tilted crates of many sizes on level ground. Each seed gives another place."""

    def __init__(self, seed: int = 0) -> None:
        self._random = random = np.random.default_rng(seed)
        self._crates: list[tuple[Pose, FloatArray]] = []
        while len(self._crates) < _CRATES:
            half, place = random.uniform(0.4, 1.8, 3), random.uniform(-1, 1, 2) * _YARD_RADIUS
            x, y, z = random.normal(0, (0.15, 0.15, 1.0)).tolist()
            turn = rotation_matrix((1.0, x, y, z))
            if abs(np.linalg.norm(place) - ROAD_RADIUS) > np.linalg.norm(half) + _ROAD_CLEARANCE:
                self._crates.append((Pose(np.array(turn), np.append(place, 0.6 * half[2])), half))

    def scan(self, x: float, y: float, heading: float) -> tuple[FloatArray, Pose]:
        """The points in the sensor's frame, and the sensor's pose. `heading` is in radians."""
        turn = rotation_matrix((math.cos(heading / 2), 0.0, 0.0, math.sin(heading / 2)))
        pose, beams = Pose(np.array(turn), np.array([x, y, _HEIGHT])), lidar_beams()
        rays = beams @ pose.rotation.T
        ranges = np.where(rays[:, 2] < 0, -_HEIGHT / rays[:, 2], np.inf)
        for crate, half in self._crates:
            offset = crate.translation - pose.translation
            toward = (rays @ offset) ** 2 > offset @ offset - half @ half
            start, local = -offset @ crate.rotation, rays[toward] @ crate.rotation
            with np.errstate(divide="ignore"):
                walls = np.array([-half - start, half - start])[:, None] / local
            enters, leaves = walls.min(axis=0).max(axis=1), walls.max(axis=0).min(axis=1)
            hits = np.where((enters > 0) & (enters < leaves), enters, np.inf)
            ranges[toward] = np.minimum(ranges[toward], hits)
        ranges += self._random.normal(0, _NOISE, len(ranges))
        return beams[ranges < _RANGE] * ranges[ranges < _RANGE, None], pose

    def map_points(self) -> FloatArray:
        """Scans from along the road, in the yard's frame."""
        angles = np.linspace(0, 2 * math.pi, _MAPPED_FROM, endpoint=False)
        scans = (self.scan(ROAD_RADIUS * math.cos(a), ROAD_RADIUS * math.sin(a), a) for a in angles)
        return np.vstack([points @ pose.rotation.T + pose.translation for points, pose in scans])


def lidar_beams() -> FloatArray:
    """Unit vectors in the sensor's frame."""
    up, about = np.meshgrid(_ELEVATIONS, np.linspace(0, 2 * math.pi, _AZIMUTHS, endpoint=False))
    beams = np.cos(up) * np.cos(about), np.cos(up) * np.sin(about), np.sin(up)
    return np.stack(beams, axis=-1).reshape(-1, 3)

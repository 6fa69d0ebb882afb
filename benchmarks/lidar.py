"""A spinning lidar among boxes and pipes."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

_RANGE = 60.0
# Rings, the lowest and the highest in degrees, and columns.
MODELS = ((16, -15, 15, 1800), (32, -25, 15, 900), (64, -22.5, 22.5, 1024), (64, -45, 45, 512))


class Box(NamedTuple):
    """It is seen from inside as well as from outside."""

    centre: np.ndarray
    half: np.ndarray

    def ranges(self, start: np.ndarray, rays: np.ndarray) -> np.ndarray:
        low, high = ((self.centre + side * self.half - start) / rays for side in (-1, 1))
        enters, leaves = np.minimum(low, high).max(axis=1), np.maximum(low, high).min(axis=1)
        hits = np.where(enters > 0, enters, leaves)
        return np.where((enters < leaves) & (hits > 0), hits, np.inf)


def box(centre, half) -> Box:
    return Box(np.array(centre, float), np.array(half, float))


class Pipe(NamedTuple):
    """Endless along x, and seen from inside."""

    height: float
    radius: float

    def ranges(self, start: np.ndarray, rays: np.ndarray) -> np.ndarray:
        return _to_circle(start[1:] - (0, self.height), rays[:, 1:], self.radius)


class Wall(NamedTuple):
    """An upright cylinder about (0, y), seen from either side."""

    y: float
    radius: float

    def ranges(self, start: np.ndarray, rays: np.ndarray) -> np.ndarray:
        return _to_circle(start[:2] - (0, self.y), rays[:, :2], self.radius)


def _to_circle(offset: np.ndarray, rays: np.ndarray, radius: float) -> np.ndarray:
    squared, along = (rays**2).sum(axis=1), rays @ offset
    root = np.sqrt(along**2 + squared * (radius**2 - offset @ offset))
    hits = np.where(-along - root > 0, -along - root, root - along) / squared
    return np.where(hits > 0, hits, np.inf)


def pose_at(position, degrees=(0.0, 0.0, 0.0)) -> np.ndarray:
    """4×4, from yaw, pitch and roll."""
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_euler("ZYX", degrees, degrees=True).as_matrix()
    pose[:3, 3] = position
    return pose


class Lidar(NamedTuple):
    model: tuple[int, float, float, int]
    random: np.random.Generator
    noise: float = 0.01

    def scan(self, world: list, pose: np.ndarray, body: list | tuple = ()) -> np.ndarray:
        """In the sensor's frame, as the boxes of `body` are. The ground is z = 0."""
        rings, lowest, highest, columns = self.model
        up, about = np.meshgrid(
            np.radians(np.linspace(lowest, highest, rings)),
            np.linspace(-np.pi, np.pi, columns, endpoint=False),
        )
        beams = np.stack([np.cos(up) * np.cos(about), np.cos(up) * np.sin(about), np.sin(up)], -1)
        beams = beams.reshape(-1, 3)
        # By columns, the reductions over x, y and z are several times as fast.
        beams = np.asfortranarray(beams)
        start, rays = pose[:3, 3], np.asfortranarray(beams @ pose[:3, :3].T)
        with np.errstate(all="ignore"):
            hits = [np.where(rays[:, 2] < 0, -start[2] / rays[:, 2], np.inf)]
            hits += [thing.ranges(start, rays) for thing in world]
            hits += [part.ranges(np.zeros(3), beams) for part in body]
        ranges = np.fmin.reduce(hits) + self.random.normal(0, self.noise, len(beams))
        return beams[ranges < _RANGE] * ranges[ranges < _RANGE, None]

    def map(self, world: list, poses: list[np.ndarray]) -> np.ndarray:
        return np.vstack([self.scan(world, at) @ at[:3, :3].T + at[:3, 3] for at in poses])

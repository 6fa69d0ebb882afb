"""A spinning lidar among boxes and pipes."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

_RANGE, _SWEEP_SECONDS = 60.0, 0.1
# Rings, the lowest and the highest in degrees, and columns.
MODELS = ((16, -15, 15, 1800), (32, -25, 15, 900), (64, -22.5, 22.5, 1024), (64, -45, 45, 512))


class Box(NamedTuple):
    """It is seen from inside as well as from outside."""

    centre: np.ndarray
    half: np.ndarray
    degrees: float = 0.0
    """Its turn about z."""

    def ranges(self, start: np.ndarray, rays: np.ndarray) -> np.ndarray:
        offset = self.centre - start
        if self.degrees:
            turn = pose_at((0, 0, 0), (self.degrees, 0, 0))[:3, :3]
            offset, rays = (turn.T @ offset.T).T, (turn.T @ rays.T).T
        low, high = ((offset + side * self.half) / rays for side in (-1, 1))
        enters, leaves = np.minimum(low, high).max(axis=1), np.maximum(low, high).min(axis=1)
        hits = np.where(enters > 0, enters, leaves)
        return np.where((enters < leaves) & (hits > 0), hits, np.inf)

    def mirrored(self) -> "Box":
        """In the plane y = 0."""
        return Box(self.centre * (1, -1, 1), self.half, -self.degrees)


def box(centre, half, degrees: float = 0.0) -> Box:
    return Box(np.array(centre, float), np.array(half, float), degrees)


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
        beams = self._beams()
        rays = np.asfortranarray(beams @ pose[:3, :3].T)
        ranges = self._ranges(world, pose[:3, 3], rays, body)
        return beams[ranges < _RANGE] * ranges[ranges < _RANGE, None]

    def sweep(self, world: list, path) -> tuple[np.ndarray, np.ndarray]:
        """Among boxes, with each point's seconds. `path` gives the poses at an array of those."""
        rings, _, _, columns = self.model
        seconds, beams = np.arange(columns) * (_SWEEP_SECONDS / columns), self._beams()
        poses, seconds = path(seconds).repeat(rings, axis=0), seconds.repeat(rings)
        rays = np.asfortranarray(np.einsum("nij,nj->ni", poses[:, :3, :3], beams))
        ranges = self._ranges(world, np.asfortranarray(poses[:, :3, 3]), rays)
        return beams[ranges < _RANGE] * ranges[ranges < _RANGE, None], seconds[ranges < _RANGE]

    def _beams(self) -> np.ndarray:
        rings, lowest, highest, columns = self.model
        up, about = np.meshgrid(
            np.radians(np.linspace(lowest, highest, rings)),
            np.linspace(-np.pi, np.pi, columns, endpoint=False),
        )
        beams = np.stack([np.cos(up) * np.cos(about), np.cos(up) * np.sin(about), np.sin(up)], -1)
        # By columns, the reductions over x, y and z are several times as fast.
        return np.asfortranarray(beams.reshape(-1, 3))

    def _ranges(self, world: list, start: np.ndarray, rays: np.ndarray, body=()) -> np.ndarray:
        with np.errstate(all="ignore"):
            hits = [np.where(rays[:, 2] < 0, -start[..., 2] / rays[:, 2], np.inf)]
            hits += [thing.ranges(start, rays) for thing in world]
            hits += [part.ranges(np.zeros(3), self._beams()) for part in body]
        return np.fmin.reduce(hits) + self.random.normal(0, self.noise, len(rays))

    def map(self, world: list, poses: list[np.ndarray]) -> np.ndarray:
        return np.vstack([self.scan(world, at) @ at[:3, :3].T + at[:3, 3] for at in poses])

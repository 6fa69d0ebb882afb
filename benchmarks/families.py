"""Seeded scenes that tempt `register` into a wrong pose, and similar ones that have a right one.

Each seed draws its own place, lidar, mounting and motion.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import outlier_robust_estimation as ore
from outlier_robust_estimation.core.pose import rotation_error_degrees

from .lidar import MODELS, Lidar, Pipe, Wall, box, pose_at

_RIGHT_DEGREES, _RIGHT_VOXELS = 3.0, 1.5


class Case(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    voxel: float
    truth: np.ndarray | None
    """None where the clouds cannot tell the pose, or no pose relates them."""

    def register(self) -> ore.Result:
        return ore.register(self.source, self.target, self.voxel, certify=False, time_limit=30)

    def verdict(self, result: ore.Result) -> str:
        if result.pose is None:
            return "none"
        right = self.truth is not None and (
            rotation_error_degrees(result.pose.rotation, self.truth[:3, :3]) < _RIGHT_DEGREES
            and math.dist(result.pose.translation, self.truth[:3, 3]) < _RIGHT_VOXELS * self.voxel
        )
        return "right" if right else "wrong"


def _lidar(random: np.random.Generator) -> Lidar:
    return Lidar(MODELS[random.integers(len(MODELS))], random, random.uniform(0.005, 0.02))


class _Passage:
    """A road tunnel or a corridor, square or round, and a vehicle that fits it."""

    def __init__(self, seed: int, cabinets: bool, with_body: bool) -> None:
        self.random = random = np.random.default_rng([seed, cabinets, with_body])
        self.lidar = _lidar(random)
        self.size = size = random.choice([1.1, 4.0]) * random.uniform(0.85, 1.3)
        self.voxel = (0.1 if size < 2 else 0.3) * random.choice([0.7, 1, 1, 1.5])
        roof, height = size * random.uniform(1.3, 2.3), size * random.uniform(0.45, 0.65)
        square = box((0, 0, roof / 2 - 0.1), (500, size, roof / 2 + 0.1))
        self.world = [Pipe(0.4 * size, 1.05 * size) if random.random() < 0.3 else square]
        for x in random.uniform(-8, 8, cabinets * random.integers(3, 9)) * size:
            half = random.uniform((0.1, 0.12, 0.25), (0.4, 0.3, 0.7)) * size
            self.world.append(box((x, random.choice([-0.92, 0.92]) * size, 0.3 * size), half))
        length, width = random.uniform((0.3, 0.2), (0.55, 0.3)) * size
        self.body = with_body * [
            box((-0.2 * length, 0, -0.55 * height), (length, width, 0.3 * height)),
            box((-0.8 * length, 0.4 * width, 0), (0.04 * size, 0.04 * size, 0.5 * height)),
            box((-length, -0.4 * width, 0), random.uniform(0.04, 0.14, 3) * size),
        ]
        level = random.random() < 0.6
        mounting = (0, 0, 0) if level else random.uniform((-180, -8, -3), (180, 8, 3))
        self.start = pose_at((0, (not level) * random.uniform(-0.2, 0.2) * size, height), mounting)

    def pose(self, ahead: float, turn: float = 0.0) -> np.ndarray:
        pose = pose_at((0, 0, 0), (turn, 0, 0)) @ self.start
        pose[:3, 3] = self.start[:3, 3] + (ahead, 0, 0)
        return pose

    def scan(self, pose: np.ndarray, others: list | tuple = ()) -> np.ndarray:
        return self.lidar.scan([*self.world, *others], pose, self.body)

    def drive(self) -> Case:
        step = self.random.choice([-1, 1]) * self.voxel * self.random.uniform(1.6, 12)
        later, earlier = self.pose(step, self.random.choice([0, 0, 1.5])), self.pose(0)
        truth = np.linalg.inv(earlier) @ later if len(self.world) > 1 else None
        return Case(self.scan(later), self.scan(earlier), self.voxel, truth)


def tunnel(seed: int) -> Case:
    """Cabinets on the walls show the motion, and the rings of the beams hide it."""
    return _Passage(seed, cabinets=True, with_body=False).drive()


def body(seed: int) -> Case:
    """The lidar sees its own vehicle. Every other tunnel is bare."""
    passage = _Passage(seed, cabinets=seed % 2 == 1, with_body=True)
    case, mounted = passage.drive(), passage.pose(0)
    if seed % 5:
        return case
    # The clouds are given in a frame on the ground, as a robot's base is.
    source, target = (cloud @ mounted[:3, :3].T + mounted[:3, 3] for cloud in case[:2])
    truth = None if case.truth is None else mounted @ case.truth @ np.linalg.inv(mounted)
    return Case(source, target, case.voxel, truth)


def bend(seed: int) -> Case:
    """A tunnel that curves evenly, with pillars or bare, and with the vehicle in view or not."""
    passage = _Passage(seed + 1000, cabinets=False, with_body=seed % 2 == 1)
    random, size = passage.random, passage.size
    radius = size * random.uniform(8, 60)

    def along(metres: float) -> np.ndarray:
        turn = pose_at((0, radius, 0), (math.degrees(metres / radius), 0, 0))
        return turn @ pose_at((0, -radius, 0))

    passage.world = [box((0, 0, size - 0.1), (500, 500, size + 0.1))]
    passage.world += [Wall(radius, radius + side * size) for side in (-1, 1)]
    for metres in random.uniform(-6, 6, 5 * (seed % 4 > 1)) * size:
        place = along(metres) @ (0, random.choice([-0.9, 0.9]) * size, 0.4 * size, 1)
        passage.world.append(box(place[:3], random.uniform((0.15, 0.15, 0.3), 0.35) * size))
    earlier = passage.pose(0)
    later = along(passage.voxel * random.uniform(1.6, 12)) @ earlier
    truth = np.linalg.inv(earlier) @ later if seed % 4 > 1 else None
    return Case(passage.scan(later), passage.scan(earlier), passage.voxel, truth)


def doorways(seed: int) -> Case:
    """Nothing juts out: doorways or niches are set into the walls."""
    passage = _Passage(seed + 2000, cabinets=False, with_body=seed % 2 == 1)
    random, size = passage.random, passage.size
    depth, door = random.uniform((0.15, 0.3), (0.4, 0.5)) * size
    passage.world = [box((0, 0, size), (500, size + depth, size + 0.1))]
    for y in (-2 * size, 2 * size):
        doors = (np.cumsum(random.uniform(2, 6, 8)) - 18) * size
        ends = np.hstack([-500, np.add.outer(doors, (-door, door)).ravel(), 500]).reshape(-1, 2)
        passage.world += [box((x.mean(), y, 0), (np.ptp(x) / 2, size, 3 * size)) for x in ends]
        lintel, sill = ((0, y, z * size) for z in (2.1, 0 if seed % 4 > 1 else -1))
        passage.world += [box(at, (500, size, 0.5 * size)) for at in (lintel, sill)]
    return passage.drive()


def loader(seed: int) -> Case:
    """A bucket reaches far ahead, in a bare tunnel or on open ground. The view may be narrow."""
    passage = _Passage(seed + 3000, cabinets=False, with_body=False)
    random, size = passage.random, passage.size
    reach, width = random.uniform((1.2, 0.4), (2.2, 0.6)) * size
    passage.world *= seed % 3 > 0
    passage.start[:3, :3] = pose_at((0, 0, 0), (0, random.uniform(-5, 5), 0))[:3, :3]
    passage.body = [box((reach, 0, -0.15 * size), (0.25 * size, width, 0.2 * size))]
    for y in (-width / 2, width / 2):
        passage.body.append(box((0.6 * reach, y, -0.2 * size), (0.4 * reach, *[0.05 * size] * 2)))
    case = passage.drive()
    ahead = (cloud[(cloud[:, 0] > abs(cloud[:, 1])) | (seed % 2 == 0)] for cloud in case[:2])
    return Case(*ahead, case.voxel, None)


def standing(seed: int) -> Case:
    """It does stand still among cabinets. It may see its vehicle, and someone may walk by."""
    passage = _Passage(seed, cabinets=True, with_body=seed % 2 == 1)
    pose, size = passage.pose(0), passage.size
    walker = [[box((x * size, 0.4 * size, 0.85), (0.15, 0.2, 0.85))] for x in (3, 3.4)]
    scans = (passage.scan(pose, each * (seed % 3 == 0)) for each in walker)
    return Case(*scans, passage.voxel, np.eye(4))


def mapped_tunnel(seed: int) -> Case:
    """The map is fused from a few scans, so it holds their rings too."""
    passage = _Passage(seed, cabinets=seed % 4 > 0, with_body=False)
    poses = [passage.pose(x * passage.size) for x in np.linspace(-4, 4, 3 + seed % 3)]
    pose = passage.pose(passage.random.uniform(-3, 3) * passage.size)
    mapped = passage.lidar.map(passage.world, poses)
    return Case(passage.scan(pose), mapped, passage.voxel, pose if seed % 4 else None)


class _Room:
    """A hall with furniture, or with no walls a square with buildings."""

    def __init__(self, seed: int, walled: bool = True) -> None:
        self.random = random = np.random.default_rng([seed, walled])
        self.lidar, self.voxel = _lidar(random), 0.2 if walled else 0.4
        self.half = random.uniform((7, 5), (13, 9)) * (1 if walled else 3)
        self._things = [
            box((*random.uniform(-0.9, 0.9, 2) * self.half, 0.6), half * (1 if walled else 3))
            for half in random.uniform((0.2, 0.2, 0.6), (1, 1, 1.5), (random.integers(10, 26), 3))
        ]
        self.world = [box((0, 0, 1.4), (*self.half, 1.45))] * walled + self._things

    def pose(self, near: np.ndarray | None = None) -> np.ndarray:
        while True:
            at = self.random.uniform(-0.8, 0.8, 2) * self.half
            at = at if near is None else 0.75 * near[:2, 3] + 0.25 * at
            if all(
                (abs(at - centre[:2]) > half[:2] + 0.5).any() for centre, half, _ in self._things
            ):
                return pose_at((*at, 1.0), (self.random.uniform(-180, 180), 0, 0))

    def map(self, scans: int) -> np.ndarray:
        return self.lidar.map(self.world, [self.pose() for _ in range(scans)])


def mirror(seed: int) -> Case:
    """One scan has an axis negated, or two swapped."""
    room = _Room(seed, walled=seed % 2 == 0)
    first = room.pose()
    source, target = (room.lidar.scan(room.world, at) for at in (room.pose(first), first))
    flipped = (source * (1, -1, 1), source[:, [1, 0, 2]], source * (1, 1, -1))[seed % 3]
    return Case(flipped, target, room.voxel, None)


def _building(seed: int, alike: bool) -> Case:
    room = _Room(seed)
    pose, beside = room.pose(), 2 * room.half[0] + 0.5
    others = [pose_at((0, 0, 3.3)), pose_at((beside, 0, 0)), pose_at((beside, 0, 0), (180, 0, 0))]
    other = others[seed % 3]
    second = (room if alike else _Room(seed + 1000)).map(room.random.integers(8, 13))
    mapped = np.vstack([room.map(10), second @ other[:3, :3].T + other[:3, 3]])
    return Case(room.lidar.scan(room.world, pose), mapped, room.voxel, None if alike else pose)


def twins(seed: int) -> Case:
    """The map holds the room twice: above itself, beside itself, or turned."""
    return _building(seed, alike=True)


def unlike_rooms(seed: int) -> Case:
    """As `twins`, but the second room is another."""
    return _building(seed, alike=False)


def refurnished(seed: int) -> Case:
    """A scan of a room with the same four walls as the map's, and other furniture."""
    mapped, other = _Room(seed), _Room(seed + 500)
    other.world[0], other.half = mapped.world[0], mapped.half
    return Case(other.lidar.scan(other.world, other.pose()), mapped.map(8), mapped.voxel, None)


FAMILIES: dict[str, Callable[[int], Case]] = {
    family.__name__: family
    for family in (
        *(tunnel, body, bend, doorways, loader, standing, mapped_tunnel),
        *(mirror, twins, unlike_rooms),
    )
}

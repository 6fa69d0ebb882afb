"""Generated places for a lidar, each with its map. The ground is z = 0."""

from typing import NamedTuple

import numpy as np

from .lidar import Lidar, box, pose_at

_SURVEYOR = 48, -45, 45, 480


class World(NamedTuple):
    things: list
    map_points: np.ndarray
    voxel_size: float


def surveyed(things: list, stations: list, voxel_size: float, random) -> World:
    poses = [pose_at(position, random.normal(0, 2, 3)) for position in stations]
    return World(things, Lidar(_SURVEYOR, random).map(things, poses), voxel_size)


def standing(x: float, y: float, size: tuple, degrees: float = 0.0):
    return box((x, y, size[2] / 2), np.divide(size, 2), degrees)


def street(seed: int, length: float = 100.0) -> World:
    """Along x, between houses, parked cars and poles."""
    random, things = np.random.default_rng(seed), []
    for side in (-1, 1):
        x = -30.0
        while x < length + 30:
            size = random.uniform(7, 20), 10, random.uniform(5, 14)
            y = side * random.uniform(14, 19)
            things.append(standing(x + size[0] / 2, y, size, random.normal(0, 5)))
            x += size[0] + random.uniform(2, 9)
        for size, y in (((4.4, 1.8, 1.5), 5), ((0.5, 0.5, 6), 7)):
            places = random.uniform(-20, length + 20, int(length / 10))
            things += [standing(x, side * y, size, random.normal(0, 3)) for x in places]
    return surveyed(things, [(x, 1, 2) for x in np.arange(-5, length + 5, 6)], 0.3, random)


def hall(seed: int, corridor: float = 0.0) -> World:
    """With crates, from x = -24 to 0. A bare `corridor` of so many metres may lead on."""
    random = np.random.default_rng(seed)
    half_width, end = random.uniform(6, 9), corridor and corridor + 60
    things = [box(((end - 24) / 2, 0, 1.5), ((end + 24) / 2, half_width, 2))]
    things += [box((end / 2, side * 6.5, 2), (end / 2, 5, 3)) for side in (-1, 1) if corridor]
    for _ in range(28):
        x, y = random.uniform(-23, -2), random.choice([-1, 1]) * random.uniform(2.6, half_width)
        size = *random.uniform(0.5, 2, 2), random.uniform(0.6, 2.6)
        things.append(standing(x, y, size, random.uniform(0, 90)))
    stations = [(x, 0.3, 1.2) for x in np.arange(-21, corridor + 15 if corridor else 0, 3)]
    return surveyed(things, stations, 0.2, random)


class CarPark:
    """One deck, with pillars, a stairwell and a booth. Each day has other cars."""

    def __init__(self, seed: int, is_symmetric: bool = False) -> None:
        self._random = random = np.random.default_rng(seed)
        self.half_length, half_width = random.uniform(21, 29), random.uniform(9, 10)
        end, pitch = self.half_length, random.uniform(7.2, 8.4)
        self._building = [box((0, 0, 1), (end, half_width, 1.8))]
        count = int((end - 3) / pitch)
        for x in pitch * np.arange(-count, count + 1):
            self._building += [standing(x, y, (0.6, 0.6, 3)) for y in (-3.8, 3.8)]
        if not is_symmetric:
            self._building.append(standing(end - 2.5, random.uniform(4, 6), (5, 8, 3)))
            self._building.append(standing(2 - end, -3, (3, 2, 3), random.uniform(0, 45)))
        self._bays = [(x, y) for x in np.arange(6 - end, end - 6, 2.6) for y in (-6.5, 6.5)]
        self._taken = random.random(len(self._bays)) < 0.6
        self._cars = [self._car(*bay) for bay in self._bays]
        stations = [(x, 0.7, 1.1) for x in np.arange(6 - end, end - 5, 3)]
        self.as_mapped = surveyed(self._with(self._taken), stations, 0.2, random)

    def on_another_day(self, changed: float = 0.6) -> World:
        """This share of the bays has been taken or left, and the other cars stand a little off."""
        flips = self._random.permutation(len(self._bays)) < changed * len(self._bays)
        self._cars = [self._car(*bay) for bay in self._bays]
        return self.as_mapped._replace(things=self._with(self._taken ^ flips))

    def _car(self, x: float, y: float):
        dy, degrees = self._random.normal(0, (0.2, 2.5))
        return standing(x, y + dy, (1.8, 4.4, self._random.uniform(1.4, 1.8)), degrees)

    def _with(self, taken: np.ndarray) -> list:
        return self._building + [car for car, here in zip(self._cars, taken, strict=True) if here]

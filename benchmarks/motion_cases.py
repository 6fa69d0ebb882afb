"""The drives of `motion.py`, which the tests take in part. Each seed gives another place."""

import numpy as np

from outlier_robust_estimation.scenes.floor import Floor

from .lidar import Lidar
from .moving import LaserDriver, Path, Run, clouds, laser_scans, localised, poses
from .worlds import World, hall, street

SIXTEEN_RINGS, THIRTY_TWO_RINGS = (16, -15, 15, 900), (32, -22, 12, 450)
LASER_PERIOD = 1 / 5.5


def turning_laser(
    seed: int, driver: LaserDriver, seconds: float = 20.0, has_odometry: bool = True, **options
) -> Run:
    """It drifts about a hall, and takes a new rate of up to 2 rad/s every second or two."""
    random, floor = np.random.default_rng(seed), Floor()
    changes = np.cumsum(random.uniform(1, 2, 30)) - 1
    rates = np.append(0, random.choice([-1, 1], 29) * random.uniform(0.3, 2, 29))
    times = np.arange(-2, changes[-1], 0.005)
    ramps = np.column_stack([changes, changes + 0.25]).ravel()[1:]
    headings = random.uniform(0, 6) + 0.005 * np.cumsum(
        np.interp(times, ramps, rates.repeat(2)[1:])
    )

    def path(t: np.ndarray, scale: float = 1.0) -> np.ndarray:
        yaw = scale * np.interp(t, times, headings)
        return poses(17.5 + 0.8 * np.sin(0.4 * t + seed), 1 + 1.2 * np.sin(0.3 * t), 0, yaw)

    def odometry(t: np.ndarray) -> np.ndarray:
        return driven(path, t, 1.02, 1.03)

    frames = laser_scans(floor, path, np.arange(0, seconds, LASER_PERIOD), driver)
    return localised(floor, frames, path, odometry if has_odometry else None, **options)


def driven(path: Path, times: np.ndarray, way: float = 1.0, turn: float = 1.0) -> np.ndarray:
    """Odometry in the plane that scales each step's way and turn."""
    true = path(times)
    headings = np.unwrap(np.arctan2(true[:, 1, 0], true[:, 0, 0]))
    claimed = turn * (headings - headings[0])
    steps = np.diff(true[:, 0, 3] + 1j * true[:, 1, 3]) * np.exp(1j * (claimed - headings))[1:]
    places = np.append(0, np.cumsum(way * steps))
    return poses(places.real, places.imag, 0, claimed)


def car(
    seed: int,
    odometry: str = "wheels",
    scans: int = 60,
    is_bent: bool = True,
    has_times: bool = True,
    **options,
) -> Run:
    """At 15 m/s from its first scan on. `odometry` is `wheels`, `imu` or `none`."""
    world, random = street(seed, 1.5 * scans + 10), np.random.default_rng(seed)

    def path(t: np.ndarray) -> np.ndarray:
        return poses(
            5 + 15 * t, 1.2 * np.sin(t + seed) - 1, 1.9, np.arctan(np.cos(t + seed) / 12.5)
        )

    def claimed(t: np.ndarray) -> np.ndarray:
        return driven(path, t, 1.01 * (odometry == "wheels"))

    lidar = Lidar(THIRTY_TWO_RINGS, random)
    frames = clouds(world, path, np.arange(scans) / 10, lidar, is_bent, has_times)
    return localised(world, frames, path, None if odometry == "none" else claimed, **options)


def carried_lidar(
    seed: int, gait: str, has_odometry: bool, scans: int = 50, is_bent: bool = True, **options
) -> Run:
    """`gait` is `hand`, which swings at up to 100°/s, or `trot`, which rocks by 4° at 2 Hz."""
    world, random = hall(seed), np.random.default_rng(seed)

    def path(t: np.ndarray) -> np.ndarray:
        if gait == "hand":
            yaw, pitch, roll = (
                0.87 * np.sin(2 * t + seed),
                0.15 * np.sin(3 * t),
                0.1 * np.cos(2 * t),
            )
        else:
            yaw, pitch, roll = 0.2 * np.sin(t), *(0.07 * np.sin(4 * np.pi * t + k) for k in (0, 1))
        return poses(-18 + t, 0.3 * np.sin(t), 1.3 + 0.04 * np.sin(9 * t), yaw, pitch, roll)

    frames = clouds(world, path, np.arange(scans) / 10, Lidar(SIXTEEN_RINGS, random), is_bent)
    return localised(world, frames, path, path if has_odometry else None, **options)


def _jumping(path: Path, times: np.ndarray) -> np.ndarray:
    result = driven(path, times)
    result[:, 0, 3] += 2.0 * np.searchsorted([1.45, 6.01, 8.33], times)
    return result


BAD_ODOMETRIES = {
    "an IMU alone": lambda path, t: driven(path, t, 0.0),
    "static": lambda path, t: driven(path, t, 0.0, 0.0),
    "half the way": lambda path, t: driven(path, t, 0.5),
    "a fifth too short": lambda path, t: driven(path, t, 0.8),
    "a tenth too long": lambda path, t: driven(path, t, 1.1),
    "twice the way": lambda path, t: driven(path, t, 2.0),
    "backwards": lambda path, t: driven(path, t, -1.0),
    "turns of the wrong sign": lambda path, t: driven(path, t, 1.0, -1.0),
    "jumps of 2 m": _jumping,
    "freezes in the corridor": lambda path, t: driven(path, t.clip(max=8.0)),
}
ODOMETRIES = {"good": lambda path, t: driven(path, t, 1.01, 1.02)} | BAD_ODOMETRIES


def into_a_corridor(seed: int, names, is_planar: bool = False, scans: int = 150) -> dict[str, Run]:
    """From a hall at 2 m/s, with each odometry. The sensor reaches 12 m."""
    random = np.random.default_rng(seed)

    def path(t: np.ndarray) -> np.ndarray:
        return poses(-8 + 2 * t, 0.3 * np.sin(2 * t), 0.8 * (not is_planar), 0.25 * np.cos(2 * t))

    stamps = np.arange(scans) / 10
    if is_planar:
        place = hall_with_corridor(random)
        frames = laser_scans(place, path, stamps, LaserDriver(is_instant=True))
    else:
        place = hall(seed, corridor=0.2 * scans)
        frames = clouds(place, path, stamps, Lidar(SIXTEEN_RINGS, random), False, False)
    return {
        name: localised(place, frames, path, lambda t, x=name: ODOMETRIES[x](path, t), max_range=12)
        for name in names
    }


def hall_with_corridor(random: np.random.Generator) -> Floor:
    floor, (left, right) = Floor(), random.uniform(4, 7, 2)
    outline = [(60, 1.5), (0, 1.5), (0, left), (-15, left), (-15, -right), (0, -right), (0, -1.5)]
    lines = [np.array([*outline, (60, -1.5), outline[0]])]
    for _ in range(8):
        corner = random.uniform(-14, -2), random.choice([-3.5, 2]) + random.uniform(0, 0.5)
        lines.append(
            corner + random.uniform(0.4, 1.2, 2) * [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]
        )
    floor.walls = np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
    return floor


def along_the_aisle(world: World, x: float, is_guessed: bool, scans: int) -> Run:
    """Of a car park, at 2 m/s from `x`, with odometry. A guess is 0.3 m and 3° off."""

    def path(t: np.ndarray) -> np.ndarray:
        return poses(x - np.sign(x) * 2 * t, -0.5, 1.0, 0.05 + np.pi * (x > 0))

    lidar = Lidar(SIXTEEN_RINGS, np.random.default_rng(0))
    frames = clouds(world, path, np.arange(scans) / 10, lidar, False, False)
    guess = (x + 0.2, -0.3, 1.0, 0.0, 0.0, 0.1 + np.pi * (x > 0)) if is_guessed else ()
    return localised(world, frames, path, path, initial_pose=guess)

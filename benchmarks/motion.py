"""Generated drives with bent scans, bad odometry and changed places.

make bench-motion
"""

import argparse

import numpy as np

from outlier_robust_estimation.localization.options import ScanOptions

from . import motion_cases as cases
from .moving import LASER_DRIVERS, Run
from .worlds import CarPark

# The rules were set on seeds below these.
_SEEDS = (20, 21, 22)
_LEARNING_SECONDS, _REPEATS = 4.0, 4


def _table(*titles: str) -> None:
    print(f"\n| {' | '.join(titles)} |\n{'|---' * len(titles)}|")


def _row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _joined(runs: list[Run], first: int = 0) -> Run:
    columns = (np.concatenate([run[k][first:] for run in runs]) for k in range(4))
    return Run(*columns, [])


def lasers(seeds: list[int]) -> None:
    """A laser at 5.5 Hz on a base that turns at up to 2 rad/s, after its first four seconds."""
    _table("Driver", "Within 1.5°", "Worst", "Within 1.5°, off", "Worst, off")
    first = round(_LEARNING_SECONDS / cases.LASER_PERIOD)
    for name, driver in LASER_DRIVERS.items():
        cells = []
        for deskew in ("auto", "off"):
            run = _joined([cases.turning_laser(x, driver, deskew=deskew) for x in seeds], first)
            cells += [f"{np.mean(run.degrees < 1.5):.0%}", f"{np.nanmax(run.degrees):.1f}°"]
        _row(name, *cells)


def lidars(seeds: list[int]) -> None:
    """Each cell has the scans with a pose, the median error, and the worst turn."""
    drives = {
        "A car at 15 m/s": lambda x, **how: cases.car(x, "wheels", **how),
        "The same with an IMU alone": lambda x, **how: cases.car(x, "imu", **how),
        "The same with no odometry": lambda x, **how: cases.car(x, "none", **how),
        "The same, undone already": lambda x, **how: cases.car(x, is_bent=False, **how),
        "By hand at 100°/s, no odometry": lambda x, **how: cases.carried_lidar(
            x, "hand", False, **how
        ),
        "A trot, with odometry": lambda x, **how: cases.carried_lidar(x, "trot", True, **how),
        "A trot, no odometry": lambda x, **how: cases.carried_lidar(x, "trot", False, **how),
    }
    _table("Drive", "auto", "off")
    for name, drive in drives.items():
        runs = (_joined([drive(x, deskew=deskew) for x in seeds]) for deskew in ("auto", "off"))
        _row(name, *map(_summary, runs))


def _summary(run: Run) -> str:
    metres, degrees = np.nanmedian(run.metres), np.nanmax(run.degrees)
    return f"{run.posed.mean():.0%}, {metres:.2f} m, {degrees:.1f}°"


def odometries(seeds: list[int]) -> None:
    """From a hall into a bare corridor, with a lidar and with a planar laser."""
    _table("Odometry", "Poses", "Over 1 m off", "Worst", "Named")
    drives = [
        cases.into_a_corridor(seed, cases.ODOMETRIES, is_planar)
        for seed in seeds
        for is_planar in (False, True)
    ]
    for name in cases.ODOMETRIES:
        runs = [drive[name] for drive in drives]
        run, named = _joined(runs), sum("The odometry" in each.warnings for each in runs)
        poses, worst = f"{run.posed.sum()} of {len(run.posed)}", f"{np.nanmax(run.metres):.2f} m"
        _row(name, poses, np.sum(run.metres > 1), worst, f"{named} of {len(runs)}")


def car_parks(seeds: list[int]) -> None:
    """Six bays in ten have changed. From cold, the robot may drive 3 m."""
    _table("Scans", "From a guess", "From cold", "Wrong")
    kinds = (
        "its own deck",
        "a deck with half-turn symmetry",
        "its own deck, mirrored",
        "another deck",
    )
    for kind in kinds:
        guessed, cold = [], []
        for seed in seeds:
            park = CarPark(seed, is_symmetric="symmetry" in kind)
            world = park.on_another_day()
            if "another" in kind:
                world = world._replace(things=CarPark(seed + 100).as_mapped.things)
            if "mirrored" in kind:
                world = world._replace(things=[each.mirrored() for each in world.things])
            for x in np.linspace(-15, 15, 12):
                guessed.append(cases.along_the_aisle(world, x, is_guessed=True, scans=1))
                cold.append(cases.along_the_aisle(world, x, is_guessed=False, scans=15))
        starts = [sum(run.posed.any() for run in runs) for runs in (guessed, cold)]
        wrong = sum((run.metres > 0.3).any() for run in guessed + cold)
        wrong = wrong if kind in kinds[:2] else sum(starts)
        _row(kind, *(f"{count} of {len(cold)}" for count in starts), wrong)


def times(seeds: list[int]) -> None:
    """The median of a tracked scan. The second column is for the same scans, were they straight."""
    _table("Drive", "Bent, auto", "Straight, off", "Ratio")
    drives = {
        "A car, with odometry": lambda x, **how: cases.car(x, "wheels", 40, **how),
        "By hand, no odometry": lambda x, **how: cases.carried_lidar(x, "hand", False, **how),
    }
    for name, drive in drives.items():
        bent, straight = [], []
        for seed in seeds * _REPEATS:
            bent.append(drive(seed).milliseconds)
            straight.append(drive(seed, is_bent=False, deskew="off").milliseconds)
        # The machine's other work only ever adds time, so each scan's quickest run counts.
        ours, plain = (
            np.median(np.reshape(x, (_REPEATS, -1)).min(axis=0)) for x in (bent, straight)
        )
        _row(name, f"{ours:.1f} ms", f"{plain:.1f} ms", f"{ours / plain:.2f}")


def main() -> None:
    parts = {each.__name__: each for each in (lasers, lidars, odometries, car_parks, times)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seeds", nargs="+", type=int, default=list(_SEEDS))
    given = parser.parse_args()
    ScanOptions(tracking=True, voxel_size=1.0).warm_up()
    for name in given.only:
        print(f"\n{name}: {parts[name].__doc__}")
        parts[name](given.seeds)


if __name__ == "__main__":
    main()

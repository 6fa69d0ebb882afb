"""Real scans registered without `up`, with one that an IMU might give, and with wrong ones.

make bench-gravity
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

import outlier_robust_estimation as ore

from .real_maps import real_maps, timed
from .scan_pairs import DATA, measured_up, scan_pairs

_LIDAR_VOXEL = 0.15


class Case(NamedTuple):
    register: Callable[..., ore.Result]
    up: Callable[[float], tuple]
    is_right: Callable[[ore.Hypothesis | None], bool]


def pairs() -> Iterator[Case]:
    for pair in scan_pairs():
        yield Case(partial(ore.register, *pair.clouds(), pair.voxel), pair.up, pair.is_right)


def maps() -> Iterator[Case]:
    """Where a map does not say which way is up, the sensor's axis at its first scan stands in."""
    for place in real_maps(planar=False):
        described = ore.scans.Scan(place.points, place.voxel, viewpoint=False)
        described.prepare()
        axis = (0, 0, 1) if place.voxel > _LIDAR_VOXEL else (0, -1, 0)
        up = place.up or place.posed[0].T[:3, :3] @ axis
        for query in place.queries:
            yield Case(
                partial(ore.register, query.points, described, place.voxel),
                partial(measured_up, query.T, up),
                partial(place.is_right, query=query),
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--errors", type=float, nargs="+", default=[0.5, 180.0], help="in degrees")
    parser.add_argument("--only", choices=("pairs", "maps"))
    arguments = parser.parse_args()
    if not scan_pairs():
        parser.error(f"there are no scans under {DATA}; set ORE_DATA")
    ore.scans.warm_up(False)
    print(
        "| Scans | Error of `up` | Right | Wrong | `up` suspected | Median ms |\n"
        + "|---" * 6
        + "|"
    )
    for cases in (each for each in (pairs, maps) if arguments.only in (None, each.__name__)):
        counts, times = Counter(), {error: [] for error in (None, *arguments.errors)}
        for case in tqdm(cases(), unit="scan", disable=None):
            for error, spent in times.items():
                up = None if error is None else case.up(error)
                result, ms = timed(case.register, up=up, certify=False, time_limit=30)
                right = case.is_right(result.pose)
                counts[error, "right"] += right
                counts[error, "wrong"] += bool(result.pose) > right
                counts[error, "suspected"] += "up looks wrong" in result.reason
                spent.append(ms)
        for error, spent in times.items():
            cells = " | ".join(str(counts[error, name]) for name in ("right", "wrong", "suspected"))
            given = "not given" if error is None else f"{error:g}°"
            print(f"| {len(spent)} {cases.__name__} | {given} | {cells} | {np.median(spent):.0f} |")


if __name__ == "__main__":
    main()

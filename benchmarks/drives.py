"""The track on real drives of planar lasers, as they were recorded and with seeded changes.

make bench-drives
make bench-drives ARGS="--only cold guessed --drives intel olin"
make bench-drives ARGS="--jobs 2"    # the same counts sooner, but the times suffer
"""

import argparse
import functools
import multiprocessing
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from outlier_robust_estimation.kernels.rehearsal import rehearse
from outlier_robust_estimation.planar.rehearsals import REHEARSAL

from . import real_drives
from .real_drives import Drive
from .replaying import Replayed, replayed
from .scan_pairs import DATA

SET_ON = ("aces", "birmingham", "fr079", "lisbon", "olin", "wean1")
"""The thresholds were set on these drives and their maps, with seeds from 100."""
_STARTS, _CARRIES, _SEEDS = 8, 3, (0, 1)
_GUESS_ERROR = (0.14, 0.14, 0.05)
_METRES_ELSEWHERE, _METRES_CARRIED, _METRES_AFTER = 15.0, 3.0, 15.0
_CHANGES = {
    "Six people": real_drives.among_people,
    "Walls missing": real_drives.with_missing_walls,
    "Unmapped": real_drives.with_unmapped_parts,
}
Run = Callable[[Callable[..., Replayed], list[tuple]], list[Replayed]]
"""Calls a function with each tuple of arguments."""


def _header(*titles: str) -> None:
    print(f"\n| {' | '.join(titles)} |\n{'|---' * len(titles)}|")


def _row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _title(drive: Drive) -> str:
    return drive.name if drive.name in SET_ON else f"{drive.name}, held out"


def _is_wean(drive: Drive) -> bool:
    return drive.name.startswith("wean")


def _tracked_table(drives: list[Drive], results: list[Replayed]) -> None:
    _header(
        "Drive", "With a pose", "Wrong", "Median, m", "Worst, m", "In the ellipse", "A scan, ms"
    )
    for drive, result in zip(drives, results, strict=True):
        figures = ["", "", "", ""]
        if result.posed.any():
            figures = [f"{np.median(result.metres):.2f}", f"{result.metres.max():.2f}"]
            figures.append(f"{result.within_ellipse.mean():.0%}")
            figures.append(f"{np.median(result.milliseconds[result.posed]):.1f}")
        _row(_title(drive), f"{result.posed.mean():.0%}", result.wrong, *figures)
    shares = [x.posed.mean() for at, x in zip(drives, results, strict=True) if not _is_wean(at)]
    spent = np.concatenate([each.milliseconds[each.posed] for each in results])
    within = np.concatenate([each.within_ellipse for each in results])
    print(
        f"Without wean, {np.mean(shares):.1%} have a pose. Of all poses, {within.mean():.1%} have "
        f"the reference in their 95% ellipse, and the median took {np.median(spent):.2f} ms."
    )


def cold(drives: list[Drive], run: Run) -> None:
    """From the first scan, with no first pose."""
    _tracked_table(drives, run(replayed, [(drive,) for drive in drives]))


def guessed(drives: list[Drive], run: Run) -> None:
    """From an `initial_pose` that is 0.2 m and 3° off."""
    cases = [(drive, tuple(drive.reference[0] + _GUESS_ERROR)) for drive in drives]
    _tracked_table(drives, run(replayed, cases))


def starts(drives: list[Drive], run: Run) -> None:
    """From eight evenly spaced scans, each to the drive's end."""
    _header("Drive", "Starts that get a pose", "Metres to it, median", "Poses", "Wrong")
    for drive in drives:
        count = len(drive.stamps)
        parts = [drive.part(slice(k * count // _STARTS, None)) for k in range(_STARTS)]
        results = run(replayed, [(part,) for part in parts])
        both = zip(parts, results, strict=True)
        ways = [part.metres[result.posed.argmax()] for part, result in both if result.posed.any()]
        poses, wrong = sum(x.posed.sum() for x in results), sum(x.wrong for x in results)
        _row(_title(drive), len(ways), f"{np.median(ways):.1f}" if ways else "", poses, wrong)


def changed(drives: list[Drive], run: Run) -> None:
    """From the first scan, with no first pose, among people or in a worse map."""
    _header("Drive", *_CHANGES, "Wrong")
    shares = []
    for drive in (drive for drive in drives if not _is_wean(drive)):
        cases = [(change(drive, seed),) for seed in _SEEDS for change in _CHANGES.values()]
        results = run(replayed, cases)
        shares.append(np.reshape([x.posed.mean() for x in results], (len(_SEEDS), -1)).mean(axis=0))
        _row(_title(drive), *(f"{x:.0%}" for x in shares[-1]), sum(x.wrong for x in results))
    _row("Mean", *(f"{each:.0%}" for each in np.mean(shares, axis=0)), "")


def elsewhere(drives: list[Drive], run: Run) -> None:
    """The first 15 m of each drive, in the map of each other building."""
    _header("Drive", "Other maps", "With a pose in")
    maps = {drive.name.rstrip("12") if _is_wean(drive) else drive.name: drive for drive in drives}
    for drive in drives:
        others = {name: x.grid for name, x in maps.items() if not drive.name.startswith(name)}
        first = drive.part(drive.metres <= _METRES_ELSEWHERE)
        results = run(replayed, [(replace(first, grid=grid), (), True) for grid in others.values()])
        fooled = [name for name, result in zip(others, results, strict=True) if result.posed.any()]
        _row(_title(drive), len(others), ", ".join(fooled) or "none")


def _far_apart(drive: Drive, seed: int) -> np.ndarray:
    """Pairs of scans, at which the robot is picked up and put down."""
    count = len(drive.stamps)
    pairs = np.random.default_rng(seed).integers(5, (count, 3 * count // 4), (1000, 2))
    apart = np.hypot(*np.subtract(*drive.reference[pairs.T, :2]).T) >= _METRES_CARRIED
    return pairs[apart][:_CARRIES]


def carried(drives: list[Drive], run: Run) -> None:
    """A tracked robot is put down at least 3 m away, and drives up to 15 m from there."""
    _header("Drive", "Carried", "Found again", "Metres to it, median", "With a wrong pose")
    for drive in (drive for drive in drives if not _is_wean(drive)):
        pairs = [pair for seed in _SEEDS for pair in _far_apart(drive, seed)]
        cases = [real_drives.carried(drive, *pair, _METRES_AFTER) for pair in pairs]
        results = run(replayed, [(case, tuple(case.reference[0])) for case, _ in cases])
        ways = [
            case.metres[cut + result.posed[cut:].argmax()] - case.metres[cut]
            for (case, cut), result in zip(cases, results, strict=True)
            if result.posed[cut:].any()
        ]
        way = f"{np.median(ways):.1f}" if ways else ""
        _row(_title(drive), len(cases), len(ways), way, sum(x.wrong > 0 for x in results))


def standing(drives: list[Drive], run: Run) -> None:
    """For five minutes at 10 Hz, in the next drive's map, with the first scan's view."""
    _header("Drive", "In the map of", "Poses", "Share of a core", "Among six people")
    for drive, other in zip(drives, [*drives[2:], *drives[:2]], strict=True):
        still = drive.part(np.zeros(3000, int))
        still = replace(still, grid=other.grid, stamps=np.arange(3000) / 10)
        results = run(replayed, [(still,), (real_drives.among_people(still, _SEEDS[0]),)])
        shares = (f"{each.milliseconds.sum() / 300e3:.0%}" for each in results)
        _row(drive.name, other.name, sum(each.posed.sum() for each in results), *shares)


def main() -> None:
    parts = {x.__name__: x for x in (cold, guessed, starts, changed, elsewhere, carried, standing)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--drives", nargs="+", default=[])
    parser.add_argument("--jobs", type=int, default=1)
    given = parser.parse_args()
    drives = [x for x in real_drives.real_drives().values() if x.name in (given.drives or [x.name])]
    if not drives:
        parser.error(f"there are no such drives under {DATA}; set ORE_DATA")
    rehearse([REHEARSAL])
    with multiprocessing.Pool(given.jobs) as pool:
        for name in given.only:
            print(f"\n{name}: {parts[name].__doc__}")
            parts[name](drives, functools.partial(pool.starmap, chunksize=1))


if __name__ == "__main__":
    main()

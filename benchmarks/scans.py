"""From two real clouds to a pose, beside KISS-Matcher; tempting scenes; and ever larger maps.

make bench-scans
"""

import argparse
import importlib.util
import time
import tracemalloc
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import chdtri
from tqdm import tqdm

import outlier_robust_estimation as ore
from outlier_robust_estimation.scans import Scan
from outlier_robust_estimation.scenes.yard import ROAD_RADIUS, VOXEL_SIZE, Yard

from .families import FAMILIES
from .scan_pairs import DATA, Pair, scan_pairs
from .status import Trial, by_place

KINDS = ("indoors", "lidar", "objects")
_KISS_LEAST_VOXEL = 0.05
_YARD_PITCH, _SCANS_A_MAP = 70.0, 8


class Run(NamedTuple):
    result: Any
    seconds: float
    describing: float = 0.0


def ours(pair: Pair, **options: float) -> Run:
    clouds, started = pair.clouds(), time.process_time()
    # With a `progress`, a scan is described at once.
    scans = [Scan(cloud, pair.voxel, progress=lambda _: None) for cloud in clouds]
    describing = time.process_time() - started
    result = ore.register(*scans, pair.voxel, certify=False, **options)
    return Run(result, time.process_time() - started, describing)


def kiss_matcher(pair: Pair) -> Run:
    """It refuses small voxels, so objects are scaled up for it."""
    from kiss_matcher import KISSMatcher, KISSMatcherConfig

    scale = max(_KISS_LEAST_VOXEL / pair.voxel, 1.0)
    clouds = [(scale * cloud).astype(np.float32) for cloud in pair.clouds()]
    started = time.process_time()
    found = KISSMatcher(KISSMatcherConfig(scale * pair.voxel)).estimate(*clouds)
    pose = argparse.Namespace(
        rotation=found.rotation, translation=np.ravel(found.translation) / scale, valid=found.valid
    )
    return Run(pose, time.process_time() - started)


def pairs_report(pairs: list[Pair], peer_every: int) -> None:
    with_peer = importlib.util.find_spec("kiss_matcher") is not None
    runs, lax, peers = [], [], {}
    for row, pair in enumerate(tqdm(pairs, unit="pair", leave=False, disable=None)):
        runs.append(ours(pair))
        lax.append(ours(pair, min_margin=0.0))
        if with_peer and row % peer_every == 0:
            peers[row] = kiss_matcher(pair)
    default, trial = (
        Trial(
            np.array([run.result.margin if run.result.pose else -1 for run in each]),
            np.array(
                [pair.is_right(run.result.pose) for pair, run in zip(pairs, each, strict=True)]
            ),
        )
        for each in (runs, lax)
    )
    print("With the defaults, right / wrong:", default.given(0))
    verdicts = [(run.result.valid, pairs[row].is_right(run.result)) for row, run in peers.items()]
    peer = Trial(*np.array(verdicts, dtype=bool).reshape(-1, 2).T)
    print(by_place(pairs, trial, peer if len(peers) == len(pairs) else None))
    print(f"KISS-Matcher on {len(peers)} pairs, right / wrong and valid:", peer.given(1))
    given = default.right
    for kind in KINDS:
        rows = [row for row, pair in enumerate(pairs) if pair.kind == kind]
        print(f"\n{kind}, {len(rows)} pairs, medians")
        _times([runs[row] for row in rows], [(runs[r], peers[r]) for r in rows if r in peers])
        _errors([(pairs[row], runs[row].result) for row in rows if given[row]])


def _times(runs: list[Run], beside: list[tuple[Run, Run]]) -> None:
    whole, streamed = 1e3 * np.median([(t, t - both / 2) for _, t, both in runs], axis=0)
    print(f"  ours: {whole:.0f} ms, and {streamed:.0f} ms with one cloud described already")
    if beside:
        we, they = 1e3 * np.median([(a.seconds, b.seconds) for a, b in beside], axis=0)
        print(f"  on {len(beside)} of them: ours {we:.0f} ms, KISS-Matcher {they:.0f} ms")


def _errors(right: list[tuple[Pair, ore.Result]]) -> None:
    before = np.median([pair.errors(r.verification.certified_pose) for pair, r in right], axis=0)
    after = np.median([pair.errors(result.pose) for pair, result in right], axis=0)
    print(
        f"  {len(right)} right poses; degrees and metres off: {before.round(4)} from the matches,"
    )
    covered = np.mean([_is_covered(pair, result.pose) for pair, result in right])
    print(f"  {after.round(4)} refined; the 95% ellipsoid holds {covered:.0%} of the references")


def _is_covered(pair: Pair, pose: ore.Hypothesis) -> bool:
    turn = Rotation.from_matrix(pair.T[:3, :3] @ pose.rotation.T).as_rotvec()
    error = np.append(pair.T[:3, 3] - pose.translation, turn)
    return error @ np.linalg.solve(pose.covariance, error) <= chdtri(6, 0.05)


def families_report(seeds: range) -> None:
    print(
        f"\n| Family, seeds {seeds[0]} to {seeds[-1]} | Have a pose | Right | Wrong | Median ms |"
    )
    print("|---" * 5 + "|")
    for name, family in FAMILIES.items():
        verdicts, posed, times = Counter(), 0, []
        for seed in tqdm(seeds, desc=name, leave=False, disable=None):
            case, started = family(seed), time.process_time()
            verdicts[case.verdict(case.register())] += 1
            times.append(1e3 * (time.process_time() - started))
            posed += case.truth is not None
        counts = f"{posed} | {verdicts['right']} | {verdicts['wrong']}"
        print(f"| `{name}` | {counts} | {np.median(times):.0f} |", flush=True)


def generated_maps(sizes: list[int]) -> None:
    """A map of so many yards, side by side, all of which look alike."""
    print("\n| Yards | Points | Voxels | To describe, s | Peak, MB | A scan, ms | Right / wrong |")
    print("|---" * 7 + "|")
    parts: list[np.ndarray] = []
    for size in sizes:
        parts += [Yard(seed).map_points() + _place(seed) for seed in range(len(parts), size)]
        points, scans = np.vstack(parts), []
        for turn, angle in enumerate(np.linspace(0.3, 6.0, _SCANS_A_MAP)):
            x, y = ROAD_RADIUS * np.cos(angle), ROAD_RADIUS * np.sin(angle)
            scan, truth = Yard(turn % size).scan(x, y, 3 * angle)
            scans.append((scan, truth.translation + _place(turn % size), VOXEL_SIZE))
        print(f"| {size} | {_in_map(points, VOXEL_SIZE, scans)} |", flush=True)


def _place(index: int) -> np.ndarray:
    return _YARD_PITCH * np.array([index % 10, index // 10, 0.0])


def _in_map(points: np.ndarray, voxel: float, scans: list[tuple[np.ndarray, ...]]) -> str:
    tracemalloc.start()
    started = time.process_time()
    described = Scan(points, voxel)
    described.prepare()
    describing, peak = time.process_time() - started, tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    started, right, wrong = time.process_time(), 0, 0
    for scan, position, within in scans:
        if pose := ore.register(scan, described, voxel, certify=False).pose:
            near = np.linalg.norm(pose.translation - position) <= within
            right, wrong = right + near, wrong + (not near)
    each = 1e3 * (time.process_time() - started) / len(scans)
    return (
        f"{len(points):,} | {len(described.points):,} | {describing:.1f} | {peak:.0f} | {each:.0f} "
        f"| {right} / {wrong} of {len(scans)}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("pairs", "families", "maps"))
    parser.add_argument(
        "--seeds",
        type=int,
        nargs=2,
        default=(2000, 2060),
        metavar=("FIRST", "END"),
        help="of the families; the rules were set on those below 200",
    )
    parser.add_argument("--peer-every", type=int, default=1, help="run the peer on every nth pair")
    arguments = parser.parse_args()
    ore.scans.warm_up(False)
    if not (pairs := scan_pairs()):
        print(f"There are no real scans under {DATA}; set ORE_DATA to include them.")
    if pairs and arguments.only in (None, "pairs"):
        pairs_report(pairs, arguments.peer_every)
    if arguments.only in (None, "families"):
        families_report(range(*arguments.seeds))
    if arguments.only in (None, "maps"):
        generated_maps([1, 10, 30])


if __name__ == "__main__":
    main()

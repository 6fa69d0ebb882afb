"""Scans in real maps: tracked from a guess beside small_gicp, searched for, and joined.

make bench-maps
"""

import argparse
import importlib.util
from collections import Counter

import numpy as np

import outlier_robust_estimation as ore
from outlier_robust_estimation.scans import Scan

from .real_maps import RealMap, run_parts, timed, with_decoys

_NEAR, _FAR = (0.5,) * 5, (1, 2, 3, 5, 10, 25) * 2
_JOINED = 5


def prepared(place: RealMap, points: np.ndarray | None = None) -> Scan:
    described = Scan(place.points if points is None else points, place.voxel, viewpoint=False)
    described.prepare()
    return described


def small_gicp_in(place: RealMap):
    """With the map prepared once, as ours is. Its reach is that of our first try."""
    import small_gicp

    target, tree = small_gicp.preprocess_points(place.points.astype(float), place.voxel)

    def align(points: np.ndarray, guess: np.ndarray) -> argparse.Namespace:
        source, _ = small_gicp.preprocess_points(points.astype(float), place.voxel)
        reach = max(1.0, 4 * place.voxel)
        found = small_gicp.align(target, source, tree, guess, max_correspondence_distance=reach)
        pose = found.T_target_source
        return argparse.Namespace(rotation=pose[:3, :3], translation=pose[:3, 3])

    return align


def tracking(places: list[RealMap]) -> None:
    print("| Map | Ours, ms | small_gicp, ms | Tracked | small_gicp right | Guesses | Wrong |")
    print("|---" * 7 + "|")
    for place in places:
        described, random, counts = prepared(place), np.random.default_rng(0), Counter()
        peer = small_gicp_in(place) if importlib.util.find_spec("small_gicp") else None
        ours, theirs = [], []
        for query, metres in ((x, y) for x in place.queries for y in (*_NEAR, *_FAR)):
            guess = place.guess(query, metres, random)
            result, spent = timed(ore.register, query.points, described, place.voxel, guess=guess)
            right = place.is_right(result.pose, query)
            counts.update(guesses=1, wrong=bool(result.pose and not right))
            if metres in _NEAR and query.T is not None:
                ours.append(spent)
                counts["tracked"] += right
                if peer:
                    pose, spent = timed(peer, query.points, guess)
                    theirs.append(spent)
                    counts["peer"] += place.is_right(pose, query)
        print(
            f"| {place.name} | {np.median(ours):.1f} | {np.median(theirs or np.nan):.1f} "
            f"| {counts['tracked']} of {len(ours)} | {counts['peer']} | {counts['guesses']} "
            f"| {counts['wrong']} |",
            flush=True,
        )


def _searched(place: RealMap, name: str, points: np.ndarray | None = None) -> None:
    (described, preparing), counts, times = timed(prepared, place, points), Counter(), []
    for query in place.queries:
        result, spent = timed(ore.register, query.points, described, place.voxel, certify=False)
        found = place.is_right(next(iter(result.hypotheses), None), query)
        counts[found, bool(result.pose)] += 1
        times.append(spent)
    print(
        f"| {name} | {len(described.points):,} | {preparing / 1e3:.1f} | {np.median(times):.0f} "
        f"| {counts[True, True]} of {len(place.posed)} | {counts[True, False]} "
        f"| {counts[False, True]} |",
        flush=True,
    )


def searching(places: list[RealMap]) -> None:
    print("\n| Map | Voxels | To prepare, s | A scan, ms | Right | Found and refused | Wrong |")
    print("|---" * 7 + "|")
    for place in places:
        _searched(place, place.name)
    street = max(places, key=lambda place: len(place.points))
    _searched(street, f"{street.name}, ten times", with_decoys(street.points, 10))


def joining(places: list[RealMap]) -> None:
    """The references stand in for the odometry, with 2% of error in the way added to them."""
    print(
        f"\n| Sparse map | Right, one scan | Right, {_JOINED} joined | Wrong |\n|---|---|---|---|"
    )
    for place in places:
        run, counts = [query for query in place.posed if query.kind == "run"], Counter()
        if not run or not Scan(run[0].points, place.voxel).is_sparse:
            continue
        described = prepared(place)
        for last, query in list(enumerate(run))[_JOINED - 1 :]:
            parts = []
            for each in run[last - _JOINED + 1 : last + 1]:
                moved = np.linalg.inv(query.T) @ each.T
                parts.append(each.points @ moved[:3, :3].T + 1.02 * moved[:3, 3])
            for name, points in (("one", query.points), ("joined", np.vstack(parts))):
                scan = Scan(points, place.voxel, viewpoint=(0, 0, 0))
                pose = ore.register(scan, described, place.voxel, certify=False).pose
                counts[name if place.is_right(pose, query) else "wrong"] += bool(pose)
        alone = f"{counts['one']} of {len(run) - _JOINED + 1}"
        print(f"| {place.name} | {alone} | {counts['joined']} | {counts['wrong']} |")


if __name__ == "__main__":
    ore.scans.warm_up(False)
    run_parts(__doc__, [tracking, searching, joining], planar=False)

"""Real planar scans in their maps, and in maps that should give them no pose.

make bench-planar
"""

import time
import tracemalloc
from collections import Counter

import numpy as np
from scipy.spatial import KDTree

import outlier_robust_estimation as ore
from outlier_robust_estimation.kernels.rehearsal import rehearse
from outlier_robust_estimation.planar import Plan
from outlier_robust_estimation.planar.rehearsals import REHEARSAL

from .real_maps import Query, RealMap, run_parts, timed, with_decoys

_DEADLINES = (0.003, 0.01, 0.03, 0.1, 10.0)
_GUESSES = (0.1, 0.5, 1, 2, 3, 5, 10, 25)


def prepared(place: RealMap, points: np.ndarray) -> Plan:
    plan = Plan(points, place.voxel, viewpoint=False)
    plan.prepare()
    return plan


def apart_scans(place: RealMap) -> list[Query]:
    """Consecutive frames would count one place many times."""
    return [query for query in place.posed if query.kind != "run"]


def searching(places: list[RealMap]) -> None:
    print(
        "| Map | Prepared in, s | Peak, MB | Median, ms | Longest, ms | Right | Certified | Wrong |"
    )
    print("|---" * 8 + "|")
    for place, times in ((place, times) for times in (1, 10) for place in places):
        points, counts, spent = with_decoys(place.points, times), Counter(), []
        tracemalloc.start()
        plan, preparing = timed(prepared, place, points)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        for query in apart_scans(place):
            result, milliseconds = timed(ore.register, query.points, plan, place.voxel)
            right = place.is_right(result.pose, query)
            certified = right and result.certificate.certified
            counts.update(right=right, certified=certified, wrong=bool(result.pose and not right))
            spent.append(milliseconds)
        print(
            f"| {place.name}{', ten times' * (times > 1)} | {preparing / 1e3:.2f} | {peak:.0f} "
            f"| {np.median(spent):.0f} | {max(spent):.0f} | {counts['right']} of {len(spent)} "
            f"| {counts['certified']} | {counts['wrong']} |",
            flush=True,
        )


def among_people(points: np.ndarray, random: np.random.Generator, people: int = 3) -> np.ndarray:
    """Each is 0.4 m wide, and stands 0.6 to 3 m before the laser."""
    bearings, ranges = np.arctan2(points[:, 1], points[:, 0]), np.hypot(*points.T[:2])
    for bearing, far in random.uniform((-1.5, 0.6), (1.5, 3.0), (people, 2)):
        aside, ahead = far * np.sin(bearings - bearing), far * np.cos(bearings - bearing)
        hit = (np.abs(aside) < 0.2) & (ahead > 0) & (ranges > far)
        ranges[hit] = ahead[hit] - np.sqrt(0.04 - aside[hit] ** 2)
    return ranges[:, None] * np.column_stack([np.cos(bearings), np.sin(bearings)])


def _tempting(place: RealMap, others: list[RealMap]):
    """The name of each case, its query, its map, and its deadline."""
    plan, random = prepared(place, place.points), np.random.default_rng(0)
    beside = place.points + np.array([1.3 * np.ptp(place.points[:, 0]), 0, 0])
    twice = prepared(place, np.vstack([place.points, beside]))
    strangers = [query for query in place.queries if query.T is None]
    for query in (*strangers, *(x for other in others for x in apart_scans(other))):
        yield "From elsewhere", query._replace(T=None), plan, 10.0
    for query in apart_scans(place):
        lost, seen = query._replace(T=None), query.points @ query.T[:3, :3].T + query.T[:3, 3]
        rest = place.points[KDTree(seen).query(place.points)[0] > 1]
        yield "With its place cut out of the map", lost, prepared(place, rest), 10.0
        yield "Mirrored", lost._replace(points=query.points * (1, -1, 1)), plan, 10.0
        yield (
            "Among three people",
            query._replace(points=among_people(query.points, random)),
            plan,
            10.0,
        )
        for deadline in _DEADLINES:
            yield "In a map that holds the building twice", lost, twice, deadline


def tempting(places: list[RealMap]) -> None:
    counts: dict[str, Counter] = {}
    for place in places:
        for name, query, plan, deadline in _tempting(place, [x for x in places if x is not place]):
            pose = ore.register(query.points, plan, place.voxel, time_limit=deadline).pose
            verdict = "right" if place.is_right(pose, query) else "wrong" if pose else "none"
            counts.setdefault(name, Counter())[verdict] += 1
    print("\n| Scans | Tried | Right poses | Wrong poses |\n|---|---|---|---|")
    for name, count in counts.items():
        print(f"| {name} | {count.total()} | {count['right']} | {count['wrong']} |")


def tracking(places: list[RealMap]) -> None:
    print("\n| Map | A scan, ms | Right from 0.1 m | Right from 0.5 m | Guesses | Wrong |")
    print("|---" * 6 + "|")
    for place in places:
        plan, random, counts, times = (
            prepared(place, place.points),
            np.random.default_rng(0),
            Counter(),
            [],
        )
        for query, metres in ((x, y) for x in place.queries for y in _GUESSES * 3):
            guess, started = place.guess(query, metres, random), time.process_time()
            pose = ore.register(query.points, plan, place.voxel, guess=guess).pose
            if metres == _GUESSES[0] and query.T is not None:
                times.append(1e3 * (time.process_time() - started))
            right = place.is_right(pose, query)
            counts.update({metres: right, "all": 1, "wrong": bool(pose and not right)})
        print(
            f"| {place.name} | {np.median(times):.1f} | {counts[0.1]} of {len(times)} "
            f"| {counts[0.5]} | {counts['all']} | {counts['wrong']} |"
        )


if __name__ == "__main__":
    rehearse([REHEARSAL])
    run_parts(__doc__, [searching, tempting, tracking], planar=True)

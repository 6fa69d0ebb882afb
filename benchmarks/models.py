"""Absolute pose beside PoseLib, and the speed and reach of the other measurement models.

Run as `python -m benchmarks.models [SECTION ...]`. Times are CPU time, and include building the
problem only in `real`.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from outlier_robust_estimation.model_scenes import SCENES
from scipy.spatial import KDTree

import outlier_robust_estimation as ore
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.core.solvers import gain
from outlier_robust_estimation.scenes import rotation_error_degrees

from .scan_pairs import DATA, Pair, scan_pairs

SEEDS = 5
Answer = TypeVar("Answer")
Row = tuple[object, ...]


def timed(work: Callable[..., Answer], *arguments: Any, **options: Any) -> tuple[float, Answer]:
    started = time.process_time()
    answer = work(*arguments, **options)
    return 1e3 * (time.process_time() - started), answer


def real() -> Iterator[Row]:
    """The pose alone on real matches, median of five runs."""
    yield "Set", "n", "ms", "PoseLib ms", "Gain", "PoseLib gain", "Error °", "PoseLib °", "Status"
    paths = sorted(DATA.glob("real/absolute_*.npz"))
    if not paths:
        raise SystemExit(f"There are no real/absolute_*.npz in {DATA}: set ORE_DATA.")
    for path in paths:
        data = dict(np.load(path))
        matches = data["source"], data["target"], float(data["noise_bound"])
        runs = [(timed(_ours, *matches), timed(_poselib, *matches)) for _ in range(SEEDS)]
        (_, result), (_, theirs) = runs[0]
        poses = Pose(result.hypotheses[0].rotation, result.hypotheses[0].translation), theirs
        problem, truths = ore.AbsolutePose(*matches), data.get("R_all", [data["R"]])
        yield (
            path.stem.removeprefix("absolute_"),
            len(problem),
            *(f"{np.median([run[side][0] for run in runs]):.0f}" for side in (0, 1)),
            *(f"{gain(problem.squared_residuals(pose)):.2f}" for pose in poses),
            *(f"{min(rotation_error_degrees(p.rotation, t) for t in truths):.1f}" for p in poses),
            result.status,
        )


def _ours(source: Any, target: Any, bound: float) -> ore.Result:
    return ore.solve(ore.AbsolutePose(source, target, bound), certify=False, time_limit=10)


def _poselib(source: Any, target: Any, bound: float) -> Pose:
    import poselib

    focal = 1000.0
    camera = {"model": "SIMPLE_PINHOLE", "width": 0, "height": 0, "params": [focal, 0, 0]}
    options = {"max_reproj_error": focal * bound, "max_iterations": 100_000, "success_prob": 0.999}
    pixels = focal * target[:, :2] / target[:, 2:]
    pose, _ = poselib.estimate_absolute_pose(pixels, source, camera, options, {})
    return Pose(pose.R, pose.t)


def _trials(
    name: str, matches: int, rate: float, layout: dict | None = None, **options: Any
) -> tuple[str, int, int]:
    """The median time, how many poses were within 5° and OK, and how many were certified."""
    ore.solve(SCENES[name](6, 0).problem, **{**options, "time_limit": 0.01})
    times, right, certified = [], 0, 0
    for seed in range(SEEDS):
        scene = SCENES[name](matches, rate, seed=seed, **layout or {})
        elapsed, result = timed(ore.solve, scene.problem, **options)
        times.append(elapsed)
        truth = scene.poses[0].rotation
        right += bool(result.pose and rotation_error_degrees(result.pose.rotation, truth) < 5)
        certified += result.certificate.certified
    return f"{np.median(times):.0f}", right, certified


def estimates() -> Iterator[Row]:
    """The pose alone on 1,000 synthetic matches: median ms, and right poses of five."""
    rates = (0.1, 0.5, 0.7, 0.9)
    yield "Problem", *(f"{rate:.0%} outliers" for rate in rates)
    for name in SCENES:
        trials = [_trials(name, 1000, rate, certify=False, time_limit=10) for rate in rates]
        yield name, *(f"{elapsed} ({right})" for elapsed, right, _ in trials)


def _certificates(engine: str, cases: list[tuple[str, int, float]]) -> Iterator[Row]:
    solvers = ("tls", "mc", "slide")
    yield "Problem", "n", "Outliers", *solvers
    for name, matches, rate in cases:
        options = {"engine": engine, "inlier_rate": 0.9 * (1 - rate), "time_limit": 5}
        trials = [_trials(name, matches, rate, solver=solver, **options) for solver in solvers]
        yield name, matches, f"{rate:.0%}", *(f"{ms} ({closed})" for ms, _, closed in trials)


def search() -> Iterator[Row]:
    """Engine search with 5 s: median ms, and certificates of five."""
    cameras = [("absolute_pose", *case) for case in ((20, 0.3), (20, 0.5), (100, 0.5))]
    averages = [("rotation_averaging", *case) for case in ((100, 0.5), (1000, 0.9))]
    others = [("point_to_plane", 100, 0.5), ("point_to_plane", 1000, 0.5)]
    others += [("category_pose", 20, 0.5), ("category_pose", 100, 0.8)]
    return _certificates("search", cameras + averages + others)


def shapes() -> Iterator[Row]:
    """Twenty keypoints, half of them wrong, with more shapes: median ms, certificates of five."""
    counts = (2, 3, 4, 5, 6)
    yield "Shapes", *counts
    for solver in ("tls", "mc"):
        trials = [
            _trials("category_pose", 20, 0.5, {"shapes": k}, solver=solver, time_limit=5)
            for k in counts
        ]
        yield solver, *(f"{ms} ({closed})" for ms, _, closed in trials)


def cameras() -> Iterator[Row]:
    """The proof on real cameras with 10 s; also with inliers taken out until a fifth are left."""
    yield "Set", "n", "Inliers", "Seconds", "Certified", "Enclosed within, °"
    for path in sorted(DATA.glob("real/absolute_*.npz")):
        data, name = np.load(path), path.stem.removeprefix("absolute_")
        source, target, bound = data["source"], data["target"], float(data["noise_bound"])
        held = _ours(source, target, bound).hypotheses[0].inliers
        few = np.random.default_rng(0).permutation(held.nonzero()[0])[: (~held).sum() // 4 + 1]
        thinned = [(f"{name}, thinned", np.r_[few, (~held).nonzero()[0]])] * bool(held.mean() > 0.3)
        for title, rows in [(name, slice(None)), *thinned]:
            problem = ore.AbsolutePose(source[rows], target[rows], bound)
            ore.solve(problem, time_limit=0.01)
            ms, result = timed(ore.solve, problem, time_limit=10)
            proof, share = result.certificate, result.hypotheses[0].inliers.mean()
            degrees = f"{proof.enclosure.degrees:.0f}" if proof.enclosure else "none"
            yield title, len(problem), f"{share:.0%}", f"{ms / 1e3:.2f}", proof.certified, degrees


def planes() -> Iterator[Row]:
    """Point to plane on real scans with 5 s: 300 points, each matched to the nearest surface."""
    yield "Scans", "Pairs", "Inliers", "Right", "Wrong", "Certified", "Median s"
    ore.solve(SCENES["point_to_plane"](12, 0).problem, time_limit=0.01)
    posed = [pair for pair in scan_pairs() if pair.T is not None]
    for kind in ("indoors", "lidar"):
        rows = []
        pairs = [pair for pair in posed if pair.kind == kind]
        for pair in pairs[:: len(pairs) // 10][:10]:
            ms, result = timed(ore.solve, _nearest_planes(pair), time_limit=5)
            right, share = pair.is_right(result.pose), result.hypotheses[0].inliers.mean()
            rows.append((share, right, bool(result.pose) > right, result.certificate.certified, ms))
        shares, *counts, times = np.array(rows, dtype=float).T
        totals = (int(count.sum()) for count in counts)
        yield kind, len(rows), f"{np.median(shares):.0%}", *totals, f"{np.median(times) / 1e3:.2f}"


def _nearest_planes(pair: Pair) -> ore.PointToPlane:
    """As a step of ICP would match them, from a guess that is a voxel off along each axis."""
    source, target = pair.clouds()
    surface, points = ore.scans.Scan(target, pair.voxel), source[:: len(source) // 300][:300]
    places = surface.in_own_frame(surface.described)
    guessed = points @ pair.T[:3, :3].T + pair.T[:3, 3] + pair.voxel
    nearest = KDTree(places).query(guessed)[1]
    normals = surface.normals[surface.described[nearest]]
    return ore.PointToPlane(points, places[nearest], normals, pair.voxel / 2)


def sdp() -> Iterator[Row]:
    """Engine sdp with 5 s: median ms, and certificates of five."""
    cases = [
        ("rotation_averaging", 30, 0.5),
        ("category_pose", 10, 0.2),
        ("point_to_plane", 12, 0.1),
    ]
    return _certificates("sdp", cases)


def main() -> None:
    sections = {
        section.__name__: section
        for section in (real, estimates, search, shapes, cameras, planes, sdp)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    chosen = parser.parse_args().sections or list(sections)
    if unknown := set(chosen) - set(sections):
        parser.error(f"no section {', '.join(sorted(unknown))}: choose from {', '.join(sections)}")
    for name in chosen:
        print(f"\n{sections[name].__doc__}\n")
        for number, row in enumerate(sections[name]()):
            print("|", " | ".join(map(str, row)), "|", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()

"""Absolute pose beside PoseLib, and the speed and reach of the other measurement models.

Run as `python -m benchmarks.models [SECTION ...]`. Times are CPU time, and include building the
problem only in `real`.
"""

import argparse
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from outlier_robust_estimation.model_scenes import SCENES

import outlier_robust_estimation as ore
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.core.solvers import gain
from outlier_robust_estimation.scenes import rotation_error_degrees

DATA = Path(os.environ.get("ORE_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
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


def _trials(name: str, matches: int, rate: float, **options: Any) -> tuple[str, int, int]:
    """The median time, how many poses were within 5° and OK, and how many were certified."""
    ore.solve(SCENES[name](6, 0).problem, **{**options, "time_limit": 0.01})
    times, right, certified = [], 0, 0
    for seed in range(SEEDS):
        scene = SCENES[name](matches, rate, seed=seed)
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
    return _certificates("search", cameras + averages)


def sdp() -> Iterator[Row]:
    """Engine sdp with 5 s: median ms, and certificates of five."""
    cases = [
        ("rotation_averaging", 30, 0.5),
        ("category_pose", 10, 0.2),
        ("point_to_plane", 12, 0.1),
    ]
    return _certificates("sdp", cases)


def main() -> None:
    sections = {section.__name__: section for section in (real, estimates, search, sdp)}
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

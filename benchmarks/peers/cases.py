"""The matches that the benchmark runs on, and what counts as a right pose."""

from typing import NamedTuple

import numpy as np

from outlier_robust_estimation import Registration, RotationSearch, scenes
from outlier_robust_estimation.core.pose import FloatArray, Pose
from outlier_robust_estimation.problems.point_pairs import PointPairs

from ..scan_pairs import DATA

SIZES = (100, 1_000, 10_000, 100_000)
OUTLIER_RATES = (0.0, 0.5, 0.9, 0.95, 0.99)
_REAL_LIMIT, _SYNTHETIC_LIMIT = 30.0, 3.0


class Matches(NamedTuple):
    model: type[PointPairs]
    source: FloatArray
    target: FloatArray
    noise_bound: float
    time_limit: float
    truths: list[Pose]
    degrees: float
    metres: float
    inlier_rate: float | None = None
    """Given for `slide` only."""

    def accepts(self, poses: list[FloatArray]) -> bool:
        """Every true pose is found, and nothing else is."""
        return len(poses) == len(self.truths) and all(
            any(
                scenes.rotation_error_degrees(pose[:3, :3], truth.rotation) <= self.degrees
                and np.linalg.norm(pose[:3, 3] - truth.translation) <= self.metres
                for pose in poses
            )
            for truth in self.truths
        )


class Case(NamedTuple):
    table: str
    name: str
    draws: list[Matches]
    with_peers: bool


def real_cases() -> list[Case]:
    cases = []
    for path in sorted(DATA.glob("real/r*.npz")):
        kind, name = path.stem.split("_", 1)
        data = np.load(path)
        lidar = "kitti" in name or "lidar" in name
        matches = Matches(
            Registration if kind == "registration" else RotationSearch,
            data["source"],
            data["target"],
            float(data["noise_bound"]),
            _REAL_LIMIT,
            [] if "nooverlap" in name else [Pose(data["R"], data.get("t", np.zeros(3)))],
            degrees=15 if "kitchen" in name else 5,
            metres=0.6 if lidar else 0.3,
        )
        cases.append(Case(f"Real {kind}", name, [matches], kind == "registration"))
    return cases


def synthetic_cases(seeds: int) -> list[Case]:
    cases = [
        Case(
            "Synthetic rotation",
            f"n = {size:,}, {rate:.0%}",
            [_drawn(scenes.rotation_search(size, rate, seed=seed)) for seed in range(seeds)],
            with_peers=False,
        )
        for size, rate in ((100, 0.1), (100, 0.5), (100, 0.9), (1000, 0.5), (1000, 0.95))
    ]
    for scattered in (True, False):
        for size in SIZES:
            # Fewer than ten inliers are no evidence of a pose.
            for rate in (rate for rate in OUTLIER_RATES if size * (1 - rate) > 9.5):
                draws = [
                    _drawn(scenes.registration(size, rate, scattered=scattered, seed=seed))
                    for seed in range(seeds)
                ]
                cases.append(
                    Case(outlier_table(scattered), f"n = {size:,}, {rate:.0%}", draws, True)
                )
    return cases


def outlier_table(scattered: bool) -> str:
    return "Synthetic registration, outliers " + ("scattered" if scattered else "among the targets")


def list_cases(seeds: int) -> list[Case]:
    cases = []
    for path in sorted(DATA.glob("paper/*.npz")):
        if "inlier_rate" in (data := np.load(path)):
            truths = [Pose(rotation, np.zeros(3)) for rotation in data["R_all"]]
            problem = RotationSearch(data["source"], data["target"], data["noise_bound"])
            matches = _drawn(scenes.Scene(problem, truths, np.empty(0, dtype=np.int64)))
            matches = matches._replace(inlier_rate=float(data["inlier_rate"]), degrees=1.5)
            cases.append(Case("Lists", path.stem, [matches], with_peers=False))
    for scattered, where in ((True, "scattered"), (False, "among the targets")):
        draws = [
            _drawn(scenes.registration(1000, 0.55, objects=3, scattered=scattered, seed=seed))
            for seed in range(seeds)
        ]
        draws = [matches._replace(inlier_rate=0.1) for matches in draws]
        cases.append(Case("Lists", f"three objects, outliers {where}", draws, with_peers=False))
    return cases


def _drawn(scene: scenes.Scene) -> Matches:
    problem = scene.problem
    bound = float(problem.noise_bound[0])
    return Matches(
        type(problem), problem.source, problem.target, bound, _SYNTHETIC_LIMIT, scene.poses, 5, 0.1
    )


def synthetic_warm_up() -> Matches:
    return _drawn(scenes.registration(200, 0.5))

"""The real maps under `ORE_DATA`, the scans to be found in them, and guesses near those."""

import argparse
import json
import math
import time
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from outlier_robust_estimation.core.pose import rotation_error_degrees

from .scan_pairs import DATA


class Query(NamedTuple):
    points: np.ndarray
    T: np.ndarray | None
    """The reference, with map = T scan; None for a scan of a place that the map lacks."""
    kind: str


class RealMap(NamedTuple):
    name: str
    points: np.ndarray
    voxel: float
    up: list[float] | None
    max_degrees: float
    max_metres: float
    queries: list[Query]

    @property
    def posed(self) -> list[Query]:
        return [query for query in self.queries if query.T is not None]

    def is_right(self, pose: Any, query: Query) -> bool:
        return (
            pose is not None
            and query.T is not None
            and math.dist(pose.translation, query.T[:3, 3]) <= self.max_metres
            and rotation_error_degrees(pose.rotation, query.T[:3, :3]) <= self.max_degrees
        )

    def guess(self, query: Query, metres: float, random: np.random.Generator) -> np.ndarray:
        """So far off and 2° turned, level if the map is. A stranger starts at another's pose."""
        near = query if query.T is not None else self.posed[random.integers(len(self.posed))]
        guess, (way, axis) = near.T.copy(), random.normal(size=(2, 3))
        if self.up:
            way, axis = way - (way @ self.up) * np.array(self.up), axis[0] * np.array(self.up)
        guess[:3, 3] += metres * way / np.linalg.norm(way)
        turn = Rotation.from_rotvec(math.radians(2) * axis / np.linalg.norm(axis))
        guess[:3, :3] = turn.as_matrix() @ guess[:3, :3]
        return guess


def real_maps(planar: bool) -> list[RealMap]:
    found = []
    for path in sorted(DATA.glob("maps/*/queries.json")):
        points, entries = np.load(path.parent / "map.npy"), json.loads(path.read_text())
        queries = [
            Query(np.load(path.parent / x["scan"]), x["T"] and np.array(x["T"]), x["kind"])
            for x in entries["queries"]
            if not x.get("doubtful")
        ]
        limits = (entries[key] for key in ("voxel", "up", "max_degrees", "max_metres"))
        if planar == (not points[:, 2].any()):
            found.append(RealMap(path.parent.name, points, *limits, queries))
    return found


def with_decoys(points: np.ndarray, times: int) -> np.ndarray:
    """Beside the map lie copies of it that are stretched, and so look alike but fit no scan."""
    pitch, middle = 1.7 * np.ptp(points[:, :2], axis=0), points.mean(axis=0)
    parts = [points]
    for k in range(1, times):
        stretch = 1.2 + 0.03 * k
        scale = (stretch, 1 / stretch, 1) if k % 2 else (1 / stretch, stretch, 1)
        parts.append((points - middle) * scale + middle + np.append(pitch * (k % 5, k // 5), 0))
    return np.vstack(parts)


def timed(work, *arguments, **options):
    """The answer, and the milliseconds of CPU time that it took."""
    started = time.process_time()
    return work(*arguments, **options), 1e3 * (time.process_time() - started)


def run_parts(description: str, parts: list, planar: bool) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", choices=[part.__name__ for part in parts])
    only = parser.parse_args().only
    if not (places := real_maps(planar)):
        parser.error(f"there are no such maps under {DATA}; set ORE_DATA")
    for part in parts:
        if only in (None, part.__name__):
            part(places)

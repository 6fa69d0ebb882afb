"""The pairs of real scans under `ORE_DATA`, and what counts as a right pose on each."""

import json
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

DATA = Path(os.environ.get("ORE_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
_LIDAR_VOXEL = 0.2


class Pair(NamedTuple):
    name: str
    source: str
    target: str
    voxel: float
    T: np.ndarray | None
    """The reference, with target = T source; None where the right answer is no pose."""
    max_degrees: float
    max_metres: float

    @property
    def place(self) -> str:
        """Pairs of one place share scans, so a rule is validated on the others."""
        return re.sub(r"-.*|_\d+$", "", self.source)

    @property
    def kind(self) -> str:
        return (
            "lidar" if self.voxel > _LIDAR_VOXEL else "indoors" if self.voxel > 0.01 else "objects"
        )

    def matches(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The arguments of `Registration`."""
        with np.load(DATA / "scans" / "matches" / f"{self.name}.npz") as arrays:
            return arrays["source"], arrays["target"], float(arrays["noise_bound"])

    def clouds(self) -> list[np.ndarray]:
        return [np.load(DATA / "scans" / "clouds" / f"{name}.npy") for name in self[1:3]]

    def up(self, degrees: float) -> tuple[np.ndarray, np.ndarray]:
        """A lidar's z or a camera's −y stands in for the target's up."""
        return measured_up(self.T, (0, 0, 1) if self.kind == "lidar" else (0, -1, 0), degrees)

    def errors(self, pose: Any) -> tuple[float, float]:
        """Degrees and metres from the reference."""
        cosine = (np.vdot(pose.rotation, self.T[:3, :3]) - 1) / 2
        degrees = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
        return float(degrees), float(np.linalg.norm(pose.translation - self.T[:3, 3]))

    def is_right(self, pose: Any) -> bool:
        if pose is None or self.T is None:
            return False
        degrees, metres = self.errors(pose)
        return degrees <= self.max_degrees and metres <= self.max_metres


def measured_up(truth: np.ndarray | None, target_up: Any, degrees: float) -> tuple[np.ndarray, ...]:
    """The source's is taken from the reference, and then tipped by so many degrees."""
    source_up = np.array(target_up, dtype=float) @ (np.eye(3) if truth is None else truth[:3, :3])
    axis = np.cross(source_up, np.random.default_rng(source_up.view(np.uint32)).normal(size=3))
    error = Rotation.from_rotvec(np.radians(degrees) * axis / np.linalg.norm(axis))
    return error.apply(source_up), np.array(target_up, dtype=float)


def scan_pairs() -> list[Pair]:
    """Empty where the data is absent."""
    index = DATA / "scans" / "pairs.json"
    entries = json.loads(index.read_text(encoding="utf-8")) if index.exists() else []
    for entry in entries:
        entry["T"] = entry["T"] and np.array(entry["T"])
    return [Pair(*(entry[field] for field in Pair._fields)) for entry in entries]

"""Register scans in pairs, and join them through a graph: `python scans_to_map.py OUT.png`."""

import itertools
import math
import sys
from pathlib import Path

import numpy as np

import outlier_robust_estimation as ore
from outlier_robust_estimation.plots.graphs import save_graph
from outlier_robust_estimation.scenes.yard import ROAD_RADIUS, Yard

VOXEL = 0.3
# One standard deviation of a registration: 5 cm along each axis, and 0.3 degrees about each.
INFORMATION = np.diag(np.repeat([0.05, math.radians(0.3)], 3) ** -2)


def joined(clouds: list[np.ndarray]) -> tuple[ore.graphs.PoseGraph, ore.graphs.GraphResult]:
    scans = [ore.scans.Scan(cloud, VOXEL) for cloud in clouds]
    edges, motions = [], []
    for i, j in itertools.combinations(range(len(scans)), 2):
        # Even a pose that was refused may go in, since the graph rejects the wrong ones.
        found = ore.register(scans[j], scans[i], VOXEL, certify=False, time_limit=10)
        for pose in found.hypotheses[:1]:
            edges.append((i, j))
            motions.append(np.vstack([np.c_[pose.rotation, pose.translation], [0, 0, 0, 1]]))
    graph = ore.graphs.PoseGraph(edges, motions, INFORMATION, trusted=False)
    return graph, ore.graphs.solve(graph)


def main(path: str) -> None:
    yard, angles = Yard(), np.linspace(0, 2 * math.pi, 8, endpoint=False)
    seen = [yard.scan(ROAD_RADIUS * math.cos(x), ROAD_RADIUS * math.sin(x), 2 * x) for x in angles]
    clouds, truths = zip(*seen, strict=True)
    graph, result = joined(list(clouds))
    if result.status != "OK":
        sys.exit(f"{result.status}: {result.reason}")

    placed = [
        x @ pose[:3, :3].T + pose[:3, 3] for x, pose in zip(clouds, result.poses, strict=True)
    ]
    whole = np.vstack(placed)
    true = [(truth.translation - truths[0].translation) @ truths[0].rotation for truth in truths]
    error = np.linalg.norm(result.poses[:, :3, 3] - true, axis=1).max()
    print(
        f"{result.status}, {result.accepted.sum()} of {len(graph)} edges, "
        f"{len(whole)} points, {1e3 * error:.0f} mm from the truth at most"
    )
    save_graph(Path(path), graph, result)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "scans_to_map.png")

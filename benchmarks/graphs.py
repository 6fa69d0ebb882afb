"""Pose graphs with real and added wrong closures, beside GTSAM's GNC.

make bench-graphs
"""

import argparse
import importlib.util
import multiprocessing
import resource
import time
from collections.abc import Iterator

import numpy as np

from outlier_robust_estimation import graphs
from outlier_robust_estimation.formats.graphs.g2o import motions_of
from outlier_robust_estimation.graphs.algebra.network import Poses
from outlier_robust_estimation.graphs.algebra.residuals import squared_residuals

from .graph_cases import Case, drive, real, views
from .graph_status import wrongly_ok
from .real_maps import timed
from .scan_pairs import DATA

_STANDARD = ("intel", "mit", "m3500", "city10000", "sphere2500", "garage", "kitti05")
_PEER_SECONDS = 600
Row = tuple[object, ...]


def _gnc(graph: graphs.PoseGraph, tight: bool) -> tuple[float, float]:
    """Its seconds, and our cost at its poses. It gets our weights, and starts from the odometry."""
    import gtsam

    network, edges = graph.network, graph.network.edges
    factors, start, pose = gtsam.NonlinearFactorGraph(), gtsam.Values(), gtsam.Pose2()
    headings = np.arctan2(edges.rotation[:, 1, 0], edges.rotation[:, 0, 0])
    start.insert(0, pose)
    for k, (i, j) in enumerate(zip(edges.tail.tolist(), edges.head.tolist(), strict=True)):
        step = gtsam.Pose2(*edges.translation[k, :2], headings[k])
        weights = np.array([edges.tau[k], edges.tau[k], 2 * edges.kappa[k]])
        factors.add(
            gtsam.BetweenFactorPose2(i, j, step, gtsam.noiseModel.Diagonal.Precisions(weights))
        )
        if network.trusted[k] and not start.exists(max(i, j)):
            start.insert(max(i, j), pose := pose.compose(step if i < j else step.inverse()))
    factors.add(gtsam.PriorFactorPose2(0, gtsam.Pose2(), gtsam.noiseModel.Isotropic.Sigma(3, 1e-3)))
    options = gtsam.GncLMParams()
    options.setKnownInliers([*np.flatnonzero(network.trusted).tolist(), len(headings)])
    if tight:  # With its defaults it stops early, and rejects every closure of the KITTI graphs.
        options.setRelativeCostTol(1e-12)
        options.setWeightsTol(1e-9)
    started, optimiser = time.process_time(), gtsam.GncLMOptimizer(factors, start, options)
    optimiser.setInlierCostThresholds(network.threshold / 2)
    found = gtsam.utilities.extractPose2(optimiser.optimize())
    seconds, motions = time.process_time() - started, motions_of(found)
    poses = Poses(np.tile(np.eye(3), (len(found), 1, 1)), np.pad(found[:, :2], ((0, 0), (0, 1))))
    poses.rotation[:, :2, :2] = motions[:, :2, :2]
    return seconds, network.cost(squared_residuals(edges, poses))


def _in_a_process(work, *arguments, seconds: float | None = None):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply_async(work, arguments).get(seconds)


_COLUMNS = "Status", "Seconds", "Cost", "Wrong accepted", "Right rejected", "Proved wrong", "Error"


def _row(case: Case) -> Row:
    runs = [timed(graphs.solve, case.graph)]
    runs += [timed(graphs.solve, case.graph) for _ in range(2 * (runs[0][1] < 1000))]
    result, labels = runs[0][0], case.labels
    return (
        result.status,
        f"{np.median([ms for _, ms in runs]) / 1e3:.2f}",
        f"{result.certificate.objective:.1f}",
        np.count_nonzero(result.accepted & (labels == 0)),
        np.count_nonzero(~result.accepted & (labels == 1)),
        f"{result.proved_wrong[labels == 0].sum()} of {np.count_nonzero(labels == 0)}",
        f"{case.error(result.poses):.2f}",
        "yes" if result.fit_certified else "no",
        f"{1 - result.certificate.bound / result.certificate.objective:.1%}",
    )


def beside_gtsam() -> Iterator[Row]:
    """The real KITTI graphs, and half of the closures false in groups."""
    yield "Graph", *_COLUMNS, "Fit proved", "Gap", "GTSAM's seconds", "Its cost"
    kitti = [(f"kitti0{k}_real", "") for k in (0, 5, 7)]
    for name in (*kitti, *((name, "grouped_50") for name in ("intel", "kitti05", "m3500"))):
        case, theirs = real(*name), ("not installed", "")
        if importlib.util.find_spec("gtsam"):
            try:
                found = _in_a_process(_gnc, case.graph, "kitti" in name[0], seconds=_PEER_SECONDS)
                theirs = (f"{x:.1f}" for x in found)
            except multiprocessing.TimeoutError:
                theirs = f"over {_PEER_SECONDS}", ""
        yield " ".join(name).strip(), *_row(case), *theirs


def false_closures() -> Iterator[Row]:
    """Closures that are false at random, other real graphs, and the traps."""
    yield "Graph", *_COLUMNS, "Fit proved"
    large = ("intel", "m3500", "city10000", "sphere2500")
    names = [(name, f"random_{share}") for share in (50, 90) for name in large]
    names += [("bicocca_0.000", ""), ("room_hotel3", "")]
    names += [(name, f"{kind}_50") for name in ("mit", "garage") for kind in ("random", "grouped")]
    for name in names:
        yield " ".join(name).strip(), *_row(real(*name))[:-1]


def least_squares() -> Iterator[Row]:
    """Every edge trusted."""
    yield "Graph", "Seconds", "Cost", "Reference", "Certified"
    for name in _STANDARD:
        given, _, _, reference = real(name)
        graph = graphs.PoseGraph(given.edges, given.measurements, given.information, True)
        result, ms = timed(graphs.solve, graph)
        costs = (f"{cost:.7g}" for cost in (result.certificate.objective, reference))
        yield name, f"{ms / 1e3:.2f}", *costs, "yes" if result.certificate.certified else "no"


def _with_memory(make, *arguments) -> Row:
    case = make(*arguments)
    graphs.solve(drive(50).graph)
    row = _row(case)[:-1]
    return len(case.graph), *row, round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def _ring(count: int, each: int, false_share: float) -> Case:
    return views(count, each, false_share, local=True)


def generated() -> Iterator[Row]:
    """Seeded graphs, each in a process of its own. A rotation's error is in degrees."""
    yield "Graph", "Edges", *_COLUMNS, "Fit proved", "Peak MB"
    yield "1,000 rotations, 30% false", *_in_a_process(_with_memory, _ring, 1000, 30, 0.3)
    for count in (10_000, 100_000):
        yield f"{count:,} poses, 50% false", *_in_a_process(_with_memory, drive, count, 0.5)


def main() -> None:
    parts = {
        part.__name__: part
        for part in (beside_gtsam, false_closures, least_squares, generated, wrongly_ok)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    if only not in ("generated", "wrongly_ok") and not (DATA / "graphs").is_dir():
        parser.error(f"there are no graphs under {DATA}; set ORE_DATA")
    graphs.solve(drive(50).graph)
    for part in [parts[only]] if only else parts.values():
        print(f"\n{part.__doc__}\n")
        for number, row in enumerate(part()):
            print("|", " | ".join(map(str, row)), "|", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()

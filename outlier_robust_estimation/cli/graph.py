"""Solve a pose graph from a g2o or TORO file, and reject its wrong loop closures."""

import argparse
from pathlib import Path

import numpy as np

from ..core.pose import Mask
from ..formats.graphs.g2o import ROTATION_INFORMATION, numbers_of
from ..formats.result_json import graph_json
from ..graphs import GraphResult, PoseGraph, read_g2o, solve, write_g2o
from ..graphs.solving import TIME_LIMIT, checked_settings
from ..plots.graphs import save_graph
from ..stream.wording import proof_words
from .arguments import check_outputs
from .console import saying, showing_progress, warn

_MOST_RANGES = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="A graph in g2o's or TORO's format, plain or gzipped")
    add("--out", type=Path, metavar="G2O", help="Save the poses and what is accepted")
    add("--tum", type=Path, metavar="FILE", help="Save the poses, with their ids for stamps")
    add("--json", action="store_true", help="Print the whole result as JSON")
    add("--plot", type=Path, metavar="PNG", help="Draw the map before and after")
    add(
        "--trust",
        choices=("consecutive", "none", "all"),
        default="consecutive",
        help="The edges that cannot be wrong (default: those between consecutive ids)",
    )
    add(
        "--rotation-information",
        choices=ROTATION_INFORMATION,
        default="vector",
        help="What the information on a rotation is of: its vector, as in GTSAM (the default), "
        "or its quaternion, as in g2o",
    )
    add(
        "--noise",
        type=float,
        nargs=2,
        metavar=("METRES", "RADIANS"),
        help="The standard deviations of edges that state no information",
    )
    add("--noise-scale", type=float, default=1.0, help="Multiplies the stated standard deviations")
    add("--time-limit", type=float, default=TIME_LIMIT, help=f"Seconds (default: {TIME_LIMIT:g})")
    add("--tolerance", type=float, default=1e-3, help="How close a bound must come")
    add("--certify", action=argparse.BooleanOptionalAction, default=True, help="Run the proofs")
    add("--force", action="store_true", help="Overwrite outputs that exist")


def run(arguments: argparse.Namespace) -> int:
    names = ("time_limit", "certify", "noise_scale", "tolerance")
    options = {name: getattr(arguments, name) for name in names}
    checked_settings(**options)
    check_outputs(arguments.file, [arguments.out, arguments.tum, arguments.plot], arguments.force)
    with saying("reading the graph"):
        graph = read_g2o(
            arguments.file,
            {"none": False, "all": True}.get(arguments.trust),
            rotation_information=arguments.rotation_information,
            noise=arguments.noise,
        )
    with showing_progress("solving the graph") as advance:
        result = solve(graph, progress=advance, **options)
    print(graph_json(graph, result) if arguments.json else _text(graph, result))
    for warning in result.warnings:
        warn(warning)
    if arguments.out:
        write_g2o(arguments.out, graph, result)
    if arguments.tum:
        _write_tum(arguments.tum, result)
    if arguments.plot:
        save_graph(arguments.plot, graph, result)
    return 0 if result.status == "OK" else 1


def _text(graph: PoseGraph, result: GraphResult) -> str:
    certificate, closures = result.certificate, ~graph.trusted
    fit = "proved" if result.fit_certified else "not proved"
    positions = doubt = ""
    if len(kept := result.accepted_positions):
        positions = f"positions    {kept.sum()} accepted and {(~kept).sum()} rejected\n"
    if result.in_doubt.any():
        doubt = (
            f"in doubt     {result.in_doubt.sum()} of the poses: "
            f"{_ranges(result.ids, result.in_doubt)}\n"
        )
    return (
        f"status       {result.status}: {result.reason}\n"
        f"graph        {len(result.ids)} poses, {graph.trusted.sum()} trusted edges and "
        f"{closures.sum()} closures\n"
        f"closures     {(result.accepted & closures).sum()} accepted and "
        f"{(~result.accepted).sum()} rejected, "
        f"of which {result.proved_wrong.sum()} are proved wrong\n"
        f"{positions}{doubt}"
        f"fit          {fit} to be the least-squares optimum of the accepted edges\n"
        f"certificate  {proof_words(certificate)}: objective {certificate.objective:.6g}, "
        f"bound {certificate.bound:.6g}, gap {certificate.gap:.1e}\n"
        f"time         {result.solve_time:.2f} s"
    )


def _ranges(ids: np.ndarray, chosen: Mask) -> str:
    """The first runs of the chosen ids."""
    runs = np.flatnonzero(np.diff(np.r_[False, chosen, False])).reshape(-1, 2)
    words = [
        f"{ids[start]} to {ids[stop - 1]}" if stop - start > 1 else f"{ids[start]}"
        for start, stop in runs[:_MOST_RANGES]
    ]
    if len(runs) > _MOST_RANGES:
        words.append(f"and {chosen[runs[_MOST_RANGES, 0] :].sum()} more, which --json gives")
    return ", ".join(words)


def _write_tum(path: Path, result: GraphResult) -> None:
    size, poses = result.poses.shape[1] - 1, np.tile(np.eye(4), (len(result.ids), 1, 1))
    poses[:, :size, :size], poses[:, :size, 3] = result.poses[:, :-1, :-1], result.poses[:, :-1, -1]
    with path.open("w", encoding="utf-8") as file:
        print(f"# {result.status}; id tx ty tz qx qy qz qw", file=file)
        for name, pose in zip(result.ids.tolist(), numbers_of(poses).tolist(), strict=True):
            print(name, *pose, file=file)

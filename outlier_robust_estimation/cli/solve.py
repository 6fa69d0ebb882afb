"""Solve one set of matches from a CSV, text, NPY or NPZ file."""

import argparse
from pathlib import Path

import numpy as np

from ..core.result import Hypothesis, Result
from ..formats.result_json import result_json
from ..plots.drawing import draw
from ..plots.scene import save_scenes
from ..stream.messages import coordinates
from ..stream.options import SolveOptions
from ..stream.outcome import contract_words, enclosure_words, hypothesis_titles, proof_words
from ..stream.solving import solve_columns
from .arguments import add_options, check_outputs, load_matches, options_from, prepare_aloud, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="Six columns, source then target, or named ones")
    parser.add_argument("--json", action="store_true", help="Print the whole result as JSON")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="Draw the result")
    add_options(parser, SolveOptions, time_limit=1.0)


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments.file, [arguments.plot], arguments.force)
    columns, options = load_matches(arguments.file, options_from(arguments, SolveOptions))
    if not (options.noise_bound or "noise_bound" in columns):
        raise ValueError("--noise-bound is needed: give the largest residual of an inlier")
    prepare_aloud(options)
    solved = solve_columns(columns, options)
    result = solved.result
    print(result_json(options.problem, result) if arguments.json else _report(result))
    if result.non_finite:
        warn(f"{result.non_finite} matches with NaN, inf, a blank or a placeholder are outliers")
    for warning in result.warnings:
        warn(warning)
    if arguments.plot:
        save_scenes(arguments.plot, [draw(solved)])
    return 1 if result.pose is None else 0


def _report(result: Result) -> str:
    certificate, enclosure = result.certificate, enclosure_words(result.certificate)
    lines = [
        f"status       {result.status}: {result.reason}",
        f"margin       {result.margin:.2f}",
        f"certificate  {proof_words(certificate)}: objective {certificate.objective:.6g}, "
        f"bound {certificate.bound:.6g}, gap {certificate.gap:.1e}",
        *([f"enclosure    {enclosure}"] if enclosure else []),
        *([f"region       {certificate.region}"] if certificate.region else []),
        *([f"contract     {contract_words(result.contract)}"] if result.contract else []),
        *(
            [f"ruled out    {certificate.ruled_out} matches, by their distances"]
            if certificate.ruled_out
            else []
        ),
        f"solver       {result.solver} by {certificate.engine}, {1e3 * result.solve_time:.1f} ms",
    ]
    for title, hypothesis in zip(hypothesis_titles(result), result.hypotheses, strict=True):
        lines += ["", f"{title}: {hypothesis.inliers.sum()} inliers", *_pose_lines(hypothesis)]
    return "\n".join(lines)


def _pose_lines(hypothesis: Hypothesis) -> list[str]:
    rows = [
        *zip(("rotation", "", ""), hypothesis.rotation, strict=True),
        ("translation", hypothesis.translation),
        ("quaternion xyzw", np.array(list(coordinates(hypothesis).values())[3:])),
        *([] if hypothesis.parameters is None else [("parameters", hypothesis.parameters)]),
    ]
    return [f"  {name:16}" + " ".join(f"{value:10.6f}" for value in row) for name, row in rows]

"""Solve one set of matches from a CSV, text, NPY or NPZ file."""

import argparse
import math
from pathlib import Path

import numpy as np

from ..core.result import Hypothesis, Result
from ..formats.fields import Columns
from ..formats.result_json import result_json
from ..plots.drawing import draw
from ..plots.scene import save_scenes
from ..problems import Problem
from ..stream.messages import coordinates
from ..stream.options import SolveOptions
from ..stream.outcome import contract_words, enclosure_words, hypothesis_titles, proof_words
from .arguments import add_options, check_outputs, load_matches, options_from, warn
from .file_solving import solve_matches


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="Six columns, source then target, or named ones")
    parser.add_argument("--json", action="store_true", help="Print the whole result as JSON")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="Draw the result")
    add_options(parser, SolveOptions, time_limit=1.0)


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments.file, [arguments.plot], arguments.force)
    matches, options = load_matches(arguments.file, options_from(arguments, SolveOptions))
    solved = solve_matches(matches, options)
    result = solved.result
    decimals = _decimals(solved.problem, matches.columns)
    print(result_json(options.problem, result) if arguments.json else _report(result, decimals))
    if result.non_finite:
        warn(f"{result.non_finite} matches with NaN, inf, a blank or a placeholder are outliers")
    for warning in result.warnings:
        warn(warning)
    if arguments.plot:
        save_scenes(arguments.plot, [draw(solved)])
    return 1 if result.pose is None else 0


def _decimals(problem: Problem, columns: Columns) -> int:
    """So many that rounding the pose moves no point by more than a hundredth of its bound."""
    points = [
        values[problem.finite] for name, values in columns.items() if name.endswith(tuple("xyz"))
    ]
    reach = float(np.abs(points).max(initial=1.0))
    bound = float(problem.noise_bound[problem.finite].min(initial=1.0))
    return min(max(6, math.ceil(3 + math.log10(reach) - math.log10(bound))), 30)


def _report(result: Result, decimals: int) -> str:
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
        lines += ["", f"{title}: {hypothesis.inliers.sum()} inliers"]
        lines += _pose_lines(hypothesis, decimals)
    return "\n".join(lines)


def _pose_lines(hypothesis: Hypothesis, decimals: int) -> list[str]:
    rows = [
        *zip(("rotation", "", ""), hypothesis.rotation, strict=True),
        ("translation", hypothesis.translation),
        ("quaternion xyzw", np.array(list(coordinates(hypothesis).values())[3:])),
        *([] if hypothesis.parameters is None else [("parameters", hypothesis.parameters)]),
    ]
    form = f"{decimals + 4}.{decimals}f"
    return [f"  {name:16}" + " ".join(f"{value:{form}}" for value in row) for name, row in rows]

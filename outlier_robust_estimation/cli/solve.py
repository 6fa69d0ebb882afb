"""Solve one set of matches from a CSV, text, NPY or NPZ file."""

import argparse
from pathlib import Path

import numpy as np

from ..formats.matches.fields import Columns
from ..formats.result_json import result_json
from ..plots.drawing import draw
from ..plots.scene import save_scenes
from ..problems import Problem
from ..stream.options import SolveOptions
from .arguments import add_options, check_outputs, load_matches, options_from
from .console import warn
from .file_solving import solve_matches
from .report import decimals_for, report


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
    print(result_json(options.problem, result) if arguments.json else report(result, decimals))
    if result.non_finite:
        warn(f"{result.non_finite} matches with NaN, inf, a blank or a placeholder are outliers")
    for warning in result.warnings:
        warn(warning)
    if arguments.plot:
        save_scenes(arguments.plot, [draw(solved)])
    return 1 if result.pose is None else 0


def _decimals(problem: Problem, columns: Columns) -> int:
    points = [
        values[problem.finite] for name, values in columns.items() if name.endswith(tuple("xyz"))
    ]
    reach = float(np.abs(points).max(initial=1.0))
    bound = float(problem.noise_bound[problem.finite].min(initial=1.0))
    return decimals_for(reach, bound)

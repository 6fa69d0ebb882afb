"""Say which of the paper's contracts hold for one set of matches, and what each gives."""

import argparse
import math
import textwrap
from dataclasses import replace
from pathlib import Path

from ..contracts import Guarantee
from ..contracts.pose_error import is_refuted
from ..contracts.survey import Survey, survey
from ..core.budget import Budget, now
from ..core.result import Result
from ..engines.contract import tightest_contract
from ..formats.result_json import result_json
from ..problems import Registration, RotationSearch
from ..stream.options import SolveOptions
from ..stream.wording import contract_words, proof_words, rounded_up
from .arguments import load_matches
from .file_solving import solve_matches

_WIDEST_ROTATION = math.sqrt(8)
"""No two rotation matrices are farther apart."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="Six columns, source then target, or named ones")
    add("--problem", choices=(Registration.name, RotationSearch.name), default=Registration.name)
    add("--solver", choices=("tls", "mc"), default="tls")
    add("--noise-bound", type=float, default=0.0, help="The largest residual of an inlier")
    add(
        "--inlier-rate",
        type=float,
        help="The least share of the matches that are true inliers (default: the pose's share)",
    )
    add(
        "--time-limit",
        type=float,
        default=1.0,
        help="Seconds for the solve, and again for the worst-case error (default: 1.0)",
    )
    add(
        "--min-margin",
        type=float,
        default=SolveOptions.min_margin,
        help="Below it there is no pose",
    )
    for side in ("source", "target"):
        words = f"Which way is up among the {side}s"
        add(f"--{side}-up", type=float, nargs=3, default=(0.0,) * 3, metavar="X", help=words)
    add("--json", action="store_true", help="Print the result and its contracts as JSON")


def run(arguments: argparse.Namespace) -> int:
    names = ("problem", "solver", "noise_bound", "time_limit", "min_margin")
    options = SolveOptions(
        **{name: getattr(arguments, name) for name in names},
        source_up=tuple(arguments.source_up),
        target_up=tuple(arguments.target_up),
    )
    settings = replace(options.settings(), inlier_rate=arguments.inlier_rate)
    matches, options = load_matches(arguments.file, options)
    problem, result = solve_matches(matches, options)
    assert isinstance(problem, Registration | RotationSearch)

    found = None
    if result.hypotheses and (share := float(result.hypotheses[0].inliers.mean())):
        settings = replace(settings, inlier_rate=settings.inlier_rate or share)
        budget = Budget(now() + settings.time_limit)
        contract = tightest_contract(
            problem, settings, result.hypotheses, result.certificate, budget
        )
        result = replace(result, contract=contract)
        quorum = settings.quorum(len(problem))
        found = survey(problem, result.hypotheses[0], quorum, is_refuted(contract))

    if arguments.json:
        print(result_json(options.problem, result, paper=found))
    else:
        print(_report(result, found, problem.translates, arguments.inlier_rate is not None))
    return 1 if result.pose is None else 0


def _report(result: Result, found: Survey | None, translates: bool, rate_given: bool) -> str:
    lines = [
        _row("status", f"{result.status}: {result.reason}"),
        _row("certificate", f"{result.solver}, {proof_words(result.certificate)}"),
    ]
    if found is None or result.contract is None:
        return "\n".join([*lines, "No contract holds without a pose."])

    rate = f"{result.contract.inlier_rate:.4g}"
    if not rate_given:
        rate += ", the pose's own share, which is a guess: give --inlier-rate"
    anti_concentration = (
        "does not apply, as the translation has no bound; nor do lts2, mc, tls and list"
        if translates
        else f"eta = {rounded_up(found.anti_concentration)}"
    )
    lines += [
        "",
        "A posteriori: for this pose, optimal or not",
        _row("  assumed inlier rate", rate),
        _row("  worst-case error", contract_words(result.contract)),
        _row("  the paper's bound", _a_posteriori_words(found, translates)),
        "",
        "A priori: for dense relaxations of order 4 or more, not for this pose or for what the",
        "node runs. The pose's inliers and residuals stand in for the true ones.",
        _row("  hypercontractivity", f"C(2)^2 = {rounded_up(found.hypercontractivity)}"),
        _row("  anti-concentration", anti_concentration),
        *(_row(f"  {entry.solver}", _guarantee_words(entry)) for entry in found.guarantees),
    ]
    return "\n".join(lines)


def _a_posteriori_words(found: Survey, translates: bool) -> str:
    shared = f"{found.overlap} of the pose's inliers must be true"
    if found.refuted:
        return f"no bound: {found.guarantees[0].reason.lower()}"
    if not found.overlap:
        return "no bound: the pose's inliers could all be false."
    if math.isinf(found.a_posteriori_bound):
        return f"no bound: {shared}, and that many were not shown to fix the unknown."
    verdict = (
        "vacuous" if found.a_posteriori_bound >= _WIDEST_ROTATION and not translates else "holds"
    )
    unknown = "(R, t)" if translates else "R"
    distance = rounded_up(found.a_posteriori_bound)
    return f"{verdict}: the entries of {unknown} are within {distance} of the truth, as {shared}."


def _guarantee_words(guarantee: Guarantee) -> str:
    if guarantee.bound is None:
        return f"does not hold: {guarantee.reason}"
    what = "mean squared residual" if guarantee.solver == "lts1" else "distance"
    chance = math.floor(1000 * guarantee.probability) / 1000
    return (
        f"{'vacuous' if guarantee.vacuous else 'holds'}: {what} at most "
        f"{rounded_up(guarantee.bound)}{f', with probability {chance}' if chance < 1 else ''}. "
        f"{guarantee.reason}"
    )


def _row(title: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=f"{title:23}", subsequent_indent=" " * 23)

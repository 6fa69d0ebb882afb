"""The contracts on unit vectors: a posteriori bounds, hypercontractivity, anti-concentration."""

import itertools
import math
from collections import defaultdict
from typing import Any

import numpy as np

import outlier_robust_estimation as ore
from outlier_robust_estimation import contracts, scenes

from .experiment import Experiment, table

MATCHES = 50
LOW_OUTLIER_RATES = [0.0, 0.1, 0.2, 0.3, 0.4]
SIZES = [5, 10, 20, 40, 60, 80, 100, 200]
CONSTANTS = [1, 2, 3, 4, 5, 6]
OUTLIER_RATES = [0.0, 0.1, 0.3, 0.5, 0.7, 0.9]
ETAS = [1.32, 2.222, 3.265, 3.75]
ETA_SIZES = [20, MATCHES, 200]
MODELS = ["vectors", "orthogonal triplets"]


def _trials(points: list[Any]) -> Any:
    return lambda runs: [(point, seed) for point in points for seed in range(runs)]


def _by_point(measured: list[tuple[Any, Any]]) -> dict[Any, Any]:
    groups = defaultdict(list)
    for (point, _), value in measured:
        groups[point].append(value)
    return groups


def _bounds(trial: tuple[float, int]) -> dict[str, float]:
    """Each is a distance between rotation matrices."""
    problem, (truth,), _ = scenes.rotation_search(MATCHES, trial[0], seed=trial[1])
    true = problem.squared_residuals(truth) <= 1
    result = ore.solve(problem, inlier_rate=true.mean(), contract=True, time_limit=60)
    estimate, degrees = result.hypotheses[0], result.contract and result.contract.degrees
    selected, shared = estimate.inliers, estimate.inliers & true
    overlap = int(true.sum() + selected.sum()) - MATCHES
    return {
        "Subsets of 5": contracts.a_posteriori_bound(problem, selected, 5),
        "Subsets of the whole overlap": contracts.a_posteriori_bound(problem, selected, overlap),
        "The true inliers, if known": contracts.a_posteriori_bound(problem, shared, shared.sum()),
        "Result.contract": math.sqrt(8) * math.sin(math.radians(degrees or 180) / 2),
        "Actual error": float(np.linalg.norm(estimate.rotation - truth.rotation)),
    }


def _report_bounds(measured: list[tuple[Any, Any]], figure: Any) -> str:
    groups, axes, rows = _by_point(measured), figure.subplots(), []
    axes.axhline(2 * math.sqrt(3), color="grey", linestyle="--", label="Trivial bound")
    for name in measured[0][1]:
        means = [np.mean([run[name] for run in groups[rate]]) for rate in LOW_OUTLIER_RATES]
        axes.semilogy(LOW_OUTLIER_RATES, means, "o-", label=name)
        rows.append([name, *(f"{mean:.3g}" for mean in means)])
    axes.set(xlabel="outlier rate", ylabel="‖R − R°‖", title="A posteriori bounds for TLS")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    axes.grid(alpha=0.3)
    broken = sum(min(run.values()) < run["Actual error"] for _, run in measured)
    return table(["Outlier rate", *map(str, LOW_OUTLIER_RATES)], rows) + (
        f"\n\nA bound was below the actual error in {broken} of {len(measured)} runs."
    )


def _constant(trial: tuple[int, int]) -> float:
    return contracts.hypercontractivity(scenes.rotation_search(trial[0], 0, seed=trial[1]).problem)


def _report_constants(measured: list[tuple[Any, Any]], figure: Any) -> str:
    constants = np.array([_by_point(measured)[size] for size in SIZES])
    passing, least = figure.subplots(1, 2)
    rows = _pass_rates(passing, constants, CONSTANTS, SIZES)
    passing.set(xlabel="matches", ylabel="C(2)²", title="Hypercontractive, % of draws")
    least.semilogx(SIZES, constants, ".", color="C0", alpha=0.4)
    least.axhline(9 / 5, color="grey", linestyle="--", label="the whole sphere, 9/5")
    least.set(xlabel="matches", ylabel="C(2)²", title="The least constant of each draw")
    least.legend()
    return table(["% holding at C(2)², by matches", *map(str, SIZES)], rows)


def _eta(trial: tuple[tuple[str, int, float], int]) -> float:
    (model, matches, outlier_rate), seed = trial
    problem, _, labels = scenes.rotation_search(matches, outlier_rate, seed=seed)
    if model == "vectors":
        return contracts.anti_concentration(problem, 1 - outlier_rate, labels == 0)
    random = np.random.default_rng(seed)
    frames = [np.kron(scenes.random_rotation(random), np.eye(3)) for _ in range(matches)]
    triplets = ore.LinearProblem(
        frames, np.zeros((matches, 9)), scenes.NOISE_BOUND, radius=math.sqrt(3)
    )
    return contracts.anti_concentration(triplets, 1 - outlier_rate, labels == 0)


def _report_etas(measured: list[tuple[Any, Any]], figure: Any) -> str:
    groups, rows = _by_point(measured), []
    by_eta, by_size, for_triplets = figure.subplots(1, 3)
    for axes, model in zip((by_eta, for_triplets), MODELS, strict=True):
        etas = np.array([groups[model, MATCHES, rate] for rate in OUTLIER_RATES])
        found = _pass_rates(axes, etas, ETAS, OUTLIER_RATES)
        rows += [[f"{model}, {row[0]}", *row[1:]] for row in found]
        axes.set(xlabel="outlier rate", ylabel="η", title=f"{MATCHES} {model}")
    rates = [
        [
            100 * np.mean(np.less_equal(groups["vectors", size, rate], ETAS[-1]))
            for rate in OUTLIER_RATES
        ]
        for size in ETA_SIZES
    ]
    _draw_percentages(by_size, np.array(rates), ETA_SIZES, OUTLIER_RATES)
    by_size.set(xlabel="outlier rate", ylabel="matches", title=f"Vectors, η = {ETAS[-1]}")
    figure.suptitle("Certifiably anti-concentrated, % of draws")
    return table(["% holding at η, by outlier rate", *map(str, OUTLIER_RATES)], rows)


def _pass_rates(axes: Any, least: Any, limits: list[Any], columns: list[Any]) -> list[list[str]]:
    """`least` has one row of draws for each column of the picture."""
    rates = np.array([100 * np.mean(least <= limit, axis=1) for limit in limits])
    _draw_percentages(axes, rates, limits, columns)
    return [
        [str(limit), *(f"{x:.0f}" for x in row)] for limit, row in zip(limits, rates, strict=True)
    ]


def _draw_percentages(axes: Any, rates: Any, rows: list[Any], columns: list[Any]) -> None:
    axes.imshow(rates, cmap="Greens", vmin=0, vmax=160, origin="lower", aspect="auto")
    axes.set_xticks(range(len(columns)), columns)
    axes.set_yticks(range(len(rows)), rows)
    for (row, column), rate in np.ndenumerate(rates):
        axes.text(column, row, f"{rate:.0f}", ha="center", va="center")


_ETA_POINTS = [
    *itertools.product(MODELS[:1], ETA_SIZES, OUTLIER_RATES),
    *itertools.product(MODELS[1:], [MATCHES], OUTLIER_RATES),
]
EXPERIMENTS = (
    Experiment("a-posteriori", _trials(LOW_OUTLIER_RATES), _bounds, _report_bounds),
    Experiment("hypercontractivity", _trials(SIZES), _constant, _report_constants),
    Experiment("anti-concentration", _trials(_ETA_POINTS), _eta, _report_etas),
)

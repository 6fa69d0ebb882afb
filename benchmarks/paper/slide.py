"""TLS against SLIDE on 50 unit vectors: random outliers, consistent outliers, five rotations."""

import functools
from typing import Any, NamedTuple

import numpy as np

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.core.pose import FloatArray

from .experiment import Experiment, table

MATCHES = 50
OUTLIER_RATES = [rate / 10 for rate in range(1, 10)]
TIME_LIMIT = 60.0

# Mean errors in degrees over ten runs, from the logs in MIT-SPARK/estimation-contracts.
AUTHOR = {
    "random": {
        "TLS": [0.15, 0.20, 0.24, 0.19, 0.22, 0.23, 0.27, 0.34, 0.64],
        "SLIDE": [0.25, 0.30, 0.40, 0.36, 0.33, 0.50, 0.38, 1.6, 15.9],
    },
    "consistent": {
        "TLS": [0.19, 0.19, 0.22, 0.24, 36, 125, 103, 110, 119],
        "SLIDE": [0.35, 1.8, 0.83, 0.59, 0.36, 1.7, 5.8, 5.4, 15.2],
    },
}
AUTHOR_FIVE_ROTATIONS = [0.88, 2.57, 1.85, 2.15, 0.21]


class Run(NamedTuple):
    truths: list[FloatArray]
    tls: ore.Result
    slide: ore.Result
    raw: ore.ListDecoding
    """The paper's algorithm as printed: no refinement, no merging."""

    def rotations(self, method: str) -> list[FloatArray]:
        poses = {
            "TLS": self.tls.hypotheses[:1],
            "SLIDE": self.slide.hypotheses,
            "SLIDE, raw": self.raw.estimates,
        }[method]
        return [pose.rotation for pose in poses if pose is not None]

    def error(self, method: str, truth: int = 0) -> float:
        """Of the nearest estimate, as in the paper; 180° if there is none."""
        found = self.rotations(method)
        return min(
            (scenes.rotation_error_degrees(self.truths[truth], x) for x in found), default=180.0
        )


def _run(parts: list[scenes.Scene], inlier_rate: float) -> Run:
    source = np.vstack([part.problem.source for part in parts])
    target = np.vstack([part.problem.target for part in parts])
    problem = ore.RotationSearch(source, target, scenes.NOISE_BOUND)
    solve = functools.partial(ore.solve, problem, engine="sdp", time_limit=TIME_LIMIT)
    return Run(
        [pose.rotation for part in parts for pose in part.poses],
        solve("tls", tolerance=1e-5),
        solve("slide", inlier_rate=inlier_rate),
        ore.list_decode(problem, inlier_rate, printed=True, tolerance=0.05, time_limit=TIME_LIMIT),
    )


def _sweep(runs: int) -> list[tuple[float, int]]:
    return [(rate, 100 * run + i) for i, rate in enumerate(OUTLIER_RATES) for run in range(runs)]


def _with_random_outliers(trial: tuple[float, int]) -> Run:
    rate, seed = trial
    return _run([scenes.rotation_search(MATCHES, rate, seed=seed)], 1 - rate)


def _with_consistent_outliers(trial: tuple[float, int]) -> Run:
    rate, seed = trial
    wrong = round(rate * MATCHES)
    true_part = scenes.rotation_search(MATCHES - wrong, 0, seed=seed)
    return _run([true_part, scenes.rotation_search(wrong, 0, seed=seed + 50)], 1 - rate)


def _with_five_rotations(seed: int) -> Run:
    return _run([scenes.rotation_search(MATCHES, 0, objects=5, seed=seed)], 0.2)


def _report_sweep(kind: str, measured: list[tuple[Any, Run]], figure: Any) -> str:
    groups = [[run for trial, run in measured if trial[0] == rate] for rate in OUTLIER_RATES]
    error_axes, gap_axes = figure.subplots(1, 2)
    rows = []

    def show(axes: Any, name: str, colour: str, values: list[list[float]], unit: str) -> None:
        means = np.mean(values, axis=1)
        axes.semilogy(OUTLIER_RATES, means, "o-", color=colour, label=name, markersize=4)
        spread = np.percentile(values, [25, 75], axis=1)
        axes.fill_between(OUTLIER_RATES, *spread, color=colour, alpha=0.15, linewidth=0)
        rows.append([f"{name} {unit}", *map(_figure, means)])

    for name, colour in (("TLS", "C0"), ("SLIDE", "C1"), ("SLIDE, raw", "C2")):
        show(error_axes, name, colour, [[run.error(name) for run in x] for x in groups], "error")
        if name != "SLIDE":
            author = AUTHOR[kind][name.removesuffix(", raw")]
            error_axes.semilogy(
                OUTLIER_RATES, author, "x:", color=colour, label=f"{name} (Carlone)"
            )
            rows.append([f"{name} error, Carlone", *(f"{value:g}" for value in author)])
    show(gap_axes, "TLS", "C0", [[run.tls.certificate.gap for run in x] for x in groups], "gap")
    show(gap_axes, "SLIDE, raw", "C2", [[run.raw.gap for run in x] for x in groups], "gap")
    for name, solver in (("TLS certified", "tls"), ("Lists proved complete", "slide")):
        proved = [sum(getattr(run, solver).certificate.certified for run in x) for x in groups]
        rows.append([name, *(f"{count}/{len(groups[0])}" for count in proved)])
    for axes, label in ((error_axes, "rotation error (degrees)"), (gap_axes, "relaxation gap")):
        axes.set(xlabel="outlier rate", ylabel=label)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    figure.suptitle(f"{kind.capitalize()} outliers: means, and the middle half of the runs")
    return table(["Outlier rate", *map(str, OUTLIER_RATES)], rows)


def _report_five_rotations(measured: list[tuple[Any, Run]], figure: Any) -> str:
    runs = [run for _, run in measured]
    rows = []
    for place, method in enumerate(("SLIDE, raw", "SLIDE"), start=1):
        axes = figure.add_subplot(1, 2, place, projection="3d")
        _draw_frames(axes, runs[0].truths, length=0.6, linewidth=4)
        _draw_frames(axes, runs[0].rotations(method), length=1.0, linewidth=0.7)
        axes.set_box_aspect((1, 1, 1), zoom=1.5)
        axes.set(title=f"{method}: {len(runs[0].rotations(method))} estimates")
        axes.set_axis_off()
        errors = [run.error(method, truth) for run in runs for truth in range(5)]
        rows.append([method, _figure(np.mean(errors)), _figure(max(errors))])
    author = np.mean(AUTHOR_FIVE_ROTATIONS), max(AUTHOR_FIVE_ROTATIONS)
    rows.append(["SLIDE, raw, Carlone (one run)", *map(_figure, author)])
    figure.suptitle("Five rotations: the true axes are thick, and the estimated ones thin")
    complete = sum(run.slide.certificate.certified for run in runs)
    return table(["Error in degrees", "Mean", "Largest"], rows) + (
        f"\n\n{complete} of {len(runs)} lists were proved complete. "
        f"The mean gap was {np.mean([run.raw.gap for run in runs]):.2f}."
    )


def _draw_frames(axes: Any, rotations: list[FloatArray], length: float, linewidth: float) -> None:
    for rotation in rotations:
        for tip, colour in zip(length * rotation.T, "rgb", strict=True):
            axes.plot(*np.column_stack([np.zeros(3), tip]), color=colour, linewidth=linewidth)
    axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))


def _figure(value: Any) -> str:
    return f"{value:.0e}" if value < 0.01 else f"{value:.2f}" if value < 10 else f"{value:.0f}"


EXPERIMENTS = (
    Experiment(
        "random-outliers", _sweep, _with_random_outliers, functools.partial(_report_sweep, "random")
    ),
    Experiment(
        "consistent-outliers",
        _sweep,
        _with_consistent_outliers,
        functools.partial(_report_sweep, "consistent"),
    ),
    Experiment("five-rotations", range, _with_five_rotations, _report_five_rotations),
)

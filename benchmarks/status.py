"""Right and wrong poses against `min_margin` on real scans, beside KISS-Matcher's own verdict.

make bench-status
"""

import argparse
import importlib.util
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

import outlier_robust_estimation as ore
from outlier_robust_estimation.core.settings import MIN_MARGIN

from .scan_pairs import DATA, Pair, scan_pairs

THRESHOLDS = np.arange(0, 61) / 10
TOLERATED_WRONG = 1 / 130
"""The default is the least threshold that gives a wrong pose on at most this share of the pairs."""


class Trial(NamedTuple):
    """One entry for each pair."""

    margin: np.ndarray
    """Negative where another rule refuses the pose."""
    right: np.ndarray

    def given(self, threshold: float, among: np.ndarray | bool = True) -> np.ndarray:
        """How many right poses, and how many wrong ones."""
        given = (self.margin >= threshold) & among
        return np.array([np.sum(given & self.right), np.sum(given & ~self.right)])

    def chosen(self, among: np.ndarray) -> float:
        allowed = TOLERATED_WRONG * among.sum()
        return next((t for t in THRESHOLDS if self.given(t, among)[1] <= allowed), np.inf)


def ours(pairs: list[Pair], min_margin: float, **options: object) -> Trial:
    rows = []
    for pair in tqdm(pairs, unit="pair", leave=False, disable=None):
        problem = ore.Registration(*pair.matches())
        result = ore.solve(problem, min_margin=min_margin, **options)
        offered = result.hypotheses[: None if result.solver == "slide" else 1]
        rows.append((result.margin if result.pose else -1, any(map(pair.is_right, offered))))
    return Trial(*map(np.array, zip(*rows, strict=True)))


def kiss_matcher(pairs: list[Pair]) -> Trial:
    """Its margin is 1 where it calls its pose valid."""
    from .peers.contenders import kiss_solution

    solutions = [kiss_solution(*pair.matches()) for pair in tqdm(pairs, leave=False, disable=None)]
    right = [pair.is_right(found) for pair, found in zip(pairs, solutions, strict=True)]
    return Trial(np.array([float(found.valid) for found in solutions]), np.array(right))


def by_place(pairs: list[Pair], trial: Trial, peer: Trial | None) -> str:
    places = np.array([pair.place for pair in pairs])
    shown, last = (4, " KISS-Matcher |") if peer else (3, "")
    lines = [
        "| Place | Pairs | Chosen elsewhere | At that | At the default | At 0 |" + last,
        "|---" * (3 + shown) + "|",
    ]
    totals = np.zeros((4, 2), dtype=int)
    for place in sorted(set(places)):
        here = places == place
        threshold = trial.chosen(~here)
        counts = [trial.given(each, here) for each in (threshold, MIN_MARGIN, 0)]
        counts.append(peer.given(1, here) if peer else np.zeros(2, dtype=int))
        totals += counts
        lines.append(f"| {place} | {here.sum()} | {threshold:g} | {_cells(counts[:shown])} |")
    whole = trial.chosen(places != "")
    return "\n".join([*lines, f"| All | {len(pairs)} | {whole:g} | {_cells(totals[:shown])} |"])


def _cells(counts: "list[np.ndarray] | np.ndarray") -> str:
    return " | ".join(f"{right} / {wrong}" for right, wrong in counts)


def plot(trial: Trial, peer: Trial | None, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), dpi=110, layout="constrained")
    axes = figure.subplots()
    counts = np.array([trial.given(threshold) for threshold in THRESHOLDS]).T
    for column, (name, colour) in enumerate((("right", "#0072b2"), ("wrong", "#d55e00"))):
        axes.plot(THRESHOLDS, counts[column], color=colour, label=f"{name} poses")
        if peer:
            label = f"KISS-Matcher, {name} and called valid"
            axes.axhline(peer.given(1)[column], color=colour, linestyle=":", label=label)
    axes.axvline(MIN_MARGIN, color="grey", linewidth=0.8, label="the default")
    axes.set(xlabel="min_margin", ylabel=f"poses given, on {len(trial.right)} pairs")
    axes.set(xlim=(0, THRESHOLDS[-1]), ylim=(0, None))
    axes.legend(loc="center right", frameon=False)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/bench"), help="for the plot")
    out = parser.parse_args().out
    if not (pairs := scan_pairs()):
        raise SystemExit(f"There are no scans under {DATA}; set ORE_DATA.")
    trial = ours(pairs, 0.0, certify=False)
    peer = kiss_matcher(pairs) if importlib.util.find_spec("kiss_matcher") else None
    print("Right / wrong poses given." + ("" if peer else " KISS-Matcher is not installed."))
    print(by_place(pairs, trial, peer))
    out.mkdir(parents=True, exist_ok=True)
    plot(trial, peer, out / "margin.png")
    print("\n| Settings | Given |\n|---|---|")
    for name, options in {
        "`tls`, certified, 0.1 s": {"time_limit": 0.1, "certify": True},
        "`tls`, 0.01 s": {"time_limit": 0.01},
        "`tls`, 0.002 s": {"time_limit": 0.002},
        "`mc`": {"solver": "mc"},
        "`lts`, `inlier_rate` 0.03": {"solver": "lts", "inlier_rate": 0.03},
        "`slide`, `inlier_rate` 0.02": {"solver": "slide", "inlier_rate": 0.02},
    }.items():
        given = ours(pairs, MIN_MARGIN, **{"certify": False} | options).given(0)
        print(f"| {name} | {_cells([given])} |", flush=True)


if __name__ == "__main__":
    main()

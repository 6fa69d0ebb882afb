"""A replay over time, as a PNG."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..stream.outcome import Level
from .drawing import colour

_LEVELS = {
    Level.OK: ("certified pose", colour(1), "."),
    Level.WARN: ("not certified, or ambiguous", colour(2), "^"),
    Level.ERROR: ("no pose, or refused", colour(6), "x"),
}


class Sample(NamedTuple):
    seconds: float
    level: Level
    gap: float
    inliers: int
    latency_ms: float


def save_timeline(path: Path, samples: Sequence[Sample]) -> None:
    from matplotlib.figure import Figure

    seconds, levels, *series = np.array(samples, dtype=float).reshape(-1, len(Sample._fields)).T
    seconds -= seconds.min() if len(seconds) else 0
    figure = Figure(figsize=(9, 6.5), dpi=110)
    figure.subplots_adjust(0.1, 0.08, 0.98, 0.93, hspace=0.12)
    panels = figure.subplots(len(series), sharex=True)
    labels = ("relaxation gap", "inliers", "latency (ms)")
    for panel, values, label in zip(panels, series, labels, strict=True):
        panel.plot(seconds, values, color=colour(0), linewidth=0.6)
        for level, (name, tint, marker) in _LEVELS.items():
            chosen = levels == level
            label_with_count = f"{name} ({np.count_nonzero(chosen)})"
            panel.plot(
                seconds[chosen],
                values[chosen],
                marker,
                color=tint,
                label=label_with_count,
                clip_on=False,
            )
        panel.set_ylabel(label)
        panel.grid(alpha=0.3)
    # A gap is often exactly zero, which a plain logarithm cannot show.
    panels[0].set_yscale("symlog", linthresh=1e-6)
    panels[0].set_ylim(0, 1)
    for panel in panels[1:]:
        panel.set_ylim(bottom=0)
    panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncol=3, frameon=False)
    panels[-1].set_xlabel("time in the recording (s)")
    figure.savefig(path, format="png")

"""A planar scan on its map, with every place that fits, as a PNG."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from ..core.pose import FloatArray
from ..core.result import Hypothesis, Result
from ..planar import Plan
from .drawing import colour

_MOST_WALL_POINTS = 200_000
_WALL_COLOUR = (0.25, 0.25, 0.25)


def save_places(path: Path, scan: Plan, target: Plan, result: Result) -> None:
    """The whole map on the left, and the best place, or else the scan alone, on the right."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 7.5), dpi=110, layout="constrained")
    figure.suptitle(textwrap.fill(f"{result.status}: {result.reason}", 140), fontsize=11)
    whole, close = figure.subplots(1, 2, gridspec_kw={"width_ratios": [3, 2]})
    walls = target.in_own_frame(slice(None, None, 1 + len(target.points) // _MOST_WALL_POINTS))
    count = len(result.hypotheses)
    whole.set_title(f"The {target.name}, with {count or 'no'} place{'s' * (count != 1)}")
    size = float(np.clip(150 / np.sqrt(len(walls) + 1), 2.0, 6.0))
    _dots(whole, walls, _WALL_COLOUR, size)
    for rank, hypothesis in reversed(list(enumerate(result.hypotheses, start=1))):
        _place(whole, scan, hypothesis, rank, 1.5 * size)
    if result.hypotheses:
        close.set_title("The pose" if result.pose else "No pose: the best place, which was refused")
        placed = _place(close, scan, result.hypotheses[0], 1, 8.0)
        low, high = placed.min(axis=0), placed.max(axis=0)
        margin = 0.1 * (high - low).max()
        inside = ((low - margin <= walls) & (walls <= high + margin)).all(axis=1)
        _dots(close, walls[inside], _WALL_COLOUR, 4.0)
    else:
        close.set_title("The scan, in its own frame")
        _dots(close, scan.in_own_frame(), colour(1), 6.0)
    for axes in (whole, close):
        axes.set(xlabel="x", ylabel="y")
        axes.set_aspect("equal", adjustable="datalim")
    figure.savefig(path, format="png")


def _place(axes: Any, scan: Plan, pose: Hypothesis, rank: int, size: float) -> FloatArray:
    """Draws the scan and an arrow at its frame's origin, and returns where they lie."""
    placed = np.vstack([scan.in_own_frame(), np.zeros(3)]) @ pose.rotation.T + pose.translation
    _dots(axes, placed[:-1], tint := colour(rank), size)
    at, ahead = pose.translation[:2], pose.rotation[:2, 0]
    axes.quiver(*at, *ahead, color=tint, scale=3.5, scale_units="inches", width=0.006, zorder=3)
    axes.annotate(rank, at, xytext=(-9, -12), textcoords="offset points", color=tint, weight="bold")
    return placed


def _dots(axes: Any, points: FloatArray, tint: Any, size: float) -> None:
    axes.plot(*points[:, :2].T, ".", color=tint, markersize=size, markeredgewidth=0)

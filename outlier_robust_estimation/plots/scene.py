"""Drawings as a PNG."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .drawing import AXIS_COLOURS, Drawing, colour

_MOST_POINTS = 5000
_MOST_IN_LEGEND = 8


def save_scenes(path: Path, drawings: Sequence[Drawing]) -> None:
    """Side by side."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4 * len(drawings), 5.8), dpi=110)
    figure.subplots_adjust(0.0, 0.02, 0.98, 0.87, wspace=0.0)
    for index, drawing in enumerate(drawings, start=1):
        _plot(figure.add_subplot(1, len(drawings), index, projection="3d"), drawing)
    figure.savefig(path, format="png")


def _plot(axes: Any, drawing: Drawing) -> None:
    axes.computed_zorder = False
    low, high = _limits(drawing)
    outliers = drawing.sample(0, _MOST_POINTS)
    outliers = outliers[((low <= outliers) & (outliers <= high)).all(axis=1)]
    label = f"{np.count_nonzero(drawing.ranks == 0)} outliers"
    axes.plot(*outliers.T, ".", color=colour(0), alpha=0.4, markersize=3, label=label)
    for rank, hypothesis in enumerate(drawing.axes, start=1):
        label = f"{drawing.titles[rank - 1]}: {hypothesis.inliers.sum()} inliers" * (
            rank <= _MOST_IN_LEGEND
        )
        inliers = drawing.sample(rank, _MOST_POINTS)
        axes.plot(*inliers.T, ".", color=colour(rank), markersize=4.5, label=label)
        origin = hypothesis.translation
        tips = origin + drawing.axis_length * hypothesis.rotation.T
        for tip, tint in zip(tips, AXIS_COLOURS, strict=True):
            axes.plot(*np.array([origin, tip]).T, color=tint, linewidth=2.2, zorder=5)
        badge = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": colour(rank)}
        beside = origin + 1.25 * (tips[2] - origin)
        axes.text(*beside, str(rank), weight="bold", ha="center", va="center", bbox=badge, zorder=6)
    axes.set(xlabel="x", ylabel="y", zlabel="z", title=drawing.caption)
    for name, axis, start, end in zip(
        "xyz", (axes.xaxis, axes.yaxis, axes.zaxis), low, high, strict=True
    ):
        axes.set(**{f"{name}lim": (start, end)})
        axis.set_pane_color((1, 1, 1, 0))
    axes.set_box_aspect(high - low)
    axes.locator_params(nbins=4)
    axes.view_init(elev=32, azim=-60)
    axes.legend(loc="upper left", frameon=False, markerscale=2.5, fontsize=9)


def _limits(drawing: Drawing) -> np.ndarray:
    """A box about the bulk of the points and every set of axes, which leaves wild points out."""
    near = np.linalg.norm(drawing.points - drawing.centre, axis=1) <= 1.5 * drawing.radius
    reach = drawing.axis_length
    corners = [entry.translation + side for entry in drawing.axes for side in (-reach, reach)]
    shown = np.vstack(
        [drawing.points[near], drawing.centre - reach, drawing.centre + reach, *corners]
    )
    return np.array([shown.min(axis=0), shown.max(axis=0)])

"""Two clouds before and after they are registered, as a PNG."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from ..core.pose import FloatArray
from ..core.result import Result
from .drawing import colour

_MOST_POINTS = 20_000
_LAYERS = 8
_SOURCE_COLOUR, _TARGET_COLOUR = colour(2), colour(1)
# In sizes of a cloud: how far away, or how large, the other is before this one becomes a dot.
_OUT_OF_SCALE = 4.0


def save_clouds(path: Path, source: FloatArray, target: FloatArray, result: Result) -> None:
    """Before on the left and after on the right, each seen along two of the target's axes."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    figure = Figure(figsize=(12, 9), dpi=110, layout="constrained")
    figure.suptitle(textwrap.fill(f"{result.status}: {result.reason}", 130), fontsize=11)
    grid = figure.subplots(2, 2, gridspec_kw={"height_ratios": [3, 2]})
    flattest, middle, widest = np.argsort(np.ptp(_box(target), axis=0), kind="stable")
    views = sorted([widest, middle]), [min(widest, middle), flattest]
    stages = _before(source, target), _after(source, target, result)
    for column, (title, moved, box) in zip(grid.T, stages, strict=True):
        column[0].set_title(title)
        for axes, view in zip(column, views, strict=True):
            if moved is None:
                axes.set_axis_off()
            else:
                _plot(axes, _within(moved, box), _within(target, box), view)
    keys = [
        Line2D([], [], marker="o", linestyle="", color=tint, label=name)
        for name, tint in (("source", _SOURCE_COLOUR), ("target", _TARGET_COLOUR))
    ]
    grid[0, 0].legend(handles=keys, loc="upper left")
    figure.savefig(path, format="png")


Stage = tuple[str, FloatArray | None, FloatArray]
"""A title, the source as it is drawn, and the lowest and highest corner of what is shown."""


def _before(source: FloatArray, target: FloatArray) -> Stage:
    title, ours, theirs = "Before", _box(source), _box(target)
    shift = theirs.mean(axis=0) - ours.mean(axis=0)
    if (distance := np.linalg.norm(shift)) > _OUT_OF_SCALE * max(_size(ours), _size(theirs)) > 0:
        title = f"Before, with the source fetched from {distance:,.0f} m away"
        source, ours = source + shift, ours + shift
    return title, source, _joined(ours, theirs)


def _after(source: FloatArray, target: FloatArray, result: Result) -> Stage:
    theirs = _box(target)
    if not result.hypotheses:
        return "No pose", None, theirs
    title = "After" if result.pose else "No pose: this is the best candidate, which was refused"
    best = result.hypotheses[0]
    moved = source @ best.rotation.T + best.translation
    smaller, larger = sorted([_box(moved), theirs], key=_size)
    if _size(larger) > _OUT_OF_SCALE * _size(smaller):
        return f"{title}, close up", moved, smaller
    return title, moved, _joined(smaller, larger)


def _box(points: FloatArray) -> FloatArray:
    """About the bulk, which leaves wild points out."""
    if not len(points):
        return np.zeros((2, 3))
    low, high = np.percentile(points, [1, 99], axis=0)
    margin = 0.1 * (high - low).max()
    return np.array([low - margin, high + margin])


def _size(box: FloatArray) -> float:
    return float(np.ptp(box, axis=0).max())


def _joined(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.array([np.minimum(first[0], second[0]), np.maximum(first[1], second[1])])


def _within(points: FloatArray, box: FloatArray) -> FloatArray:
    inside = points[((box[0] <= points) & (points <= box[1])).all(axis=1)]
    return np.random.default_rng(0).choice(inside, min(len(inside), _MOST_POINTS), replace=False)


def _plot(axes: Any, source: FloatArray, target: FloatArray, view: list[int]) -> None:
    size = np.clip(200 / np.sqrt(1 + len(source) + len(target)), 1.0, 4.0)
    # In turns, so that neither cloud hides the other.
    for layer in range(_LAYERS):
        for points, tint in ((target, _TARGET_COLOUR), (source, _SOURCE_COLOUR)):
            part = points[layer::_LAYERS, view]
            axes.plot(*part.T, ".", color=tint, markersize=2 * size, markeredgewidth=0)
    axes.set(xlabel="xyz"[view[0]], ylabel="xyz"[view[1]])
    axes.set_aspect("equal", adjustable="datalim")

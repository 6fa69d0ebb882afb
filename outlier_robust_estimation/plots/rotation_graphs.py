"""A rotation graph after its solve. It has no positions, so each pose is drawn where it faces."""

import textwrap
from pathlib import Path

import numpy as np

from ..core.pose import FloatArray
from ..graphs import GraphResult, RotationGraph
from .drawing import OUTLIER_COLOUR, colour

_MOST_LINES, _MOST_LABELS = 1000, 40


def save_rotation_graph(path: Path, graph: RotationGraph, result: GraphResult) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    places, labels = _facings(result.poses)
    lines = places[np.searchsorted(graph.ids, graph.edges[result.accepted])]
    figure = Figure(figsize=(12, 7), dpi=100, layout="constrained")
    panel, some = figure.subplots(), list(lines[:: 1 + len(lines) // _MOST_LINES])
    label = f"accepted edges ({len(lines)} of {len(graph)})"
    panel.add_collection(LineCollection(some, colors=[OUTLIER_COLOUR], lw=0.2, label=label))
    doubted = result.in_doubt
    panel.plot(*places[~doubted].T, ".", color=colour(1), label=f"poses ({(~doubted).sum()})")
    panel.plot(*places[doubted].T, "o", color=colour(6), label=f"poses in doubt ({doubted.sum()})")
    for row in np.flatnonzero(doubted)[:_MOST_LABELS]:
        panel.annotate(str(result.ids[row]), tuple(places[row]), (4, 4), textcoords="offset points")
    panel.set(title=str(result.status), xlabel=labels[0], ylabel=labels[1])
    panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncol=3, frameon=False)
    figure.suptitle(textwrap.fill(result.reason, 150), fontsize=9)
    figure.savefig(path, format="png")


def _facings(rotations: FloatArray) -> tuple[FloatArray, tuple[str, str]]:
    """In space, of a camera's z, as the first camera sees it."""
    if rotations.shape[1] == 2:
        return rotations[:, :, 0], ("cosine of the heading", "sine of the heading")
    x, y, z = rotations[:, :, 2].T
    angles = np.degrees(np.c_[np.arctan2(x, z), np.arctan2(-y, np.hypot(x, z))])
    return angles, ("degrees to the right", "degrees upwards")

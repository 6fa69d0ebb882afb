"""A pose graph before and after its solve, seen along its thinnest direction."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from ..core.pose import FloatArray
from ..graphs import GraphResult, PoseGraph, RotationGraph
from ..graphs.algebra.residuals import dead_reckoned
from .drawing import OUTLIER_COLOUR, colour
from .rotation_graphs import save_rotation_graph

# More lines of one kind hide the map, so they are thinned.
_MOST_LINES = 400
_FLAT = 0.5


def save_graph(path: Path, graph: PoseGraph | RotationGraph, result: GraphResult) -> None:
    if isinstance(graph, RotationGraph):
        save_rotation_graph(path, graph, result)
    else:
        _save_pose_graph(path, graph, result)


def _save_pose_graph(path: Path, graph: PoseGraph, result: GraphResult) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    ends, closures = np.searchsorted(graph.ids, graph.edges), ~graph.trusted
    after = np.pad(result.poses[:, :-1, -1], ((0, 0), (0, 4 - result.poses.shape[1])))
    view, labels = _view(after)
    rejected = ~result.accepted & ~result.proved_wrong
    trusted = "trusted", graph.trusted, (0.15, 0.15, 0.15), 1.0, "solid"
    kinds = (
        [("closures", closures, OUTLIER_COLOUR, 0.4, "solid"), trusted],
        [
            ("proved wrong", result.proved_wrong, colour(6), 0.4, "solid"),
            ("rejected, not proved", rejected, colour(4), 0.6, "dashed"),
            trusted,
            ("accepted", result.accepted & closures, colour(5), 1.5, "solid"),
        ],
    )
    figure = Figure(figsize=(12, 7), dpi=100, layout="constrained")
    titles = "Before: dead-reckoned", f"After: {result.status}"
    panels = zip(figure.subplots(1, 2), (_reckoned(graph), after), kinds, titles, strict=True)
    for panel, positions, drawn, title in panels:
        places = positions @ view.T
        for name, chosen, tint, width, style in drawn:
            lines = places[ends[chosen]]
            every = 1 if name in ("trusted", "accepted") else 1 + len(lines) // _MOST_LINES
            label = f"{name} ({len(lines)}{f', one in {every} drawn' * (every > 1)})"
            some = list(lines[::every])
            panel.add_collection(
                LineCollection(some, colors=[tint], lw=width, ls=style, label=label)
            )
        # An accepted closure joins two poses at one place, and so may have no length.
        if positions is after:
            dots = places[ends[result.accepted & closures, 1]].T
            panel.plot(*dots, ".", color=colour(5), markersize=3 if dots.size > 200 else 9)
            _mark_poses(panel, places, result)
            _mark_positions(panel, graph, result, view)
        panel.autoscale_view()
        panel.set(title=title, xlabel=labels[0], ylabel=labels[1])
        panel.set_aspect("equal", "datalim")
        panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncol=2, frameon=False)
    figure.suptitle(textwrap.fill(result.reason, 150), fontsize=9)
    figure.savefig(path, format="png")


def _mark_poses(panel: Any, places: FloatArray, result: GraphResult) -> None:
    if count := np.count_nonzero(result.in_doubt):
        size = 12 if count < _MOST_LINES else 6
        label = f"poses in doubt ({count})"
        panel.plot(*places[result.in_doubt].T, "o", color=colour(7), ms=size, zorder=0, label=label)


def _mark_positions(panel: Any, graph: PoseGraph, result: GraphResult, view: FloatArray) -> None:
    """A wrong position may lie anywhere on Earth, so the pose that it is of is marked."""
    if not graph.positions:
        return
    poses = result.poses[np.searchsorted(graph.ids, graph.positions.ids), :-1, -1]
    places = np.pad(poses, ((0, 0), (0, 3 - poses.shape[1]))) @ view.T
    kinds = (
        ("accepted", result.accepted_positions, "+", 3),
        ("rejected", ~result.accepted_positions, "x", 6),
    )
    for name, chosen, marker, tint in kinds:
        label = f"with its position {name} ({chosen.sum()})"
        panel.plot(*places[chosen].T, marker, color=colour(tint), zorder=0.5, label=label)


def _reckoned(graph: PoseGraph) -> FloatArray:
    """Along the trusted edges, and along others only between the parts that those leave."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    network, edges = graph.network, graph.network.edges
    order = np.lexsort((np.abs(edges.tail - edges.head), ~network.trusted))
    pairs = np.sort([edges.tail[order], edges.head[order]], axis=0).astype(np.int32)
    first = np.unique(pairs, axis=1, return_index=True)[1]
    ranks = coo_array((first + 1.0, tuple(pairs[:, first])), (network.count, network.count))
    forest = order[minimum_spanning_tree(ranks).data.astype(np.int64) - 1]
    return dead_reckoned(edges.only(forest), network.count).position


def _view(positions: FloatArray) -> tuple[FloatArray, tuple[str, str]]:
    """From above, unless another axis is far thinner, as a camera's y is."""
    spreads = positions.std(axis=0)
    hidden = int(spreads.argmin()) if spreads.min() < _FLAT * spreads[2] else 2
    first, second = (axis for axis in range(3) if axis != hidden)
    return np.eye(3)[[first, second]], ("xyz"[first], "xyz"[second])

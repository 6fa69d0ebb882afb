"""The lines of a solved graph's file."""

from collections.abc import Iterator

import numpy as np

from ...core.pose import Mask
from ...graphs.graph import PoseGraph
from ...graphs.result import GraphResult
from .file_graph import Dialect
from .matrices import QUATERNION_TO_VECTOR, TORO_ORDER, numbers_of, triangles_of
from .records import TORO_VERTICES

_VERTEX = {2: "VERTEX_SE2", 3: "VERTEX_SE3:QUAT"}
_EDGE = {2: "EDGE_SE2", 3: "EDGE_SE3:QUAT"}


def solved_lines(graph: PoseGraph, result: GraphResult, dialect: Dialect) -> Iterator[str]:
    toro = dialect.toro_tag
    vertex = TORO_VERTICES[toro] if toro else _VERTEX[graph.network.dimension]
    poses = numbers_of(result.poses, euler=bool(toro))
    for name, pose in zip(result.ids.tolist(), poses, strict=True):
        yield _line(vertex, name, *pose.tolist())
    # All else follows the edges, since GTSAM reads no planar edge after a comment or a FIX.
    yield from _edge_lines(graph, dialect, result.accepted)
    for offset in sorted({prior.offset for prior in dialect.priors if prior.offset is not None}):
        yield f"PARAMS_SE3OFFSET {offset} 0 0 0 0 0 0 1"
    yield from _position_lines(graph, dialect, result.accepted_positions)
    if dialect.anchor is not None:
        yield f"FIX {dialect.anchor}"
    for line in _edge_lines(graph, dialect, ~result.accepted):
        yield f"# rejected {line}"
    for line in _position_lines(graph, dialect, ~result.accepted_positions):
        yield f"# rejected {line}"
    yield f"# {result.status}: {result.reason}"


def _edge_lines(graph: PoseGraph, dialect: Dialect, chosen: Mask) -> Iterator[str]:
    dimension, toro = graph.network.dimension, dialect.toro_tag
    information = graph.information
    if dialect.of_quaternions and dimension == 3 and not toro:
        information = information / QUATERNION_TO_VECTOR
    triangles = triangles_of(information)
    if toro and dialect.has_toro_order:
        triangles = triangles[:, TORO_ORDER]
    numbers = np.hstack([numbers_of(graph.measurements, euler=bool(toro)), triangles])
    # More tools read plain edges, so only what would pass for odometry gets a switch.
    has_switch = np.zeros(len(graph), dtype=bool)
    if dialect.marked_closures is not None:
        has_switch = dialect.marked_closures & graph.consecutive()
    switches = np.cumsum(has_switch)
    for row in np.flatnonzero(chosen).tolist():
        ends, edge = graph.edges[row].tolist(), numbers[row].tolist()
        if has_switch[row]:
            switch = int(graph.ids[-1]) + int(switches[row])
            yield f"VERTEX_SWITCH {switch} 1"
            yield f"EDGE_SWITCH_PRIOR {switch} 1 1"
            yield _line(f"EDGE_SE{dimension}_SWITCHABLE", *ends, switch, *edge)
        else:
            yield _line(toro or _EDGE[dimension], *ends, *edge)


def _position_lines(graph: PoseGraph, dialect: Dialect, chosen: Mask) -> Iterator[str]:
    if graph.positions is None:
        return
    for row in np.flatnonzero(chosen).tolist():
        if dialect.priors:
            prior = dialect.priors[row]
            offset = [] if prior.offset is None else [prior.offset]
            yield _line(prior.tag, prior.pose, *offset, *prior.numbers)
            continue
        name, point, information = (field[row] for field in graph.positions)
        if len(point) == 2:
            tag, size = "EDGE_PRIOR_SE2_XY", 2
        elif information[2].any():
            tag, size = "EDGE_SE3_PRIORXYZ", 3
        else:
            tag, size = "EDGE_SE3_PRIORXY", 2
        triangle = information[np.triu_indices(size)]
        yield _line(tag, name, *point[:size].tolist(), *triangle.tolist())


def _line(*words: object) -> str:
    return " ".join(map(str, words))

"""The graph that a file's content makes, with notes on whatever is not used."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.pose import FloatArray, Mask
from ...graphs.arguments import BadEdgeError, BadPositionError
from ...graphs.graph import Graph, PoseGraph
from .content import Content
from .edges import FileEdges, in_file_order
from .priors import Prior, positions_of
from .records import EULER, LANDMARKS, PASSED_OVER, QUATERNION, TORO_VERTICES


class Dialect(NamedTuple):
    """What it takes to write a graph as its file had it."""

    of_quaternions: bool = False
    toro_tag: str | None = None
    """That of all the edges, if it is one of TORO's."""
    has_toro_order: bool = False
    marked_closures: Mask | None = None
    anchor: int | None = None
    priors: tuple[Prior, ...] = ()
    """One for each position."""


class FileGraph(PoseGraph):
    dialect = Dialect()


def graph_of(
    content: Content,
    trusted: ArrayLike | None,
    of_quaternions: bool,
    noise: tuple[float, float] | None,
) -> FileGraph:
    if not content.edges:
        others = "".join(f", only {listed}" for listed in _passed_over(content).values())
        raise ValueError(f"there is no EDGE_SE2, EDGE_SE3:QUAT or other edge between poses{others}")
    _check_edge_offsets(content)
    unstated = None if noise is None else _information(noise, content.dimension)
    parts = [(lines, lines.edges(of_quaternions, unstated)) for lines in content.edges.values()]
    edges = in_file_order([part for _, part in parts])
    levers = {name for name, pose in content.offsets.items() if any(pose[: content.dimension])}
    found = positions_of(content.priors, content.joined, levers)
    positions = [prior.pose for prior in found.priors], found.points, found.information
    anchor = _anchor(edges, content.fixed)
    if trusted is None and (anchor is not None or edges.is_closure.any()):
        trusted = _odometry(edges, anchor)
    try:
        graph = FileGraph(edges.ends, edges.motions, edges.information, trusted, positions)
    except BadEdgeError as error:
        fault = error.fault + _advice(edges.information[error.edge])
        raise ValueError(f"line {edges.lines[error.edge]}: the edge {fault}") from None
    except BadPositionError as error:
        line = found.priors[error.position].line
        raise ValueError(f"line {line}: the position {error.fault}") from None

    first = parts[0][0]
    graph.dialect = Dialect(
        of_quaternions,
        first.tag if len(parts) == 1 and first.tag in TORO_VERTICES else None,
        first.has_toro_order,
        edges.is_closure,
        anchor,
        tuple(found.priors),
    )
    graph.may_be_quaternion = not of_quaternions and any(
        lines.layout == QUATERNION and part.is_stated.any() for lines, part in parts
    )
    notes = [*_vertex_notes(content, graph), *_edge_notes(content, graph), *found.notes]
    if noise is not None and edges.is_stated.all():
        notes.append("The given noise is not used, since every edge states its information.")
    graph.notes = tuple(notes)
    return graph


def _information(noise: tuple[float, float], dimension: int) -> FloatArray:
    deviations = np.repeat(noise, (2, 1) if dimension == 2 else (3, 3))
    return np.diag(deviations**-2.0)


def _advice(information: FloatArray) -> str:
    if np.diag(information).all():
        return ""
    return (
        ". It has a zero on the diagonal, and an edge must measure every axis. Check that the "
        "upper triangle runs row by row, or remove such lines. A measured position is written "
        "as EDGE_PRIOR_SE2_XY or EDGE_SE3_PRIORXYZ"
    )


def _check_edge_offsets(content: Content) -> None:
    for name, line in content.offset_users.items():
        if name not in content.offsets:
            raise ValueError(
                f"line {line}: the edge refers to the sensor offset {name}, which is missing: "
                "add its PARAMS_SE2OFFSET or PARAMS_SE3OFFSET line"
            )
        # A quaternion's w, the seventh number, is not zero in the identity.
        if any(content.offsets[name][:6]):
            raise ValueError(
                f"line {line}: the edge is between sensors, and the offset {name} is not the "
                "identity: write the motion between the two poses as EDGE_SE2 or EDGE_SE3:QUAT"
            )


def _anchor(edges: FileEdges, fixed: set[int]) -> int | None:
    """hdl_graph_slam holds its first pose by a fixed twin, whose id comes before the second's."""
    if not fixed or len(edges.ends) < 2:
        return None
    is_identity = (edges.motions == np.eye(edges.motions.shape[1])).all(axis=(1, 2))
    ids = np.unique(edges.ends)
    for tail, head in edges.ends[is_identity & (edges.ends[:, 1] == ids[0])].tolist():
        is_between = head < tail < int(ids[-1])
        if tail in fixed and is_between and np.count_nonzero(edges.ends == np.uint64(tail)) == 1:
            return int(tail)
    return None


def _odometry(edges: FileEdges, anchor: int | None) -> Mask:
    """The path steps over an anchor's id."""
    odometry = np.ones(len(edges.ends), dtype=bool)
    on_path = odometry.copy() if anchor is None else edges.ends[:, 0] != np.uint64(anchor)
    odometry[on_path] = Graph(edges.ends[on_path]).consecutive()
    return odometry & ~edges.is_closure


def _vertex_notes(content: Content, graph: PoseGraph) -> Iterator[str]:
    if lone := content.vertices - content.joined:
        yield f"Vertices with no edge get no pose: {len(lone)} of them, from id {min(lone)}."
    frame = "the lowest id" if graph.positions is None else "the positions"
    if len(content.fixed) == 1:
        yield f"FIX {min(content.fixed)} is not used: the poses are in the frame of {frame}."
    elif content.fixed:
        yield (
            f"FIX is not used, for any of its {len(content.fixed)} vertices: they move as the "
            f"edges say, and the poses are in the frame of {frame}."
        )


def _edge_notes(content: Content, graph: FileGraph) -> Iterator[str]:
    passed_over = _passed_over(content)
    for listed in passed_over.values():
        yield f"Passed over are {listed}."
    if LANDMARKS in passed_over and len(graph) < len(graph.ids) and graph.positions is None:
        yield "Without the landmarks no loop is closed, so nothing corrects the odometry."
    for lines in content.edges.values():
        yield from lines.notes
        if graph.dialect.of_quaternions and lines.layout == EULER:
            yield f"{lines.tag} has information on angles, so it is not read as a quaternion's."
    if "EDGE_SE3" in content.edges:
        yield (
            "EDGE_SE3 is RTAB-Map's sighting of a landmark: each is read as a closure, and the "
            "landmarks are among the poses."
        )
    if content.split_mixtures:
        yield (
            f"Max-mixtures that offer different motions give a closure for each: "
            f"{content.split_mixtures} of them."
        )


def _passed_over(content: Content) -> dict[str, str]:
    """For each kind of record, its name with the count of each tag."""
    counts: dict[str, list[str]] = {}
    for tag, count in content.passed_over.items():
        counts.setdefault(PASSED_OVER[tag], []).append(f"{count} {tag}")
    return {kind: f"{kind} ({', '.join(tags)})" for kind, tags in counts.items()}

"""Pose graphs in the text formats of g2o and TORO, plain or gzipped."""

import gzip
import os
import zlib
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...graphs.arguments import MAX_EDGES, MAX_POSES, too_large
from ...graphs.graph import PoseGraph
from ...graphs.result import GraphResult
from ...problems.arguments import real_array
from .content import Content
from .file_graph import Dialect, FileGraph, graph_of
from .lines import lines_of
from .matrices import motions_of, numbers_of
from .output import solved_lines

__all__ = ["ROTATION_INFORMATION", "motions_of", "numbers_of", "read_g2o", "write_g2o"]

ROTATION_INFORMATION = ("vector", "quaternion")
# Beyond these, the information is more than a graph takes, or less.
_LEAST_NOISE, _MOST_NOISE = 1e-20, 1e20


def read_g2o(
    path: str | os.PathLike[str],
    trusted: ArrayLike | None = None,
    *,
    rotation_information: Literal["vector", "quaternion"] = "vector",
    noise: ArrayLike | None = None,
) -> PoseGraph:
    """The edges keep the file's order. Its vertices are a first guess, which is not needed.

    Priors become the graph's positions, and its `notes` name whatever is passed over.

    Args:
        trusted: as for `PoseGraph`. By default no edge is trusted that the file marks as a closure.
        rotation_information: what the information beside a quaternion is of: the rotation's
            `vector`, as GTSAM means it, or the vector part of the `quaternion`, as g2o does.
        noise: the standard deviations, in metres and radians, of edges that state no information.

    Raises:
        ValueError: with the line and the cause, for anything that could not be used as it is meant.
    """
    if rotation_information not in ROTATION_INFORMATION:
        raise ValueError(
            f"rotation_information must be 'vector' or 'quaternion', not {rotation_information!r}"
        )
    deviations = None if noise is None else _checked_noise(noise)
    try:
        content = _content(Path(path))
        return graph_of(content, trusted, rotation_information == "quaternion", deviations)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"{path}: the gzip file is cut short or damaged ({error})") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def write_g2o(path: str | os.PathLike[str], graph: PoseGraph, result: GraphResult) -> None:
    """The poses, and the accepted edges and positions. The others follow `# rejected` in comments.

    A graph from a file keeps that file's `rotation_information`. One from TORO's format keeps
    that too, unless the name ends in `.g2o` or `.g2o.gz`.
    """
    if not isinstance(graph, PoseGraph):
        raise ValueError(f"g2o holds a PoseGraph, not a {type(graph).__name__}")
    counts = len(graph), 0 if graph.positions is None else len(graph.positions.ids)
    has_counts = (len(result.accepted), len(result.accepted_positions)) == counts
    if not (has_counts and np.array_equal(result.ids, graph.ids)):
        raise ValueError("the result is not that of this graph")
    name = str(path).lower()
    dialect = graph.dialect if isinstance(graph, FileGraph) else Dialect()
    if name.endswith((".g2o", ".g2o.gz")):
        dialect = dialect._replace(toro_tag=None)
    with (gzip.open if name.endswith(".gz") else open)(path, "wt", encoding="utf-8") as file:
        for line in solved_lines(graph, result, dialect):
            print(line, file=file)


def _checked_noise(noise: ArrayLike) -> tuple[float, float]:
    values = real_array("noise", noise)
    if values.shape != (2,) or not ((values > _LEAST_NOISE) & (values < _MOST_NOISE)).all():
        raise ValueError(
            f"noise must be two positive standard deviations, in metres and radians, not {values}"
        )
    return float(values[0]), float(values[1])


def _content(path: Path) -> Content:
    content = Content()
    for number, words in lines_of(path):
        try:
            content.add(number, words)
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
        poses = max(len(content.joined), len(content.vertices))
        if poses > MAX_POSES or content.edge_count > MAX_EDGES:
            raise ValueError(f"line {number}: {too_large('too many poses or edges by now')}")
    return content

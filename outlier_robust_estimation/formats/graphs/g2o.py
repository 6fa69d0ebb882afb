"""Pose graphs in g2o's text format, plain or gzipped."""

import array
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.pose import FloatArray
from ...graphs.graph import MAX_EDGES, MAX_POSES, BadEdgeError, PoseGraph, too_large
from ...graphs.result import GraphResult
from ..text import COMMENT, MAX_LINE_LENGTH, marked_encoding, unmarked_utf16


class _Kind(NamedTuple):
    vertex: str
    edge: str
    dimension: int
    numbers: int
    """Of a pose: x y angle, or x y z and a quaternion's x y z w."""
    freedoms: int


_KINDS = (
    _Kind("VERTEX_SE2", "EDGE_SE2", 2, 3, 3),
    _Kind("VERTEX_SE3:QUAT", "EDGE_SE3:QUAT", 3, 7, 6),
)
_KIND_OF = {tag: kind for kind in _KINDS for tag in kind[:2]}
_QUATERNION_SLACK = 0.02
_MAX_LINES = 4 * MAX_EDGES


def read_g2o(path: str | os.PathLike[str], trusted: ArrayLike | None = None) -> PoseGraph:
    """The edges keep the file's order. Its vertices are a first guess, which is not needed.

    `trusted` is as for `PoseGraph`.

    Raises:
        ValueError: with the line and the cause, for anything that could not be used as it is meant.
    """
    content = _Content()
    try:
        for number, words in _lines(Path(path)):
            try:
                content.add(number, words)
            except ValueError as error:
                raise ValueError(f"line {number}: {error}") from None
        return content.graph(trusted)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"{path}: the gzip file is cut short or damaged ({error})") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def write_g2o(path: str | os.PathLike[str], graph: PoseGraph, result: GraphResult) -> None:
    """The poses and the accepted edges. Each rejected edge follows `# rejected` in a comment."""
    if not isinstance(graph, PoseGraph):
        raise ValueError(f"g2o holds a PoseGraph, not a {type(graph).__name__}")
    if len(result.accepted) != len(graph) or not np.array_equal(result.ids, graph.ids):
        raise ValueError("the result is not that of this graph")
    kind = _KINDS[graph.network.dimension - 2]
    rows, columns = np.triu_indices(kind.freedoms)
    numbers = np.hstack([numbers_of(graph.measurements), graph.information[:, rows, columns]])
    with (gzip.open if str(path).lower().endswith(".gz") else open)(path, "wt") as file:
        for name, pose in zip(result.ids.tolist(), numbers_of(result.poses), strict=True):
            print(kind.vertex, name, *pose.tolist(), file=file)
        # The comments come last, since GTSAM reads no planar edge after one.
        for mark, chosen in (("", result.accepted), ("# rejected ", ~result.accepted)):
            for ends, edge in zip(graph.edges[chosen].tolist(), numbers[chosen], strict=True):
                print(mark + kind.edge, *ends, *edge.tolist(), file=file)
        print(f"# {result.status}: {result.reason}", file=file)


def numbers_of(motions: FloatArray) -> FloatArray:
    """As g2o writes poses."""
    from scipy.spatial.transform import Rotation

    if motions.shape[1] == 3:
        return np.c_[motions[:, :2, 2], np.arctan2(motions[:, 1, 0], motions[:, 0, 0])]
    return np.c_[motions[:, :3, 3], Rotation.from_matrix(motions[:, :3, :3]).as_quat()]


def motions_of(numbers: FloatArray) -> FloatArray:
    from scipy.spatial.transform import Rotation

    size = 2 if numbers.shape[1] == 3 else 3
    motions = np.tile(np.eye(size + 1), (len(numbers), 1, 1))
    motions[:, :size, size] = numbers[:, :size]
    if size == 2:
        cosine, sine = np.cos(numbers[:, 2]), np.sin(numbers[:, 2])
        motions[:, :2, :2] = np.array([[cosine, -sine], [sine, cosine]]).transpose(2, 0, 1)
    else:
        motions[:, :3, :3] = Rotation.from_quat(numbers[:, 3:]).as_matrix()
    return motions


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Those that hold more than a comment."""
    with path.expanduser().open("rb") as file:
        stream: IO[bytes] = file
        if file.peek(2)[:2] == b"\x1f\x8b":
            stream = io.BufferedReader(gzip.GzipFile(fileobj=file))
        head = stream.peek(512)[:512]  # type: ignore[attr-defined]
        encoding = marked_encoding(head) or (unmarked_utf16(head) if b"\0" in head else "utf-8")
        text = io.TextIOWrapper(stream, encoding, errors="replace")
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_LENGTH), ""), start=1):
            if len(line) == MAX_LINE_LENGTH or number > _MAX_LINES:
                raise ValueError(f"line {number} is too long, or one too many: is this a g2o file?")
            if not line.isascii():
                line = line.replace("\N{BOM}", "").replace("\N{MINUS SIGN}", "-")
            words = line.partition("#")[0].rstrip("\x1a").split()
            if words and not COMMENT.match(words[0]):
                yield number, words


class _Content:
    def __init__(self) -> None:
        self._kind: _Kind | None = None
        self._ends, self._numbers, self._lines = (
            array.array("Q"),
            array.array("d"),
            array.array("q"),
        )
        self._joined: set[int] = set()
        self._vertices: set[int] = set()
        self._fixed: set[int] = set()

    def add(self, line: int, words: list[str]) -> None:
        tag = words[0].upper()
        if tag == "FIX":
            self._fixed.update(map(_id, words[1:]))
            if len(self._fixed) > 1:
                raise ValueError(
                    "FIX holds a second pose, which no proof here allows for: give an edge "
                    "between the two instead"
                )
            return
        if not (kind := _KIND_OF.get(tag)):
            raise ValueError(_unknown(words[0]))
        if kind is not (self._kind or kind):
            raise ValueError(f"{tag} is in {kind.dimension}-D, and the lines before it are not")
        self._kind = kind
        if tag == kind.vertex:
            _count(words, 1, kind.numbers)
            self._vertices.add(_id(words[1]))
            _numbers(words[2:])
        else:
            if len(words) == 3 + kind.numbers:
                raise ValueError(
                    f"{tag} has no information matrix, and without its noise no edge can be "
                    "judged: append the matrix's upper triangle"
                )
            _count(words, 2, kind.numbers + kind.freedoms * (kind.freedoms + 1) // 2)
            ends = _id(words[1]), _id(words[2])
            self._ends.extend(ends)
            self._joined.update(ends)
            self._numbers.extend(_numbers(words[3:]))
            self._lines.append(line)
        if max(len(self._joined), len(self._vertices)) > MAX_POSES or len(self._lines) > MAX_EDGES:
            raise ValueError(too_large("too many poses or edges by now"))

    def graph(self, trusted: ArrayLike | None) -> PoseGraph:
        if not (self._lines and (kind := self._kind)):
            raise ValueError(f"there is no {' or '.join(kind.edge for kind in _KINDS)} line")
        numbers = np.array(self._numbers).reshape(len(self._lines), -1)
        information = np.empty((len(numbers), kind.freedoms, kind.freedoms))
        rows, columns = np.triu_indices(kind.freedoms)
        information[:, rows, columns] = information[:, columns, rows] = numbers[:, kind.numbers :]
        try:
            _check_poses(numbers[:, : kind.numbers])
            motions = motions_of(numbers[:, : kind.numbers])
            graph = PoseGraph(np.array(self._ends).reshape(-1, 2), motions, information, trusted)
        except BadEdgeError as error:
            raise ValueError(f"line {self._lines[error.edge]}: the edge {error.fault}") from None
        graph.notes = tuple(self._notes())
        return graph

    def _notes(self) -> Iterator[str]:
        if lone := self._vertices - self._joined:
            yield f"Vertices with no edge get no pose: {len(lone)} of them, from id {min(lone)}."
        for fixed in self._fixed:
            yield f"FIX {fixed} is not used: the poses are in the frame of the lowest id."


def _check_poses(numbers: FloatArray) -> None:
    if (faulty := ~np.isfinite(numbers).all(axis=1)).any():
        raise BadEdgeError(int(faulty.argmax()), "has NaN or inf in its measurement")
    lengths = np.hypot.reduce(numbers[:, 3:], axis=1) if numbers.shape[1] > 3 else np.ones(1)
    if (faulty := np.abs(lengths - 1) > _QUATERNION_SLACK).any():
        first = int(faulty.argmax())
        raise BadEdgeError(first, f"has a quaternion of length {lengths[first]:.3g}, not 1")


def _count(words: list[str], ids: int, numbers: int) -> None:
    if len(words) != 1 + ids + numbers:
        raise ValueError(f"{words[0]} takes {ids + numbers} numbers, and has {len(words) - 1}")


def _id(word: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 30 and int(word) < 2**64):
        raise ValueError(f"an id must be a whole number from 0 to 2⁶⁴ − 1, not {word[:30]!r}")
    return int(word)


def _numbers(words: list[str]) -> list[float]:
    try:
        return list(map(float, words))
    except ValueError:
        pass
    pointed, numbers = any("." in word for word in words), []
    for word in words:
        if pointed and "," in word:
            raise ValueError(f"{word[:30]!r} has a comma, among numbers with decimal points")
        try:
            numbers.append(float(word.replace(",", ".")))
        except ValueError:
            raise ValueError(f"{word[:30]!r} is not a number") from None
    return numbers


def _unknown(tag: str) -> str:
    name, known = tag.upper(), ", ".join(_KIND_OF)
    if "PRIOR" in name:
        return (
            f"{tag} is a prior: make it an edge from a pose that stands for the world, or remove it"
        )
    if any(part in name for part in ("XY", "LANDMARK", "POINT", "BEARING")):
        return f"{tag} is of a landmark, and only poses are solved for: remove such lines"
    return f"{tag[:30]!r} is none of {known} and FIX; a comment starts with #"

"""The vertices and the faces of a PLY file. Its other elements are only checked to be whole."""

import io
import mmap
import struct
import sys
from itertools import accumulate, groupby, islice
from typing import BinaryIO, NamedTuple

import numpy as np

from ...core.pose import IndexArray
from .cloud import Cloud, checked_triangles
from .point_rows import (
    AXES,
    TextLayout,
    axes_among,
    binary_points,
    check_complete,
    check_points,
    filled_lines,
    header_lines,
    text_points,
    whole_number,
)

_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
# These letters mean the same to struct and to numpy.
_LETTERS = {
    name: letter
    for letter, names in {
        "b": "char int8",
        "B": "uchar uint8",
        "h": "short int16",
        "H": "ushort uint16",
        "i": "int int32",
        "I": "uint uint32",
        "q": "int64",
        "Q": "uint64",
        "e": "half float16",
        "f": "float float32",
        "d": "double float64",
    }.items()
    for name in names.split()
}


class _Property(NamedTuple):
    name: str
    kind: str
    length_kind: str = ""
    """Only a list has one."""


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


def read_ply(stream: BinaryIO) -> Cloud:
    order, elements = _header(stream)
    vertex = next((each for each in elements if each.name.lower() in ("vertex", "vertices")), None)
    if vertex is None:
        raise ValueError("it has no vertex element")
    check_points(vertex.rows)
    axes = axes_among([each.name for each in vertex.properties])
    if any(each.length_kind for each in vertex.properties[: max(axes) + 1]):
        raise ValueError("its vertices have a list before x, y and z; save them without it")
    # An element with no properties takes no room.
    elements = [each for each in elements if each.properties]
    return (_from_bytes if order else _from_text)(stream, elements, vertex, axes)


def ply_header(count: int, size: int) -> str:
    """For rows of x, y and z, each of `size` bytes."""
    fields = "".join(f"property {'float' if size == 4 else 'double'} {axis}\n" for axis in AXES)
    return f"ply\nformat binary_little_endian 1.0\nelement vertex {count}\n{fields}end_header\n"


def _header(stream: BinaryIO) -> tuple[str, list[_Element]]:
    order, elements = None, []
    for words in header_lines(stream):
        match words:
            case ["end_header"]:
                break
            case ["format", name, *_] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, rows]:
                elements.append(_Element(name, whole_number(rows, f"element {name}"), []))
            case ["property", kind, name] if elements and kind in _LETTERS:
                elements[-1].properties.append(_Property(name, f"{order}{_LETTERS[kind]}"))
            case ["property", "list", length, kind, name] if (
                elements and kind in _LETTERS and _LETTERS.get(length, "f") not in "efd"
            ):
                kinds = (f"{order}{_LETTERS[each]}" for each in (kind, length))
                elements[-1].properties.append(_Property(name, *kinds))
            case ["format" | "element" | "property", *_]:
                raise ValueError(f"the header's line {' '.join(words)[:80]!r} is not understood")
        if order is None and elements:
            break
    if order is None:
        raise ValueError("the header does not start with its format")
    return order, elements


def _from_text(
    stream: BinaryIO, elements: list[_Element], vertex: _Element, axes: list[int]
) -> Cloud:
    polygons: list[IndexArray] = []
    with io.TextIOWrapper(stream, "latin-1") as text:
        lines = filled_lines(text)
        for element in elements:
            rows = islice(lines, min(element.rows, sys.maxsize))
            if element is vertex:
                points = text_points(rows, TextLayout(axes, len(vertex.properties)))
                check_complete(len(points), element.rows)
            elif (corners := _corners_of(element)) is not None:
                listed = [_listed(row.split(), element, corners) for row in rows]
                check_complete(len(listed), element.rows, f"{element.name} rows")
                polygons = _by_length(listed)
            else:
                check_complete(sum(1 for _ in rows), element.rows, f"{element.name} rows")
    return _mesh(points, polygons)


def _from_bytes(
    stream: BinaryIO, elements: list[_Element], vertex: _Element, axes: list[int]
) -> Cloud:
    kinds = [vertex.properties[axis].kind for axis in axes]
    sizes = (struct.calcsize(each.kind) for each in vertex.properties)
    offsets = list(accumulate(sizes, initial=0))
    data = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    start = stream.tell()
    polygons: list[IndexArray] = []
    for element in elements:
        what = "points" if element is vertex else f"{element.name} rows"
        bounds = _row_bounds(data, start, element, what)
        if element is vertex and isinstance(bounds, range):
            stream.seek(start)
            places = [offsets[axis] for axis in axes]
            points = binary_points(stream, vertex.rows, bounds.step, kinds, places)
        elif element is vertex:
            points = np.empty((vertex.rows, 3))
            for column, (axis, kind) in enumerate(zip(axes, kinds, strict=True)):
                points[:, column] = [
                    struct.unpack_from(kind, data, row + offsets[axis])[0] for row in bounds[:-1]
                ]
        elif element.rows and (corners := _corners_of(element)) is not None:
            polygons = _stored_polygons(data, bounds, element, corners)
        start = bounds[-1]
    return _mesh(points, polygons)


def _corners_of(element: _Element) -> int | None:
    """Which of a face's properties lists its corners."""
    for index, each in enumerate(element.properties if element.name.lower() == "face" else ()):
        if each.length_kind and each.name in ("vertex_indices", "vertex_index"):
            return index
    return None


def _listed(words: list[str], face: _Element, corners: int) -> list[int]:
    place = 0
    try:
        for each in face.properties[:corners]:
            place += 1 + (int(words[place]) if each.length_kind else 0)
        return [int(words[place + 1 + corner]) for corner in range(int(words[place]))]
    except (ValueError, IndexError):
        raise ValueError(f"a face is cut short, or is no list: {' '.join(words)[:80]!r}") from None


def _stored_polygons(
    data: mmap.mmap, bounds: range | list[int], face: _Element, corners: int
) -> list[IndexArray]:
    before, (_, kind, length_kind) = face.properties[:corners], face.properties[corners]

    def list_at(row: int) -> tuple[int, int]:
        place = _row(data, row, face._replace(properties=before))[0]
        return struct.unpack_from(length_kind, data, place)[0], place + struct.calcsize(length_kind)

    if isinstance(bounds, range):
        (length, place), strides = list_at(bounds[0]), (bounds.step, struct.calcsize(kind))
        return [np.ndarray((face.rows, length), kind, data, place, strides).astype(np.int64)]
    lists = map(list_at, bounds[:-1])
    return _by_length([np.frombuffer(data, kind, *each).tolist() for each in lists])


def _by_length(polygons: list[list[int]]) -> list[IndexArray]:
    groups = groupby(sorted(polygons, key=len), key=len)
    return [np.array(list(group), np.float64).astype(np.int64) for _, group in groups]


def _mesh(points: np.ndarray, polygons: list[IndexArray]) -> Cloud:
    """Each polygon becomes a fan of triangles."""
    fans = [each[:, [0, k - 1, k]] for each in polygons for k in range(2, each.shape[1])]
    return Cloud(
        points, triangles=checked_triangles(np.vstack(fans), len(points)) if fans else None
    )


def _row_bounds(data: mmap.mmap, start: int, element: _Element, what: str) -> range | list[int]:
    """Where each row starts, and where the last one ends. A range, if they are all alike."""
    if not element.rows:
        return range(start, start + 1)
    end, lists = _row(data, start, element)
    size = end - start
    whole = (len(data) - start) // size
    if not lists:
        check_complete(whole, element.rows, what)
    if whole >= element.rows and all(
        np.ptp(np.ndarray(element.rows, kind, data, place, (size,))) == 0 for kind, place in lists
    ):
        return range(start, start + size * element.rows + 1, size)
    bounds = [start]
    while len(bounds) <= element.rows and (end := _row(data, bounds[-1], element)[0]) <= len(data):
        bounds.append(end)
    check_complete(len(bounds) - 1, element.rows, what)
    return bounds


def _row(data: mmap.mmap, place: int, element: _Element) -> tuple[int, list[tuple[str, int]]]:
    """Where it ends, and the type and place of each list's length."""
    lists = []
    for _, kind, length_kind in element.properties:
        length = 1
        if length_kind:
            lists.append((length_kind, place))
            place += struct.calcsize(length_kind)
            if place <= len(data):
                (length,) = struct.unpack_from(length_kind, data, lists[-1][1])
            if length < 0:
                raise ValueError(f"the file is damaged: a list has the length {length}")
        place += length * struct.calcsize(kind)
    return place, lists

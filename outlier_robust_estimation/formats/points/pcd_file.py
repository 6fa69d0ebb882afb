"""PCD, the Point Cloud Library's format. The points are taken as stored."""

import io
import math
import struct
from itertools import accumulate, chain, islice
from typing import BinaryIO, NamedTuple

import numpy as np

from ...core.pose import FloatArray
from .cloud import Cloud
from .lzf import unpacked
from .point_rows import (
    TextLayout,
    axes_among,
    binary_points,
    bytes_left,
    check_complete,
    check_points,
    filled_lines,
    header_lines,
    text_points,
    whole_number,
    widened,
)

_KINDS = {"f2", "f4", "f8", *(kind + size for kind in "iu" for size in "1248")}
_PADDING = "_"


class _Field(NamedTuple):
    name: str
    kind: str
    size: int
    values: int


def read_pcd(stream: BinaryIO) -> Cloud:
    header = {}
    for words in header_lines(stream):
        if words:
            header[words[0].upper()] = words[1:]
        if "DATA" in header:
            break
    return Cloud(_points(stream, header), _viewpoint(header.get("VIEWPOINT", [])))


def _viewpoint(words: list[str]) -> FloatArray | None:
    """Writers give the identity for want of a sensor too, as on every map, so it says nothing."""
    try:
        numbers = np.array(words, dtype=np.float64)
    except ValueError:
        return None
    stated = len(numbers) == 7 and np.isfinite(numbers).all() and numbers[[0, 1, 2, 4, 5, 6]].any()
    return numbers[:3] if stated else None


def _points(stream: BinaryIO, header: dict[str, list[str]]) -> FloatArray:
    fields, count = _fields(header), _count(header)
    storage = " ".join(header["DATA"]).lower()
    if storage not in ("ascii", "binary", "binary_compressed"):
        raise ValueError(f"DATA must be ascii, binary or binary_compressed, not {storage[:40]!r}")
    if count == 0:
        return np.empty((0, 3))
    if storage == "ascii":
        return _from_text(stream, fields, count)
    if storage == "binary":
        return binary_points(stream, count, *_row(fields))
    return _from_compressed(stream, fields, count)


def pcd_header(count: int, size: int, viewpoint: FloatArray | None) -> str:
    """For rows of x, y and z, each of `size` bytes."""
    sensor = "0 0 0" if viewpoint is None else " ".join(map(str, viewpoint.tolist()))
    return (
        f"# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\nSIZE {size} {size} {size}\nTYPE F F F\n"
        f"COUNT 1 1 1\nWIDTH {count}\nHEIGHT 1\nVIEWPOINT {sensor} 1 0 0 0\nPOINTS {count}\n"
        "DATA binary\n"
    )


def _fields(header: dict[str, list[str]]) -> list[_Field]:
    names = header.get("FIELDS") or header.get("COLUMNS", [])
    axes = axes_among(names)
    rows = [
        header.get(key, [default] * len(names))
        for key, default in (("TYPE", "F"), ("SIZE", "4"), ("COUNT", "1"))
    ]
    if any(len(row) != len(names) for row in rows):
        raise ValueError(f"TYPE, SIZE and COUNT must each describe the {len(names)} FIELDS")
    fields = [
        _Field(name, kind.lower() + size, whole_number(size, "SIZE"), whole_number(count, "COUNT"))
        for name, kind, size, count in zip(names, *rows, strict=True)
    ]
    for axis in axes:
        if fields[axis].kind not in _KINDS or fields[axis].values != 1:
            raise ValueError(f"TYPE, SIZE and COUNT do not make {names[axis]} one number")
    return fields


def _count(header: dict[str, list[str]]) -> int:
    given = {
        key: whole_number(" ".join(header[key]), key)
        for key in ("WIDTH", "HEIGHT", "POINTS")
        if key in header
    }
    if not given.keys() & {"WIDTH", "POINTS"}:
        raise ValueError("the header has neither POINTS nor WIDTH")
    grid = math.prod(given.get(key, 1) for key in ("WIDTH", "HEIGHT")) if "WIDTH" in given else 0
    check_points(count := given.get("POINTS", grid))
    if grid not in (0, count):
        raise ValueError(f"the header gives {count:,} POINTS, but WIDTH times HEIGHT is {grid:,}")
    return count


def _row(fields: list[_Field]) -> tuple[int, list[str], list[int]]:
    """Its bytes, and the types and offsets of x, y and z."""
    axes = axes_among([field.name for field in fields])
    offsets = list(accumulate((field.size * field.values for field in fields), initial=0))
    return offsets[-1], ["<" + fields[axis].kind for axis in axes], [offsets[axis] for axis in axes]


def _unpadded(fields: list[_Field]) -> list[_Field]:
    """Writers differ on whether text and compressed data hold the padding that a header names."""
    return [field for field in fields if field.name != _PADDING]


def _from_text(stream: BinaryIO, fields: list[_Field], count: int) -> FloatArray:
    with io.TextIOWrapper(stream, "latin-1") as text:
        lines = filled_lines(text)
        first = list(islice(lines, 1))
        if first and len(first[0].split()) < sum(field.values for field in fields):
            fields = _unpadded(fields)
        columns = list(accumulate((field.values for field in fields), initial=0))
        axes = axes_among([field.name for field in fields])
        layout = TextLayout([columns[axis] for axis in axes], columns[-1])
        points = text_points(islice(chain(first, lines), count), layout)
    check_complete(len(points), count)
    return points


def _from_compressed(stream: BinaryIO, fields: list[_Field], count: int) -> FloatArray:
    if bytes_left(stream) < 8:
        check_complete(0, count)
    packed_size, size = struct.unpack("<II", stream.read(8))
    check_complete(bytes_left(stream), packed_size, "compressed bytes")
    for row_size, kinds, offsets in (_row(fields), _row(_unpadded(fields))):
        if row_size * count == size:
            data = unpacked(stream.read(packed_size), size)
            points = np.empty((count, 3))
            # Each field's values stand together.
            for axis, (kind, offset) in enumerate(zip(kinds, offsets, strict=True)):
                points[:, axis] = widened(np.ndarray(count, kind, data, offset * count))
            return points
    raise ValueError(f"the compressed data is damaged: {size:,} bytes are not {count:,} points")

"""What the formats of point files share: their header lines, and rows of bytes or of text."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import BinaryIO, NamedTuple, TextIO

import numpy as np

from ...clouds.arguments import MAX_POINTS
from ...core.pose import FloatArray
from ..text import MAX_LINE_LENGTH

AXES = ("x", "y", "z")
_MOST_HEADER_LINES = 10_000
_BYTES_AT_ONCE, _LINES_AT_ONCE = 2**24, 2**14


def check_points(count: int) -> None:
    if count > MAX_POINTS:
        raise ValueError(
            f"there are {count:,} points, over the limit of {MAX_POINTS:,}: thin it or crop it"
        )


def check_complete(found: int, promised: int, what: str = "points") -> None:
    if found < promised:
        raise ValueError(f"the file is cut short: it has {found:,} of its {promised:,} {what}")


def bytes_left(stream: BinaryIO) -> int:
    here = stream.tell()
    return stream.seek(0, io.SEEK_END) - stream.seek(here)


def header_lines(stream: BinaryIO) -> Iterator[list[str]]:
    """The words of each line. The caller stops at the header's last line."""
    for _ in range(_MOST_HEADER_LINES):
        line = stream.readline(MAX_LINE_LENGTH)
        if len(line) < MAX_LINE_LENGTH and not line.endswith(b"\n"):
            raise ValueError("the file is cut short inside its header")
        yield line.decode("latin-1").split()
    raise ValueError("the header has no end")


def whole_number(word: str, what: str) -> int:
    if not (word.isascii() and word.isdigit()):
        raise ValueError(f"the header gives {what} as {word[:40]!r}, which is not a count")
    return int(word)


def axes_among(names: Sequence[str]) -> list[int]:
    lowered = [name.lower() for name in names]
    if any(lowered.count(axis) != 1 for axis in AXES):
        raise ValueError(f"it needs one field each of x, y and z, but has: {' '.join(names)[:200]}")
    return [lowered.index(axis) for axis in AXES]


def widened(values: np.ndarray) -> FloatArray:
    with np.errstate(invalid="ignore"):  # A signalling NaN is a missing return like any other.
        return values.astype(np.float64)


def binary_points(
    stream: BinaryIO, count: int, row_size: int, kinds: Sequence[str], offsets: Sequence[int]
) -> FloatArray:
    """In parts, so that the other fields of a large map are never held all at once."""
    check_points(count)
    check_complete(bytes_left(stream) // row_size, count)
    points = np.empty((count, 3))
    step = 1 + _BYTES_AT_ONCE // row_size
    for start in range(0, count, step):
        part = points[start : start + step]
        data = stream.read(len(part) * row_size)
        check_complete(start + len(data) // row_size, start + len(part))
        for axis, (kind, offset) in enumerate(zip(kinds, offsets, strict=True)):
            part[:, axis] = widened(np.ndarray(len(part), kind, data, offset, (row_size,)))
    return points


class TextLayout(NamedTuple):
    columns: Sequence[int]
    """Those of x, y and z."""
    width: int
    """The values that a whole row has at least."""
    delimiter: str | None = None

    def cells(self, line: str) -> list[str]:
        """Where commas do not part the cells, they are decimal marks."""
        if self.delimiter == ",":
            cells = next(csv.reader([line.strip().replace("\0", "")], skipinitialspace=True))
        else:
            cells = line.replace(",", ".").split(self.delimiter)
        return [cell.strip().strip('"') for cell in cells]


def filled_lines(text: TextIO) -> Iterator[str]:
    while line := text.readline(MAX_LINE_LENGTH):
        if len(line) == MAX_LINE_LENGTH:
            raise ValueError(f"a line is over the limit of {MAX_LINE_LENGTH:,} characters")
        if line.strip(" \t\r\n\0\x1a"):
            yield line


def text_points(lines: Iterable[str], layout: TextLayout) -> FloatArray:
    parts, count, rest = [np.empty((0, 3))], 0, iter(lines)
    while block := list(islice(rest, _LINES_AT_ONCE)):
        last = layout.cells(block[-1])
        if not block[-1].endswith("\n") and len(last) < layout.width:
            raise ValueError(f"the file is cut short inside point {count + len(block):,}")
        parts.append(_block_points(block, count + 1, layout))
        check_points(count := count + len(block))
    return np.concatenate(parts)


def _block_points(block: list[str], first: int, layout: TextLayout) -> FloatArray:
    if '"' not in "".join(block):  # numpy would part a quoted cell at its commas.
        with suppress(ValueError, IndexError):  # numpy 1.22 raises the second for a short row.
            return np.loadtxt(
                block, comments=None, delimiter=layout.delimiter, usecols=layout.columns, ndmin=2
            )
    return np.array([_point(line, number, layout) for number, line in enumerate(block, first)])


def _point(line: str, number: int, layout: TextLayout) -> list[float]:
    """The slow way, which takes blanks, quotes and decimal commas, and can name a bad row."""
    cells = layout.cells(line)
    try:
        return [float(cells[column] or math.nan) for column in layout.columns]
    except (ValueError, IndexError):
        fault = "" if line.endswith("\n") else "the file is cut short: "
        raise ValueError(
            f"{fault}point {number:,} has no x, y and z in {line.strip()[:80]!r}"
        ) from None

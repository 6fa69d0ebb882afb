"""Points as lines of text: XYZ, CSV and PTS."""

import io
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import BinaryIO

import numpy as np

from ...clouds.arguments import MAX_POINTS
from ...core.pose import FloatArray
from ..text import COMMENT, MAX_TITLES
from .column_names import named_columns
from .point_rows import (
    TextLayout,
    bytes_left,
    check_complete,
    check_points,
    filled_lines,
    text_points,
)

_SHORTEST_LINE = len("0 0 0\n")
_LEAST_NUMBERED = 20


def read_xyz(stream: BinaryIO) -> FloatArray:
    if bytes_left(stream) > _SHORTEST_LINE * MAX_POINTS:
        # Counting lines is far quicker than reading them. The slack is for a header.
        count = sum(part.count(b"\n") for part in iter(lambda: stream.read(2**24), b""))
        if count > MAX_POINTS + MAX_TITLES:
            check_points(count)
        stream.seek(0)
    with io.TextIOWrapper(stream, "utf-8", errors="replace") as text:
        return _from_lines(filled_lines(text))


def _from_lines(lines: Iterator[str]) -> FloatArray:
    titles: list[str] = []
    for first in islice(lines, MAX_TITLES):
        if not COMMENT.match(first) and (layout := _layout(first)):
            break
        titles.append(first)
    else:
        raise ValueError(
            "there are no rows of x, y and z, and it is in no other format that is read"
        )
    if titles and _is_bad_row(titles[-1], layout):
        raise ValueError(f"point 1 has no x, y and z in {titles[-1].strip()[:80]!r}")
    named = named_columns(titles, layout)
    counts = [int(title) for title in titles[-1:] if title.strip().isdecimal()]
    rows = _of_one_kind(_rows(chain([first], lines), counts), layout)
    points = text_points(rows, layout._replace(columns=named or layout.columns))
    check_complete(len(points), sum(counts))
    may_be_numbered = not named and layout.width > 3 and len(points) >= _LEAST_NUMBERED
    if may_be_numbered and np.array_equal(points[:, 0], points[0, 0] + np.arange(len(points))):
        raise ValueError("the first column numbers the rows; name x, y and z in a first line")
    return points


def _rows(lines: Iterable[str], counts: list[int]) -> Iterator[str]:
    """PTS puts a count before each of its scans; the later ones are added to `counts`."""
    check_points(sum(counts))
    for line in lines:
        if counts and line.strip().isdecimal():
            counts.append(int(line))
        elif not COMMENT.match(line):
            yield line


def _of_one_kind(rows: Iterator[str], layout: TextLayout) -> Iterator[str]:
    """A header's counts and a mesh's faces pass for points, but are whole, and of another width."""
    first = next(rows)
    yield first
    whole = _is_whole(first)
    for number, row in enumerate(rows, start=2):
        if _is_whole(row) != whole and row.endswith("\n"):
            width = len(layout.cells(row))
            if width != layout.width and width > 2:
                raise ValueError(
                    f"this is no plain table of points: row {number:,} is {row.strip()[:60]!r}, "
                    f"and the first is {first.strip()[:60]!r}; it may hold counts or a mesh's faces"
                )
        yield row


def _is_whole(row: str) -> bool:
    return "." not in row and "e" not in row and "-" not in row and "n" not in row.lower()


def _layout(line: str) -> TextLayout | None:
    """That of a row with three numbers or more."""
    for delimiter in (",", ";", None):
        layout = TextLayout((0, 1, 2), 0, delimiter)
        cells = layout.cells(line)
        if sum(map(_is_number, cells)) >= 3:
            return layout._replace(width=len(cells))
    return None


def _is_bad_row(title: str, layout: TextLayout) -> bool:
    cells = layout.cells(title)
    fractions = sum(_is_number(cell) and "." in cell for cell in cells)
    return not COMMENT.match(title) and len(cells) == layout.width and fractions >= 2


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True

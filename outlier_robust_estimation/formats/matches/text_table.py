"""Columns from a table of text, as people and spreadsheets save them."""

import contextlib
import csv
import itertools
import re
from typing import BinaryIO, NamedTuple

import numpy as np

from ...core.pose import FloatArray
from ..text import COMMENT, MAX_TITLES
from .column_names import UNITS, check_order, count_axes, usual_fields
from .fields import Columns, field_name, is_field, layout_for, named
from .limits import check_matches
from .text_lines import Line, is_comment, read_lines
from .unnamed import fields_in_order

_DELIMITERS = (";", "\t", ",", "|", " ")
_REMARK = re.compile(r"\s+(#\s|//).*")
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = ("", "na", "n/a", "#n/a", "null", "none")


class Row(NamedTuple):
    number: int
    cells: list[str]


def read_text_table(stream: BinaryIO, problem: str, notes: list[str]) -> tuple[Columns, bool]:
    """The columns, and whether they were taken in order for want of names.

    Raises ValueError with the line and the cause. What the user should know goes in `notes`.
    """
    lines = read_lines(stream)
    body = [line for line in lines if not is_comment(line)]
    first = next(filter(_holds_numbers, body[:MAX_TITLES]), None)
    if first is None:
        _refuse_pairs(body[-MAX_TITLES:], problem)
        raise ValueError("there are no rows of numbers")
    preamble, delimiter = lines[: lines.index(first)][-MAX_TITLES:], _delimiter(first)
    header = _header(preamble, problem, len(_filled(_cells(first, delimiter))), notes)
    titles = {line.text for line in preamble if header and line.number == header.number}
    body = [line for line in body[body.index(first) :] if line.text not in titles]
    check_matches(len(body))
    names = header.cells if header else _unnamed(body, delimiter, problem)
    _heed_skipped(preamble, header, names, notes)
    wanted = [index for index, name in enumerate(names) if is_field(field_name(name))]
    values = _values(body, delimiter, names, wanted)
    columns = named((names[index], column) for index, column in zip(wanted, values.T, strict=True))
    return columns, header is None


def _values(body: list[Line], delimiter: str, names: list[str], wanted: list[int]) -> FloatArray:
    # A table of plain numbers needs none of the care below. With semicolons, a point is in doubt.
    if delimiter != ";":
        with contextlib.suppress(ValueError):
            texts = [line.text for line in body]
            mark = None if delimiter == " " else delimiter
            plain = np.loadtxt(texts, delimiter=mark, comments=None, ndmin=2)
            if plain.shape[1] == len(names):
                return plain[:, wanted]
    rows = (Row(line.number, _cells(line, delimiter)) for line in body)
    width = len(_filled(names))
    table = [
        Row(row.number, _pick(row, width, len(names), wanted)) for row in rows if row.cells != names
    ]
    _check_decimal_mark(table, delimiter)
    return np.array([[_number(row, cell) for cell in row.cells] for row in table])


def _delimiter(line: Line) -> str:
    return max(_DELIMITERS, key=lambda mark: _count_numbers(_cells(line, mark)))


def _filled(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    return list(itertools.dropwhile(lambda cell: not cell, reversed(cells)))[::-1]


def _cells(line: Line, delimiter: str) -> list[str]:
    text = _REMARK.sub("", line.text) if "#" in line.text or "/" in line.text else line.text
    if delimiter == " ":
        text = " ".join(text.split())
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"line {line.number}: {error}") from None
    return [cell.strip().strip("'") for cell in cells]


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _holds_numbers(line: Line) -> bool:
    """A title may hold a number or two; a row of matches holds several, even with a slip in it."""
    splits = ([cell for cell in _cells(line, mark) if cell] for mark in _DELIMITERS)
    return any(_count_numbers(cells) >= max(3, len(cells) / 3) for cells in splits)


def _header(preamble: list[Line], problem: str, width: int, notes: list[str]) -> Row | None:
    """The last line of field names. It may be a comment, which is how numpy.savetxt writes it."""
    # Our own names come first, wherever they stand, and only then those that people use.
    refusal = None
    for line in reversed(preamble):
        cells = max((_cells(_bare(line), mark) for mark in _DELIMITERS), key=_count_fields)
        if _count_fields(cells) < 2:
            continue
        try:
            layout_for(problem, named((cell, np.empty(0)) for cell in cells if cell))
            return Row(line.number, cells)
        except ValueError as error:
            if not is_comment(line):
                refusal = ValueError(f"line {line.number}: {error}")
                break
    for line in reversed(preamble):
        for cells in _as_names(line):
            fits = len(cells) == width or (len(cells) > width and not is_comment(line))
            if fits and (fields := usual_fields(cells, problem, notes)):
                return Row(line.number, [field or "unused" for field in fields])
        if refusal and not is_comment(line):
            break
    if refusal:
        raise refusal
    return None


def _bare(line: Line) -> Line:
    return Line(line.number, COMMENT.sub("", line.text, 1)) if is_comment(line) else line


def _as_names(line: Line) -> list[list[str]]:
    """Each way to split the line, without units or a lead such as `columns:`."""
    text = re.sub(r"^[\w ]+:\s", "", UNITS.sub("", _bare(line).text))
    return [_filled(_cells(Line(line.number, text), mark)) for mark in _DELIMITERS]


def _count_fields(cells: list[str]) -> int:
    return sum(is_field(field_name(cell)) for cell in cells)


def _unnamed(body: list[Line], delimiter: str, problem: str) -> list[str]:
    rows = [_cells(line, delimiter) for line in body[:MAX_TITLES]]
    width = min(len(rows[0]), max(len(_filled(cells)) for cells in rows))
    sample = [
        [float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else np.nan for cell in cells]
        for cells in (row[:width] for row in rows if len(row) >= width)
    ]
    try:
        return fields_in_order(problem, np.array(sample))
    except ValueError as error:
        raise ValueError(f"line {body[0].number}: {error}") from None


def _refuse_pairs(body: list[Line], problem: str) -> None:
    """Rows of two numbers pass for titles, but a file that ends in them has too few columns."""
    pairs = [line for line in body if _count_numbers(_cells(line, _delimiter(line))) == 2]
    if pairs and pairs[-1] == body[-1]:
        _unnamed(pairs, _delimiter(pairs[0]), problem)


def _heed_skipped(
    preamble: list[Line], header: Row | None, names: list[str], notes: list[str]
) -> None:
    """Speak of skipped lines that might have been meant as names or as a match."""
    for line in preamble:
        if header and line.number <= header.number:
            continue
        splits = _as_names(line)
        for cells in splits:
            # Prose may have as many words as there are columns, but it holds no list of names.
            prose = cells is splits[-1] and count_axes(cells) < 3 and not _are_numbered(cells)
            if not header and len(cells) == len(names) and not prose:
                try:
                    check_order(cells, names)
                except ValueError as error:
                    raise ValueError(f"line {line.number}: {error}") from None
        wide = line == preamble[-1] and max(map(len, splits)) >= len(names)
        if wide or (not header and max(map(count_axes, splits)) >= 3):
            notes.append(f"line {line.number} was skipped; the columns are {' '.join(names)}")


def _are_numbered(cells: list[str]) -> bool:
    return sum(bool(re.fullmatch(r"\D+\d", cell)) for cell in cells) >= 3


def _pick(row: Row, named_width: int, width: int, wanted: list[int]) -> list[str]:
    if len(row.cells) < named_width or any(row.cells[width:]):
        raise ValueError(
            f"line {row.number}: found {len(row.cells)} values where there are {named_width} "
            "columns; make each row complete, and start any other line with #"
        )
    return [row.cells[index] for index in wanted]


def _check_decimal_mark(table: list[Row], delimiter: str) -> None:
    """Refuse a table in which a point or a comma might group thousands."""
    cells = [(row.number, cell) for row in table for cell in row.cells]
    commas, points = ([entry for entry in cells if mark in entry[1]] for mark in ",.")
    advice = "save the file with one decimal mark and no thousands separators"
    if commas and points:
        rare, usual = sorted((commas, points), key=len)
        raise ValueError(
            f"line {rare[0][0]}: {rare[0][1]!r} and {usual[0][1]!r} (line {usual[0][0]}) "
            f"mix commas and points; {advice}"
        )
    # Semicolons go with decimal commas, and every other delimiter with decimal points.
    foreign = points if delimiter == ";" else commas
    if foreign and all(_GROUPED.fullmatch(cell) for _, cell in foreign):
        number, cell = foreign[0]
        raise ValueError(f"line {number}: {cell!r} could be a fraction or thousands; {advice}")


def _number(row: Row, cell: str) -> float:
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if cell.lower() in _MISSING:
        return np.nan
    raise ValueError(f"line {row.number}: {cell!r} is not a number")

"""Columns from a table of text, as people and spreadsheets save them."""

import codecs
import csv
import re
from typing import NamedTuple

import numpy as np

from .fields import Columns, field_name, is_field, layout_for, named, positional_fields

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT = re.compile(r"""\s*["']?(#|%|//)+""")
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = ("", "na", "n/a", "#n/a", "null", "none")


class Line(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    number: int
    cells: list[str]


def read_text_table(data: bytes, problem: str, notes: list[str]) -> Columns:
    """Raises ValueError with the line and the cause. What the user should know goes in `notes`."""
    text = _decoded(data).replace("\N{MINUS SIGN}", "-").replace("\N{BOM}", "").rstrip("\x1a")
    lines = [
        Line(number, line)
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1)
        if re.search(r"""[^\s,;|"]""", line)
    ]
    start = next((index for index, line in enumerate(lines) if _holds_numbers(line)), None)
    if start is None:
        raise ValueError("there are no rows of numbers")
    header = _header(lines[:start], problem)
    delimiter = max(_DELIMITERS, key=lambda mark: _count_numbers(_cells(lines[start], mark)))
    rows = [
        Row(line.number, _cells(line, delimiter)) for line in lines[start:] if not _is_comment(line)
    ]
    if header:
        names = header.cells
        rows = [row for row in rows if row.cells != names]
    else:
        names = _unnamed(rows, problem)
    _note_skipped(lines[:start], header, names, notes)
    wanted = [index for index, name in enumerate(names) if is_field(field_name(name))]
    table = [Row(row.number, _pick(row, names, wanted)) for row in rows]
    _check_decimal_mark(table, delimiter)
    values = np.array([[_number(row, cell) for cell in row.cells] for row in table])
    return named((names[index], column) for index, column in zip(wanted, values.T, strict=True))


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError("this is not text, NPY or NPZ, or it is damaged") from None
        # Numbers and field names are ASCII in every code page, so it does not matter which.
        return data.decode("latin-1")


def _is_comment(line: Line) -> bool:
    # A spreadsheet's error values, such as #N/A and #DIV/0!, are cells.
    return bool(_COMMENT.match(line.text)) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line.text)


def _cells(line: Line, delimiter: str) -> list[str]:
    text = re.sub(r"\s+(#\s|//).*", "", line.text)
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
    if _is_comment(line):
        return False
    splits = ([cell for cell in _cells(line, mark) if cell] for mark in _DELIMITERS)
    return any(_count_numbers(cells) >= max(3, len(cells) / 3) for cells in splits)


def _header(preamble: list[Line], problem: str) -> Row | None:
    """The last line of field names. It may be a comment, which is how numpy.savetxt writes it."""
    for line in reversed(preamble):
        bare = Line(line.number, _COMMENT.sub("", line.text, 1) if _is_comment(line) else line.text)
        cells = max((_cells(bare, mark) for mark in _DELIMITERS), key=_count_fields)
        if _count_fields(cells) < 2:
            continue
        try:
            layout_for(problem, named((cell, np.empty(0)) for cell in cells if cell))
        except ValueError as error:
            if _is_comment(line):
                continue
            raise ValueError(f"line {line.number}: {error}") from None
        return Row(line.number, cells)
    return None


def _count_fields(cells: list[str]) -> int:
    return sum(is_field(field_name(cell)) for cell in cells)


def _unnamed(rows: list[Row], problem: str) -> list[str]:
    width = len(rows[0].cells)
    while not any(any(row.cells[width - 1 :]) for row in rows):
        width -= 1
    try:
        return positional_fields(problem, width)
    except ValueError as error:
        raise ValueError(f"line {rows[0].number}: {error}") from None


def _note_skipped(
    preamble: list[Line], header: Row | None, names: list[str], notes: list[str]
) -> None:
    """Say so if the last line before the numbers might have been meant as names or as a match."""
    if preamble and not (header and header.number == preamble[-1].number):
        last = preamble[-1]
        if any(len(_cells(last, mark)) >= len(names) for mark in _DELIMITERS):
            notes.append(f"line {last.number} was skipped; the columns are {' '.join(names)}")


def _pick(row: Row, names: list[str], wanted: list[int]) -> list[str]:
    named_width = max(index for index, name in enumerate(names) if name) + 1
    if len(row.cells) < named_width or any(row.cells[len(names) :]):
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

"""The lines of a text file in any encoding, read no further than the limits."""

import io
import re
from typing import BinaryIO, NamedTuple

from ..text import COMMENT, MAX_LINE_LENGTH, MAX_TITLES, marked_encoding, unmarked_utf16
from .limits import MAX_LINES, check_bytes, check_matches

_CONTENT = re.compile(r"""[^\s,;|"]""")


class Line(NamedTuple):
    number: int
    text: str


def is_comment(line: Line) -> bool:
    # A spreadsheet's error values, such as #N/A and #DIV/0!, are cells.
    return bool(COMMENT.match(line.text)) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line.text)


def read_lines(stream: BinaryIO) -> list[Line]:
    """Those that are not empty."""
    head = stream.read(4096)
    encoding = marked_encoding(head)
    if encoding is None and b"\0" in head:
        encoding = unmarked_utf16(head)
    try:
        return _decoded(stream, encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError("this is not text, NPY or NPZ, or it is damaged") from None
    # Numbers and field names are ASCII in every code page, so it does not matter which.
    return _decoded(stream, "latin-1")


def _decoded(stream: BinaryIO, encoding: str) -> list[Line]:
    stream.seek(0)
    reader = io.TextIOWrapper(stream, encoding)
    lines, size, rows = [], 0, 0
    try:
        for number, text in enumerate(iter(lambda: reader.readline(MAX_LINE_LENGTH), ""), start=1):
            if len(text) == MAX_LINE_LENGTH and not text.endswith("\n"):
                raise ValueError(
                    f"line {number} is over the limit of {MAX_LINE_LENGTH:,} characters: "
                    "write one match on each line"
                )
            if number > MAX_LINES:
                raise ValueError(f"there are more lines than the limit of {MAX_LINES:,}")
            check_bytes(size := size + len(text) * (1 if text.isascii() else 4))
            text = text.replace("\N{MINUS SIGN}", "-").replace("\N{BOM}", "").rstrip("\n\x1a")
            if _CONTENT.search(text):
                lines.append(Line(number, text))
                rows += not is_comment(lines[-1])
                check_matches(rows - MAX_TITLES)
    finally:
        reader.detach()
    return lines

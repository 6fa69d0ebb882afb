"""The lines of a graph's file, and the ids and numbers in them."""

import gzip
import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ...graphs.arguments import MAX_EDGES
from ..text import COMMENT, MAX_LINE_LENGTH, marked_encoding, unmarked_utf16

# A switchable closure takes three lines.
_MAX_LINES = 4 * MAX_EDGES


def lines_of(path: Path) -> Iterator[tuple[int, list[str]]]:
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


def parse_id(word: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 30 and int(word) < 2**64):
        raise ValueError(f"an id must be a whole number from 0 to 2⁶⁴ − 1, not {word[:30]!r}")
    return int(word)


def parse_numbers(words: list[str]) -> list[float]:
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


def miscounted(words: list[str], expected: int) -> ValueError:
    return ValueError(f"{words[0]} takes {expected} numbers, and has {len(words) - 1}")

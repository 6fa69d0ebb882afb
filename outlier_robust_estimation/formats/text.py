"""What text files of matches and of points have in common."""

import codecs
import re

MAX_LINE_LENGTH = 100_000
COMMENT = re.compile(r"""\s*["']?(#|%|//)+""")
MAX_TITLES = 1000
"""Lines other than comments that may come before the first row."""
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """The wide encoding that a byte-order mark names."""
    return next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)


def unmarked_utf16(head: bytes) -> str:
    """For text whose zeros show that it is wide."""
    return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"

"""Telling a raw scan that was given in the place of matches, by its first bytes."""

import re

from ..marks import NPY_MARK, PCD_MARK, PLY_MARK

_SURFACE_FIELD = rb"\b(nx|normal_x|red|rgba?|intensity)\b"
_NARROW_ARRAY = rb"'descr': '.f\d'.*'shape': \((\d+, )+[34]\)"
_NARROW_ROW = rb"\s*-?\d+\.\d+(e[-+]?\d+)?([\s,;]+-?[\d.]+(e[-+]?\d+)?){2,3}\s*"


def is_scan(head: bytes) -> bool:
    """PCD or PLY with colours or normals, which as text could pass for six columns of matches."""
    return _has_header(head) and b"source" not in head and bool(re.search(_SURFACE_FIELD, head))


def may_be_scan(head: bytes, suffix: str) -> bool:
    """For a file that has turned out not to hold matches."""
    if _has_header(head) or suffix.lower() in (".bin", ".pcd", ".ply", ".pts", ".las", ".laz"):
        return True
    if head.startswith(NPY_MARK):
        return bool(re.search(_NARROW_ARRAY, head))
    rows = head.splitlines()[:-1]
    return 2 * sum(bool(re.fullmatch(_NARROW_ROW, row)) for row in rows) > len(rows)


def _has_header(head: bytes) -> bool:
    return bool(re.match(PCD_MARK, head) or re.match(PLY_MARK, head))

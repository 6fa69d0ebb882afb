"""Which columns of a text file are x, y and z, by the lines above its rows."""

import re
from collections.abc import Iterator

from ..text import COMMENT
from .point_rows import TextLayout

_UNIT = re.compile(r"\s*[(\[].*?[)\]]")
_LABEL = re.compile(r"^[a-z ]+:\s+")
_POINT = r"(?:(?:field|p|pt|point|points|pos|position|coord|coords|vertex)[ ._]?)?"
# In the order of preference, so that plain names win over those of a sensor's position.
_AXES = [
    [re.compile(name) for name in names]
    for names in (
        "xyz",
        [rf"{_POINT}{axis}(?:[ _/](?:m|cm|mm|coord))?" for axis in "xyz"],
        ["e|east|easting", "n|north|northing", "[huz]|up|elev|elevation|height|alt|altitude"],
        [rf"points(?:_m_xyz)?[:_]{axis}" for axis in range(3)],
    )
]
_ANGLES = re.compile("azimuth|bearing|theta|phi|lat|latitude|lon|longitude")
_NO_AXIS = re.compile("t|time|timestamp|stamp|gps.?time|id|index|intensity|ring")
# A sentence may begin with such a word too, but seldom has one like these.
_NO_WORD = re.compile(r"[b-z]|x\w*|\w*x")


def named_columns(titles: list[str], layout: TextLayout) -> list[int] | None:
    """None if nothing speaks against the first three. It raises ValueError if something does."""
    for title in reversed(titles):
        readings = list(_readings(title, layout))
        fitting = [names for names in readings if len(names) == layout.width]
        for names in fitting:
            if columns := _axes(names):
                return columns
        if any(_speaks_against(names, title, layout) for names in fitting):
            raise ValueError(f"no columns are named x, y and z in {title.strip()[:200]!r}")
        if any(_misleads(names, title, layout.width) for names in readings):
            raise ValueError(
                f"the names in {title.strip()[:200]!r} do not fit rows of {layout.width} values"
            )
    return None


def _readings(title: str, layout: TextLayout) -> Iterator[list[str]]:
    """The ways to part it into names. Either it or the rows may end in a delimiter."""
    bare = _UNIT.sub("", title.lstrip("#%/ \t")).lower().strip("\r\n")
    for line in dict.fromkeys([_LABEL.sub("", bare), bare]):
        if layout.delimiter:
            names = layout.cells(line) or [""]
            yield from (names, [*names, ""]) if names[-1] else (names, names[:-1])
        else:
            for names in (line.strip().split("\t"), line.replace(",", " ").split()):
                yield [name.strip(' "') for name in names]


def _axes(names: list[str]) -> list[int]:
    for patterns in _AXES:
        found = [[k for k, name in enumerate(names) if each.fullmatch(name)] for each in patterns]
        if all(len(columns) == 1 for columns in found):
            return [columns[0] for columns in found]
    return []


def _speaks_against(names: list[str], title: str, layout: TextLayout) -> bool:
    are_names = layout.delimiter or any(map(_NO_WORD.fullmatch, names))
    if any(_ANGLES.fullmatch(x) or (are_names and _NO_AXIS.fullmatch(x)) for x in names[:3]):
        return True
    return layout.width > 3 and bool(layout.delimiter) and not COMMENT.match(title)


def _misleads(names: list[str], title: str, width: int) -> bool:
    """Whether names of another number than the values may put the axes anywhere but first."""
    if not (columns := _axes(names)):
        return False
    if width == 3:
        return columns != sorted(columns)
    # R quotes its names, and gives none to the rows' labels, which come first.
    return columns != [0, 1, 2] or (len(names) == width - 1 and title.startswith('"'))

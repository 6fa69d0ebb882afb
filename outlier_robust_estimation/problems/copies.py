"""Points that fill many rows, as a placeholder for "no measurement" does."""

from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Mask

STANDS_OUT = 4
"""A placeholder fills at least so many times the rows that an ordinary point does."""
_PROBES = 16
_AGREEING_SHARE = 0.2
_MOST_PLACEHOLDERS = 4


class Side(NamedTuple):
    """An array in which an honest point is seldom repeated."""

    name: str
    points: FloatArray
    partners: FloatArray | None = None
    """What the points are matched to, if the noise bound measures distances between those."""


def keys(points: FloatArray) -> FloatArray:
    """One number a row, the same for equal rows, and all but surely not for others."""
    with np.errstate(all="ignore"):
        key = points[:, 0]
        for column in points.T[1:]:
            key = key * 0.7390851332151607 + column
    return key


def placeholders(side: Side, usable: Mask, bounds: FloatArray) -> Mask:
    """The usable rows whose point has all its coordinates equal, and far too many copies."""
    points, found = side.points, np.zeros(len(usable), dtype=bool)
    level = points[:, 0] == points[:, -1]
    if np.count_nonzero(level) < STANDS_OUT:
        return found
    level &= usable & (points[:, 0] == points[:, 1])
    values, counts = np.unique(points[level, 0], return_counts=True)
    ordinary = usable & ~level
    if counts.max(initial=0) < STANDS_OUT or not ordinary.any():
        return found
    most = np.unique(keys(points[ordinary]), return_counts=True)[1].max()
    for index in np.argsort(-counts)[:_MOST_PLACEHOLDERS]:
        copies = level & (points[:, 0] == values[index])
        if counts[index] >= STANDS_OUT * most and not measured_again(side, copies, bounds):
            found |= copies
    return found


def measured_again(side: Side, copies: Mask, bounds: FloatArray) -> bool:
    """Whether many of the copies' partners differ, yet agree, as measurements of a point do."""
    if side.partners is None:
        return False
    rows = np.flatnonzero(copies)
    rows = rows[:: 1 + len(rows) // 256]
    partners = side.partners[rows]
    with np.errstate(all="ignore"):
        apart = np.linalg.norm(partners[:: 1 + len(rows) // _PROBES, None] - partners, axis=2)
    agreeing = ((apart > 0) & (apart <= 2 * bounds[rows])).sum(axis=1)
    return bool(agreeing.max() >= _AGREEING_SHARE * len(rows))

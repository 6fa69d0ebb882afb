"""Rejected closures that would all fit if one trusted edge had slipped."""

import math
from typing import NamedTuple

import numpy as np

from ...clouds.grid import evenly
from ...core.pose import FloatArray, IndexArray, Mask
from ..estimate.clusters import NEAR
from ..estimate.maps import CLEARLY, NOTICEABLY, Difference, Map
from ..proofs.chains import Closures

# For speed: so many closures are each compared with so many.
_TRIED, _COMPARED = 100, 3000


class Slip(NamedTuple):
    closures: Mask
    runs: int
    """Of closures side by side. One run may well be false as a whole."""
    suspects: Mask
    """The trusted edges that they all span, and that nothing else checks."""


def likeliest_slip(found: Map, laid_out: Closures) -> Slip | None:
    low, high, count = laid_out.low, laid_out.high, found.network.count
    starts, ends = (np.bincount(each[found.active], minlength=count) for each in (low, high))
    unchecked = found.network.trusted & (high - low == 1) & ((starts - ends).cumsum()[low] == 1)
    before = np.bincount(high[unchecked], minlength=count).cumsum()
    rejected = ~found.active & ~found.network.fixes
    rows = evenly(np.flatnonzero(rejected & (before[high] > before[low])), _COMPARED)

    rows = rows[largest_agreeing(corrections(found, rows, laid_out.rises[rows]), found.radius)]
    if not len(rows):
        return None
    suspects = (
        unchecked & (low >= low[rows].max(initial=0)) & (high <= high[rows].min(initial=count))
    )
    runs = 1 + min(np.count_nonzero(np.diff(np.sort(each[rows])) > NEAR) for each in (low, high))
    return Slip(np.isin(np.arange(len(low)), rows), int(runs), suspects) if suspects.any() else None


def largest_agreeing(
    asked: tuple[FloatArray, ...], radius: float, moving_only: bool = True
) -> Mask:
    """Of some `corrections`, the most that ask for one motion, which by default is a clear one."""
    turns, shifts, places = asked

    def agree(turn: FloatArray, shift: FloatArray, by: Difference) -> Mask:
        """For each motion, the closures whose far end it puts where they do."""
        cosines = (turn.reshape(-1, 9) @ turns.reshape(-1, 9).T - 1) / 2
        gaps = turn @ places.T + shift[..., None] - ((turns @ places[..., None])[..., 0] + shifts).T
        near = (gaps**2).sum(axis=1) <= (by.share * radius) ** 2
        return near & (cosines >= math.cos(math.radians(by.degrees)))

    is_still = agree(np.eye(3)[None], np.zeros((1, 3)), CLEARLY)[0]
    tried = evenly(np.flatnonzero(~(is_still & moving_only)), _TRIED)
    if not len(tried):
        return np.zeros(len(turns), dtype=bool)
    agreeing = agree(turns[tried], shifts[tried], NOTICEABLY)
    return agreeing[agreeing.sum(axis=1).argmax()]


def corrections(found: Map, rows: IndexArray, rises: Mask) -> tuple[FloatArray, ...]:
    """The motion of the map that each closure asks of its later end, and where that end is."""
    edges, (rotation, position) = found.network.edges.only(rows), found.poses
    turns = rotation[edges.tail] @ edges.rotation @ rotation[edges.head].transpose(0, 2, 1)
    wanted = position[edges.tail] + (rotation[edges.tail] @ edges.translation[..., None])[..., 0]
    turns[~rises] = turns[~rises].transpose(0, 2, 1)
    heads = position[edges.head]
    places, goals = np.where(rises[:, None], [heads, wanted], [wanted, heads])
    return turns, goals - (turns @ places[..., None])[..., 0], places

"""Ruling out rotations before any translation is searched, by the bound of `grouping.py`."""

import math
from typing import NamedTuple

import numpy as np

from ....core.budget import Alarm
from ....core.pose import FloatArray
from ....kernels.compiled import inlined, is_late, kernel, leaf
from ....kernels.vectors import apply, dot, subtract
from ..cells.cell import Cell, cell_of, centre_of, half_of, reach_of, single_matrix
from ..cells.lists import Singles, triple
from .grouping import FALL, FROM, HEIGHT, ROWS, TO

FACE, LOW, HIGH, WEIGHT, COLUMNS = 0, 1, 4, 7, 8
"""A box of rotations: which root it lies in, its two corners, and the most W in it."""

_MOST_BOXES, _DEEPEST = 20_000, 100
_CELL_WORK, _CLOCK_WORK = 100, 20_000
# A wider cell lets nearly every link hold.
_WIDEST_WEIGHED = 0.9
_WORTHWHILE = 0.6
# A hull that its boxes fill less than this is split.
_LEAST_FILL = 0.2
# Covers float32's error in a chord between unit vectors, and in a sum of `_BLOCK` weights.
_CHORD_ROUNDING, _SUM_ROUNDING, _BLOCK = 2e-6, 4e-5, 512


class Effort(NamedTuple):
    finest: float
    """A box whose rotations lie within this chord of its centre's is kept as it is."""
    hopeless: float
    """So is a box within this one, if its centre cannot be ruled out."""
    work: int
    deadline: float
    alarm: Alarm


def surviving_turns(
    roots: FloatArray, links: Singles, needed: float, counts: bool, effort: Effort
) -> FloatArray:
    """Boxes that hold each rotation of the roots whose weight reaches `needed`, at any effort."""
    count = links.shape[1]
    # Each list is under two thirds of the one before.
    stack = np.empty((ROWS, 3 * count + 1), dtype=np.float32)
    stack[:, :count] = links
    boxes = np.empty((_MOST_BOXES + _DEEPEST + 4, COLUMNS))
    return boxes[: _search(roots, stack, count, needed, counts, effort, boxes)]


@kernel
def _search(
    roots: FloatArray,
    stack: Singles,
    count: int,
    needed: float,
    counts: bool,
    effort: Effort,
    boxes: FloatArray,
) -> int:
    reaches, kept, work, next_look = np.empty(count + 1, np.float32), 0, 0, 0
    dive = [(cell_of(roots[face, 1:]), face, 0, count, np.inf) for face in range(len(roots))]
    while len(dive) > 0:
        cell, face, start, length, most = dive.pop()
        chord = 2.0 * math.sqrt(reach_of(cell).bend)
        final = work > effort.work or kept >= _MOST_BOXES or len(dive) >= _DEEPEST
        if not final and chord < _WIDEST_WEIGHED:
            most, at_centre, holding = _weigh(stack, start, length, cell, chord, counts, reaches)
            work += length + _CELL_WORK
            if work > next_look:
                next_look = work + _CLOCK_WORK
                work += effort.work * is_late(effort.deadline, effort.alarm)
            if most < needed:
                continue
            final = chord < (effort.hopeless if at_centre >= needed else effort.finest)
            if not final and holding < _WORTHWHILE * length:
                start, length = start + length, _keep_holding(stack, start, length, reaches)
        x, y, z = cell.turn_half_width
        if final:
            boxes[kept, FACE], boxes[kept, WEIGHT] = face, most
            for axis in range(3):
                boxes[kept, LOW + axis] = cell.turn[axis] - cell.turn_half_width[axis]
                boxes[kept, HIGH + axis] = cell.turn[axis] + cell.turn_half_width[axis]
            kept += 1
            continue
        side = 0 if x >= max(y, z) else 1 if y >= z else 2
        for sign in (-1.0, 1.0):
            dive.append((half_of(cell, side, sign), face, start, length, most))
    return kept


@leaf
def _weigh(
    stack: Singles,
    start: int,
    length: int,
    cell: Cell,
    chord: float,
    counts: bool,
    reaches: Singles,
) -> tuple[float, float, int]:
    """The most W in the cell, W at its centre, and how many links can hold in it.

    No rotation of the cell moves a unit vector by more than `chord`, so no χ falls by more.
    """
    rotation, give = single_matrix(centre_of(cell).rotation), np.float32(chord + _CHORD_ROUNDING)
    zero, most, at_centre, holding = np.float32(0), 0.0, 0.0, np.int32(0)
    for block in range(0, length, _BLOCK):
        block_most = block_centre = zero
        for k in range(np.uint64(block), np.uint64(min(block + _BLOCK, length))):
            i = np.uint64(start) + k
            miss = subtract(apply(rotation, triple(stack, FROM, i)), triple(stack, TO, i))
            squared = dot(miss, miss)
            least = math.sqrt(squared) - give
            least = least if least > zero else zero
            reaches[k] = stack[HEIGHT, i] - stack[FALL, i] * least * least
            block_most += _weight(reaches[k], counts)
            block_centre += _weight(stack[HEIGHT, i] - stack[FALL, i] * squared, counts)
            holding = np.int32(holding + (reaches[k] > zero))
        most, at_centre = most + np.float64(block_most), at_centre + np.float64(block_centre)
    return most * (1.0 + _SUM_ROUNDING), at_centre, int(holding)


@inlined
def _weight(reach: np.float32, counts: bool) -> np.float32:
    return (np.float32(1) if counts else reach * reach) if reach > np.float32(0) else np.float32(0)


@leaf
def _keep_holding(stack: Singles, start: int, length: int, reaches: Singles) -> int:
    """Copy the links that can hold to just after their list, and count them."""
    count = 0
    for k in range(length):
        if reaches[k] > 0.0:
            for row in range(ROWS):
                stack[row, np.uint64(start + length + count)] = stack[row, np.uint64(start + k)]
            count += 1
    return count


def volume(boxes: FloatArray) -> float:
    """Or the length, of boxes that turn about one axis."""
    sides = boxes[:, HIGH:WEIGHT] - boxes[:, LOW:HIGH]
    return float(sides.prod(axis=1, where=sides > 0).sum())


def hulls(boxes: FloatArray) -> list[FloatArray]:
    """A few boxes that hold all of these, and little else."""
    found, waiting = [], [boxes[boxes[:, FACE] == face] for face in range(4)]
    while waiting:
        if not len(cluster := waiting.pop()):
            continue
        hull = np.concatenate([cluster[:, :HIGH].min(axis=0), cluster[:, HIGH:].max(axis=0)])
        if volume(cluster) < _LEAST_FILL * volume(hull[None]):
            axis = int((hull[HIGH:WEIGHT] - hull[LOW:HIGH]).argmax())
            ends = [LOW + axis, HIGH + axis]
            lower = cluster[:, ends].sum(axis=1) < hull[ends].sum()
            if 0 < np.count_nonzero(lower) < len(lower):
                waiting += [cluster[lower], cluster[~lower]]
                continue
        found.append(hull)
    return found

"""Solves with a factor in panels."""

import numpy as np

from ...core.pose import FloatArray
from ...kernels.compiled import inlined, kernel, leaf
from .supernodes import WIDEST, Panels, run_dot, tallest_of, width_of


@kernel
def substitute(panels: Panels, values: FloatArray, side: FloatArray) -> None:
    """Forwards and back, in place, for one side in the order of elimination."""
    size = panels.size
    for panel in range(len(panels.first) - 1):
        at, width, own = panels.starts[panel], width_of(panels, panel), panels.first[panel] * size
        for k in range(width):
            side[own + k] = (side[own + k] - run_dot(values, at, side, own, k)) * values[at + k]
            at += width
        for row in range(panels.row_starts[panel] + width // size, panels.row_starts[panel + 1]):
            for k in range(size):
                side[panels.rows[row] * size + k] -= run_dot(values, at, side, own, width)
                at += width
    for panel in range(len(panels.first) - 2, -1, -1):
        at, width, own = (
            panels.starts[panel + 1],
            width_of(panels, panel),
            panels.first[panel] * size,
        )
        for row in range(panels.row_starts[panel + 1] - 1, panels.row_starts[panel] - 1, -1):
            for k in range(size - 1, -1, -1):
                at, known = at - width, panels.rows[row] * size + k
                if known < own + width:
                    side[known] *= values[at + known - own]
                value = side[known]
                for j in range(np.uint64(min(width, known - own))):
                    side[np.uint64(own) + j] -= value * values[np.uint64(at) + j]


@kernel
def substitute_many(panels: Panels, values: FloatArray, sides: FloatArray) -> None:
    """The same for dozens of columns, in one pass over the factor, and in the poses' own order."""
    size, count = panels.size, sides.shape[1]
    own, beneath = np.zeros((WIDEST + size, count)), np.zeros((tallest_of(panels) * size, count))
    for panel in range(len(panels.first) - 1):
        at, width = panels.starts[panel], width_of(panels, panel)
        first, middle, end = (
            panels.row_starts[panel],
            panels.row_starts[panel] + width // size,
            panels.row_starts[panel + 1],
        )
        _gather(panels, first, middle, sides, own)
        for k in range(width):
            for j in range(k):
                _take_off(own, k, values[at + k * width + j], j)
            _rescale(own, k, values[at + k * width + k])
        _store(panels, first, middle, own, sides, 0.0, 1.0)
        height = (end - middle) * size
        if height:
            block = values[at + width * width : panels.starts[panel + 1]].reshape((height, width))
            np.dot(block, own[:width], beneath[:height])
            _store(panels, middle, end, beneath, sides, 1.0, -1.0)
    pushed = np.zeros(own.shape)
    for panel in range(len(panels.first) - 2, -1, -1):
        at, width = panels.starts[panel], width_of(panels, panel)
        first, middle, end = (
            panels.row_starts[panel],
            panels.row_starts[panel] + width // size,
            panels.row_starts[panel + 1],
        )
        height = (end - middle) * size
        if height:
            block = values[at + width * width : panels.starts[panel + 1]].reshape((height, width))
            _gather(panels, middle, end, sides, beneath)
            np.dot(block.T, beneath[:height], pushed[:width])
            _store(panels, first, middle, pushed, sides, 1.0, -1.0)
        _gather(panels, first, middle, sides, own)
        for k in range(width - 1, -1, -1):
            _rescale(own, k, values[at + k * width + k])
            for j in range(k):
                _take_off(own, j, values[at + k * width + j], k)
        _store(panels, first, middle, own, sides, 0.0, 1.0)


@leaf
def _gather(panels: Panels, begin: int, end: int, sides: FloatArray, dense: FloatArray) -> None:
    for row in range(begin, end):
        for k in range(panels.size):
            source = np.uint64(panels.order[panels.rows[row]] * panels.size + k)
            target = np.uint64((row - begin) * panels.size + k)
            for c in range(np.uint64(sides.shape[1])):
                dense[target, c] = sides[source, c]


@leaf
def _store(
    panels: Panels,
    begin: int,
    end: int,
    dense: FloatArray,
    sides: FloatArray,
    kept: float,
    sign: float,
) -> None:
    for row in range(begin, end):
        for k in range(panels.size):
            target = np.uint64(panels.order[panels.rows[row]] * panels.size + k)
            source = np.uint64((row - begin) * panels.size + k)
            for c in range(np.uint64(sides.shape[1])):
                sides[target, c] = kept * sides[target, c] + sign * dense[source, c]


@inlined
def _take_off(dense: FloatArray, row: int, factor: float, other: int) -> None:
    for c in range(np.uint64(dense.shape[1])):
        dense[np.uint64(row), c] -= factor * dense[np.uint64(other), c]


@inlined
def _rescale(dense: FloatArray, row: int, factor: float) -> None:
    for c in range(np.uint64(dense.shape[1])):
        dense[np.uint64(row), c] *= factor

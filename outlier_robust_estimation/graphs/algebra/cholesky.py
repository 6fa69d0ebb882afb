"""The factorisation in panels. It serves the estimate, and no proof rests on it."""

import math

import numpy as np

from ...core.pose import FloatArray, IndexArray
from ...kernels.compiled import kernel, leaf, routine
from .supernodes import WIDEST, Panels, run_dot, tallest_of, width_of

# In multiplications: a smaller product is not worth a call of BLAS.
_SMALL, _SMALL_PANEL = 150, 600
# Of its diagonal entry. Below this a pivot is mere rounding.
_LEAST_PIVOT = 1e-14


@kernel
def factorise(
    panels: Panels,
    diagonal: FloatArray,
    across: FloatArray,
    tail: IndexArray,
    head: IndexArray,
    values: FloatArray,
) -> bool:
    """Into `values`, which are zero. `across` has each edge's block in its tail's rows.

    Returns False if a pivot is lost in rounding.
    """
    size = panels.size
    floors = np.zeros(len(diagonal) * size)
    for pose in range(len(diagonal)):
        place = panels.place[pose]
        _add_block(panels, place, place, diagonal[pose], np.bool_(False), values)
        for k in range(size):
            floors[place * size + k] = _LEAST_PIVOT * diagonal[pose, k, k]
    for edge in range(len(tail)):
        row, column = panels.place[tail[edge]], panels.place[head[edge]]
        _add_block(panels, max(row, column), min(row, column), across[edge], row < column, values)
    product = np.zeros(tallest_of(panels) * size * (WIDEST + size))
    for panel in range(len(panels.first) - 1):
        if not _factor_panel(panels, panel, values, floors, product):
            return False
        _update_later(panels, panel, values, product)
    return True


@leaf
def _add_block(
    panels: Panels, row: int, column: int, block: FloatArray, flipped: np.bool_, values: FloatArray
) -> None:
    panel, size = panels.panel_of[column], panels.size
    low, high = panels.row_starts[panel], panels.row_starts[panel + 1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if panels.rows[middle] <= row else (low, middle)
    width = width_of(panels, panel)
    corner = panels.starts[panel] + (low - panels.row_starts[panel]) * size * width
    corner += (column - panels.first[panel]) * size
    for i in range(size):
        for j in range(size):
            values[corner + i * width + j] += block[j, i] if flipped else block[i, j]


@routine
def _factor_panel(
    panels: Panels, panel: int, values: FloatArray, floors: FloatArray, product: FloatArray
) -> bool:
    """The diagonal keeps the reciprocals of its entries."""
    start, width = panels.starts[panel], width_of(panels, panel)
    height = (panels.row_starts[panel + 1] - panels.row_starts[panel]) * panels.size
    by_loops = height if (height - width) * width * width < _SMALL_PANEL else width
    for column in range(width):
        own = start + column * width
        pivot = values[own + column] - run_dot(values, own, values, own, column)
        if not pivot > floors[panels.first[panel] * panels.size + column]:
            return False
        scale = 1.0 / math.sqrt(pivot)
        values[own + column] = scale
        for row in range(column + 1, by_loops):
            at = start + row * width
            values[at + column] = (
                values[at + column] - run_dot(values, at, values, own, column)
            ) * scale
    if by_loops < height:
        beneath, count = start + width * width, (height - width) * width
        inverse = product[count : count + width * width]
        _invert(values, start, width, inverse)
        for k in range(np.uint64(count)):
            product[k] = values[np.uint64(beneath) + k]
        np.dot(
            product[:count].reshape((height - width, width)),
            inverse.reshape((width, width)),
            values[beneath : beneath + count].reshape((height - width, width)),
        )
    return True


@leaf
def _invert(values: FloatArray, start: int, width: int, inverse: FloatArray) -> None:
    """The transpose of the inverse of a panel's triangle."""
    for row in range(width):
        own = row * width
        for column in range(width):
            at = start + column * width
            known = run_dot(values, at + row, inverse, own + row, max(column - row, 0))
            inverse[own + column] = ((column == row) - known) * values[at + column]


@routine
def _update_later(panels: Panels, panel: int, values: FloatArray, product: FloatArray) -> None:
    """Take B Bᵀ off the panels whose columns are the rows B of this one beneath its own."""
    size, width, rows = panels.size, width_of(panels, panel), panels.rows
    begin, end = panels.row_starts[panel] + width // size, panels.row_starts[panel + 1]
    while begin < end:
        later, stop = panels.panel_of[rows[begin]], begin + 1
        while stop < end and panels.panel_of[rows[stop]] == later:
            stop += 1
        at = panels.starts[panel] + (begin - panels.row_starts[panel]) * size * width
        height, columns = (end - begin) * size, (stop - begin) * size
        if height * columns * width > _SMALL:
            beneath = values[at : at + height * width].reshape((height, width))
            np.dot(
                beneath, beneath[:columns].T, product[: height * columns].reshape((height, columns))
            )
        else:
            for i in range(height):
                for j in range(columns):
                    product[i * columns + j] = run_dot(
                        values, at + i * width, values, at + j * width, width
                    )
        _subtract(panels, later, begin, stop, end, product, values)
        begin = stop


@leaf
def _subtract(
    panels: Panels,
    later: int,
    begin: int,
    stop: int,
    end: int,
    product: FloatArray,
    values: FloatArray,
) -> None:
    """`product` has the rows from `begin` to `end`, and the columns from `begin` to `stop`."""
    size, rows, width = panels.size, panels.rows, width_of(panels, later)
    found, columns = panels.row_starts[later], (stop - begin) * size
    # Mostly the columns lie side by side there too, and are taken in one stride.
    stride = columns if rows[stop - 1] - rows[begin] == stop - 1 - begin else size
    for row in range(begin, end):
        while rows[found] != rows[row]:
            found += 1
        corner = panels.starts[later] + (found - panels.row_starts[later]) * size * width
        for column in range(0, columns, stride):
            shift = (rows[begin + column // size] - panels.first[later]) * size
            for i in range(size):
                target = np.uint64(corner + i * width + shift)
                source = np.uint64(((row - begin) * size + i) * columns + column)
                for j in range(np.uint64(stride)):
                    values[target + j] -= product[source + j]

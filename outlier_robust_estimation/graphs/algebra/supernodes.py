"""How a sparse Cholesky factor of a matrix of blocks is stored.

Columns with nearly the same rows beneath them form a supernode, and are stored row by row as one
dense panel. Most of the work is then in products of panels, which BLAS does many times as fast as
a factorisation that takes one number at a time.
"""

from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray, IndexArray
from ...kernels.compiled import inlined, kernel, leaf

# In numbers. A panel's triangle is factored by plain loops, so a wide supernode is cut up.
WIDEST = 48
# A panel may hold some zeros, since few wide ones are quicker than many narrow ones.
_LEAST_FILLED = 0.75


class Panels(NamedTuple):
    """Rows and columns are blocks, in the order of elimination."""

    size: int
    """Of a block."""
    order: IndexArray
    """The pose of each."""
    place: IndexArray
    """The row of each pose."""
    first: IndexArray
    """Each panel's first column, and then the number of columns."""
    panel_of: IndexArray
    """For each column."""
    row_starts: IndexArray
    rows: IndexArray
    """Each panel's: its own columns, and then those beneath."""
    starts: IndexArray
    """Where each panel's numbers begin."""


def panels_of(starts: IndexArray, rows: IndexArray, order: IndexArray, size: int) -> Panels:
    """From the pattern beneath the diagonal of a factor that has one number for each block."""
    place = np.empty(len(order), np.int64)
    place[order] = np.arange(len(order))
    return Panels(
        size,
        order.astype(np.int64),
        place,
        *_gathered(starts.astype(np.int64), rows.astype(np.int64), size),
    )


@kernel
def _gathered(
    starts: IndexArray, rows: IndexArray, size: int
) -> tuple[IndexArray, IndexArray, IndexArray, IndexArray, IndexArray]:
    count, panels, filled = len(starts) - 1, 0, 0
    first, panel_of = np.zeros(count + 1, np.int64), np.zeros(count, np.int64)
    row_starts, offsets = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    kept = np.zeros(len(rows) + count, np.int64)
    for column in range(count):
        panel_of[column] = panels
        beneath, width = starts[column + 1] - starts[column], column + 1 - first[panels]
        goes_on = beneath > 0 and rows[starts[column]] == column + 1 and width * size < WIDEST
        if goes_on:
            # A column's rows are among those of the first one beneath it, so the two can merge.
            stored = (width + 1) * (starts[column + 2] - starts[column + 1]) + width * (
                width + 1
            ) // 2
            if starts[column + 2] - starts[first[panels]] >= _LEAST_FILLED * stored:
                continue
        for k in range(width + beneath):
            own = k < width
            kept[filled + k] = first[panels] + k if own else rows[starts[column] + k - width]
        filled, panels = filled + width + beneath, panels + 1
        first[panels], row_starts[panels] = column + 1, filled
        offsets[panels] = offsets[panels - 1] + (width + beneath) * width * size * size
    return first[: panels + 1], panel_of, row_starts[: panels + 1], kept, offsets[: panels + 1]


@leaf
def tallest_of(panels: Panels) -> int:
    tallest = 0
    for panel in range(len(panels.first) - 1):
        tallest = max(tallest, panels.row_starts[panel + 1] - panels.row_starts[panel])
    return tallest


@inlined
def width_of(panels: Panels, panel: int) -> int:
    return (panels.first[panel + 1] - panels.first[panel]) * panels.size


@inlined
def run_dot(first: FloatArray, at: int, second: FloatArray, other: int, count: int) -> float:
    total = 0.0
    for k in range(np.uint64(count)):
        total += first[np.uint64(at) + k] * second[np.uint64(other) + k]
    return total

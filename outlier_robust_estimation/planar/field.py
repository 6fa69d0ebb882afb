"""What a point costs at each pixel of the plane, and the least of that within a window.

A wall point marks the pixel that holds it. A pixel costs min(d² / c², 1), where d is the distance
from its centre to the nearest marked centre, and c, the noise bound, is four pixels. So the cost
is a whole number of sixteenths, and every sum of costs is exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.pose import FloatArray

Bytes = NDArray[np.uint8]

PIXELS_A_BOUND = 4
FULL = PIXELS_A_BOUND**2
"""The cost of a point with no wall within the bound."""
WINDOWS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 27, 34, 48)
MAX_PIXELS = 64_000_000
"""Against running out of memory: a pixel takes a byte for each window. 400 m square, at 5 cm."""
# A window that starts before the table must reach no pixel that costs less than FULL.
_MARGIN_BEFORE, _MARGIN_AFTER = WINDOWS[-1] + PIXELS_A_BOUND, PIXELS_A_BOUND


class Field(NamedTuple):
    pixel: float
    corner: FloatArray
    """Where pixel (0, 0) begins."""
    tables: Bytes
    """By window, x and y: the least cost in the square of that side which starts at the pixel."""

    def in_pixels(self, points: FloatArray) -> FloatArray:
        return (points - self.corner) / self.pixel

    @property
    def box(self) -> tuple[FloatArray, FloatArray]:
        """In pixels: outside it, every point costs FULL."""
        return np.full(2, float(WINDOWS[-1])), np.array(self.tables.shape[1:], dtype=float)


def check_size(extent: FloatArray, pixel: float, name: str) -> None:
    if not np.prod(extent / pixel) <= MAX_PIXELS:
        raise ValueError(
            f"the {name} is {extent[0]:,.0f} by {extent[1]:,.0f} wide, over the limit of "
            f"{MAX_PIXELS:,} pixels of {pixel:g}: crop it, or raise voxel_size"
        )


def field_of(walls: FloatArray, bound: float, name: str) -> Field:
    """`walls` are (n, 2). The lowest of them lie at the centres of their pixels, as a grid's do."""
    pixel, lowest = bound / PIXELS_A_BOUND, walls.min(axis=0)
    check_size(walls.max(axis=0) - lowest, pixel, name)
    corner = lowest - (_MARGIN_BEFORE + 0.5) * pixel
    x, y = np.floor((walls - corner) / pixel).astype(np.int64).T
    shape = len(WINDOWS), x.max() + 1 + _MARGIN_AFTER, y.max() + 1 + _MARGIN_AFTER
    tables = np.full(shape, FULL, np.uint8)
    marked, costs = np.unique(x * shape[2] + y), tables[0].ravel()
    for dx in range(-PIXELS_A_BOUND, PIXELS_A_BOUND):
        for dy in range(-PIXELS_A_BOUND, PIXELS_A_BOUND):
            if (cost := dx * dx + dy * dy) < FULL:
                beside = marked + (dx * shape[2] + dy)
                costs[beside] = np.minimum(costs[beside], cost)
    for level in range(1, len(WINDOWS)):
        # Four copies of the last window cover this one, since it is at most twice as wide.
        step, across = WINDOWS[level] - WINDOWS[level - 1], tables[level - 1].copy()
        np.minimum(across[:-step], tables[level - 1, step:], out=across[:-step])
        tables[level] = across
        np.minimum(across[:, :-step], across[:, step:], out=tables[level, :, :-step])
    return Field(pixel, corner, tables)

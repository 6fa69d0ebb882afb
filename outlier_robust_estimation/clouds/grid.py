"""Points sorted into cubic cells, which finds a point's neighbours in constant time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.pose import FloatArray, IndexArray
from ..kernels.compiled import inlined, kernel, leaf
from ..kernels.vectors import Vector, dot, subtract, vector_of

Singles = NDArray[np.float32]

REACH = 1 << 20
"""A cell's coordinates lie within this of zero, so that the three fit one key."""


class Grid(NamedTuple):
    size: float
    keys: IndexArray
    """An open hash table, with −1 in its free slots."""
    cells: IndexArray
    """The cell of each slot."""
    starts: IndexArray
    """Where each cell begins in `order`, and where the last one ends."""
    order: IndexArray


@inlined
def _key(x: int, y: int, z: int) -> int:
    return ((x + REACH) << 42) | ((y + REACH) << 21) | (z + REACH)


@inlined
def _slot(keys: IndexArray, key: int) -> np.uint64:
    """Where the key is, or else where it would go."""
    mask = np.uint64(len(keys) - 1)
    slot = (np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(36) & mask
    while keys[slot] != key and keys[slot] >= 0:
        slot = (slot + np.uint64(1)) & mask
    return slot


def sorted_into_cells(points: FloatArray, size: float) -> Grid:
    keys, cells, labels = _labelled(points, size)
    starts = np.append(0, np.cumsum(np.bincount(labels)))
    order = np.empty_like(labels)
    _deal(labels, starts.copy(), order)
    return Grid(size, keys, cells, starts, order)


def _labelled(points: FloatArray, size: float) -> tuple[IndexArray, IndexArray, IndexArray]:
    """A grid's keys and cells, and each point's cell."""
    keys = np.full(1 << (2 * len(points)).bit_length(), -1)
    cells, labels = np.empty_like(keys), np.empty(len(points), np.int64)
    _label(points, size, keys, cells, labels)
    return keys, cells, labels


@kernel
def _label(
    points: FloatArray, size: float, keys: IndexArray, cells: IndexArray, labels: IndexArray
) -> None:
    count = 0
    for i in range(len(points)):
        x, y, z = vector_of(points[i])
        key = _key(math.floor(x / size), math.floor(y / size), math.floor(z / size))
        slot = _slot(keys, key)
        if keys[slot] < 0:
            keys[slot], cells[slot], count = key, count, count + 1
        labels[i] = cells[slot]


@kernel
def _deal(labels: IndexArray, places: IndexArray, order: IndexArray) -> None:
    for i in range(len(labels)):
        order[places[labels[i]]] = i
        places[labels[i]] += 1


def thinned(points: FloatArray, size: float) -> FloatArray:
    """The centroid of each cell."""
    labels = _labelled(points, size)[2]
    if not len(points):
        return points
    counts = np.bincount(labels)
    centroids = np.empty((len(counts), 3))
    for axis in range(3):
        centroids[:, axis] = np.bincount(labels, points[:, axis]) / counts
    return centroids


def evenly(rows: IndexArray, most: int) -> IndexArray:
    count = min(most, len(rows))
    return rows[np.arange(count) * len(rows) // max(count, 1)]


@inlined
def members(grid: Grid, x: int, y: int, z: int) -> tuple[int, int]:
    """The part of `order` that lies in this cell."""
    slot = _slot(grid.keys, _key(x, y, z))
    if grid.keys[slot] < 0:
        return 0, 0
    cell = np.uint64(grid.cells[slot])
    return grid.starts[cell], grid.starts[cell + np.uint64(1)]


@leaf
def around(grid: Grid, point: Vector, rows: IndexArray) -> int:
    """List the points of this one's cell and of the 26 beside it, and count them."""
    x, y, z = (
        math.floor(point[0] / grid.size),
        math.floor(point[1] / grid.size),
        math.floor(point[2] / grid.size),
    )
    count = 0
    for step in range(27):
        start, end = members(grid, x + step % 3 - 1, y + step // 3 % 3 - 1, z + step // 9 - 1)
        for k in range(start, min(end, start + len(rows) - count)):
            rows[count], count = grid.order[k], count + 1
    return count


@kernel
def distances_to(grid: Grid, points: FloatArray, others: FloatArray) -> FloatArray:
    """From each of `others` to the nearest point, if that is within half a cell; else more."""
    distances = np.empty(len(others))
    for i in range(len(others)):
        distances[i] = math.sqrt(nearest(grid, points, vector_of(others[i]))[1])
    return distances


@leaf
def nearest(grid: Grid, points: FloatArray, point: Vector) -> tuple[np.int64, float]:
    """A row and its squared distance, or −1. It is the nearest if one lies within half a cell."""
    best, least = np.int64(-1), math.inf
    if not dot(point, point) < (0.9 * REACH * grid.size) ** 2:
        return best, least
    x, y, z = (
        math.floor(point[0] / grid.size - 0.5),
        math.floor(point[1] / grid.size - 0.5),
        math.floor(point[2] / grid.size - 0.5),
    )
    for step in range(8):
        start, end = members(grid, x + (step & 1), y + (step >> 1 & 1), z + (step >> 2))
        for k in range(np.uint64(start), np.uint64(end)):
            row = np.uint64(grid.order[k])
            offset = subtract((points[row, 0], points[row, 1], points[row, 2]), point)
            squared = dot(offset, offset)
            best, least = (np.int64(row), squared) if squared < least else (best, least)
    return best, least

"""The compatibility graph as bitsets, and the parts of it that can hold a large clique."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....core.pose import FloatArray, IndexArray
from ....kernels.compiled import clock, count_bits, inlined, kernel, leaf, lowest_bit
from ....kernels.pairs import BOUND, SOURCE, TARGET, point
from ....kernels.vectors import dot, norm, subtract

Bitsets = NDArray[np.uint64]
"""One row per match, padded with empty rows to a multiple of 64."""

# Covers float32's error in a distance, relative to the size of the two points.
_ROUNDING = 1e-6


class Graph(NamedTuple):
    bits: Bitsets
    vertices: IndexArray
    """The row of each match. Empty stands for a graph that joins every two."""


NO_GRAPH = Graph(np.empty((0, 0), np.uint64), np.empty(0, np.int64))


@inlined
def are_joined(graph: Graph, i: int, j: int) -> bool:
    row, column = np.uint64(graph.vertices[np.uint64(i)]), graph.vertices[np.uint64(j)]
    return graph.bits[row, np.uint64(column >> 6)] & _bit(column) != 0


@kernel
def connect(pairs: FloatArray, upright: bool, graph: Bitsets, block: int, deadline: float) -> int:
    """Join matches that can both be inliers, 64 rows at a time. Returns the next block to do.

    A rigid motion keeps distances, so ‖aᵢ − aⱼ‖ and ‖bᵢ − bⱼ‖ differ by at most cᵢ + cⱼ.
    An upright one keeps heights and level distances, whose two errors are at right angles.
    """
    count, words = pairs.shape[1], graph.shape[1]
    single = np.empty((BOUND + 1, count), np.float32)
    for i in range(count):
        for row in range(BOUND):
            single[row, i] = pairs[row, i]
        size = norm(point(pairs, SOURCE, i)) + norm(point(pairs, TARGET, i)) + pairs[BOUND, i]
        single[BOUND, i] = pairs[BOUND, i] + _ROUNDING * size
    octets = np.empty(8 * words, np.uint64)
    flags = octets.view(np.uint8)
    for octet in range(len(octets)):
        octets[octet] = 0
    while block < words:
        for i in range(64 * block, min(64 * block + 64, count)):
            _test_row(single, upright, i, 64 * block, flags)
            flags[i] = 0
            for word in range(block, words):
                graph[i, word] = _gather_flags(octets, word)
        for word in range(block + 1, words):
            _mirror(graph, block, word)
        block += 1
        if clock() > deadline:
            break
    return block


@leaf
def _test_row(single: Any, upright: bool, i: int, start: int, flags: NDArray[np.uint8]) -> None:
    a, b, bound = point(single, SOURCE, i), point(single, TARGET, i), single[BOUND, i]
    apart, along = np.float32(upright), np.float32(not upright)
    for j in range(np.uint64(start), np.uint64(single.shape[1])):
        da = subtract((single[SOURCE, j], single[SOURCE + 1, j], single[SOURCE + 2, j]), a)
        db = subtract((single[TARGET, j], single[TARGET + 1, j], single[TARGET + 2, j]), b)
        rise, slack = apart * (da[2] - db[2]), bound + single[BOUND, j]
        da, db = (da[0], da[1], along * da[2]), (db[0], db[1], along * db[2])
        stretch = math.sqrt(dot(da, da)) - math.sqrt(dot(db, db))
        flags[j] = stretch * stretch + rise * rise <= slack * slack


@inlined
def _gather_flags(octets: Bitsets, word: int) -> np.uint64:
    """64 bytes of 0 or 1 as one word. The product moves the eight low bits to the top byte."""
    bits = np.uint64(0)
    for k in range(8):
        byte = (octets[np.uint64(8 * word + k)] * np.uint64(0x0102040810204080)) >> np.uint64(56)
        bits |= byte << np.uint64(8 * k)
    return bits


@leaf
def _mirror(graph: Bitsets, block: int, word: int) -> None:
    """Copy a 64×64 tile across the diagonal, and transpose it by swapping ever smaller squares."""
    top = 64 * word
    for k in range(64):
        graph[top + k, block] = graph[64 * block + k, word]
    width, mask = 32, np.uint64(0xFFFFFFFF)
    while width:
        for first in range(top, top + 64, 2 * width):
            for k in range(first, first + width):
                upper, lower = np.uint64(k), np.uint64(k + width)
                swap = ((graph[upper, block] >> np.uint64(width)) ^ graph[lower, block]) & mask
                graph[upper, block] ^= swap << np.uint64(width)
                graph[lower, block] ^= swap
        width >>= 1
        mask ^= mask << np.uint64(width)


@kernel
def peel_core(graph: Bitsets, degrees: IndexArray, clique: int, deadline: float) -> None:
    """Isolate the matches with too few neighbours for a clique of this size; fill `degrees`."""
    words = graph.shape[1]
    alive = np.empty(words, np.uint64)
    for word in range(words):
        alive[word] = ~np.uint64(0)
    for i in range(len(degrees)):
        degrees[i] = len(degrees)
    changed = True
    while changed:
        changed = False
        for i in range(len(degrees)):
            if degrees[i] == 0:
                continue
            degree = 0
            for word in range(words):
                graph[i, word] &= alive[word]
                degree += count_bits(graph[i, word])
            if degree < clique - 1:
                degree, changed = 0, True
                alive[i >> 6] &= ~_bit(i)
                for word in range(words):
                    graph[i, word] = 0
            degrees[i] = degree
        if clock() > deadline:
            break


@kernel
def cut_weak_edges(
    graph: Bitsets, degrees: IndexArray, clique: int, row: int, deadline: float
) -> int:
    """Cut edges whose ends share too few neighbours for the clique. Returns the next row to do."""
    words = graph.shape[1]
    while row < len(degrees):
        for word in range(row >> 6, words):
            pending = graph[row, word]
            while pending:
                other = 64 * word + lowest_bit(pending)
                pending &= pending - np.uint64(1)
                if other > row and not _share_enough(graph, degrees, row, other, clique):
                    graph[row, word] &= ~_bit(other)
                    graph[other, row >> 6] &= ~_bit(row)
                    degrees[row] -= 1
                    degrees[other] -= 1
        row += 1
        if clock() > deadline:
            break
    return row


@inlined
def _share_enough(graph: Bitsets, degrees: IndexArray, i: int, j: int, clique: int) -> bool:
    """An edge of a clique has the clique's other members as common neighbours."""
    first, second = np.uint64(i), np.uint64(j)
    if min(degrees[first], degrees[second]) < clique - 1:
        return False
    common = 0
    for word in range(graph.shape[1]):
        common += count_bits(graph[first, word] & graph[second, word])
    return common >= clique - 2


@kernel
def count_colours(graph: Bitsets, order: IndexArray, deadline: float) -> int:
    """Colour these matches greedily. A clique needs a colour for each member, so none is larger."""
    words = graph.shape[1]
    waiting, beside = np.empty(len(order), np.int64), np.empty(words, np.uint64)
    for k in range(len(order)):
        waiting[k] = order[k]
    colours, left = 0, len(order)
    while left > 0 and clock() <= deadline:
        for word in range(words):
            beside[word] = 0
        passed = 0
        for k in range(left):
            i = waiting[k]
            if beside[i >> 6] & _bit(i):
                waiting[passed] = i
                passed += 1
            else:
                for word in range(words):
                    beside[word] |= graph[i, word]
        colours, left = colours + 1, passed
    return colours + left


@inlined
def _bit(i: int) -> np.uint64:
    return np.uint64(1) << np.uint64(i & 63)

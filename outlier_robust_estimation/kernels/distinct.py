"""Counting distinct rows in linear time."""

import numpy as np

from ..core.pose import IndexArray, Mask
from .compiled import kernel


@kernel
def count_distinct(bits: IndexArray, used: Mask) -> int:
    """How many different rows the used ones are. `bits` is a float64 array viewed as int64."""
    count = 0
    for i in range(len(used)):
        count += used[i]
    size = 4
    while size < 2 * count:
        size *= 2
    table = np.empty(size, np.int64)
    for empty in range(size):
        table[empty] = -1
    distinct = 0
    for i in range(len(used)):
        if not used[i]:
            continue
        digest = np.uint64(0)
        for column in range(bits.shape[1]):
            digest = (digest ^ np.uint64(bits[i, column])) * np.uint64(0x9E3779B97F4A7C15)
            digest ^= digest >> np.uint64(32)
        slot = np.int64(digest >> np.uint64(8)) & (size - 1)
        while table[slot] >= 0:
            same = True
            for column in range(bits.shape[1]):
                same &= bits[table[slot], column] == bits[i, column]
            if same:
                break
            slot = (slot + 1) & (size - 1)
        distinct += table[slot] < 0
        table[slot] = i
    return distinct

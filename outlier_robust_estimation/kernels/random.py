"""A seeded generator for kernels, with no global state."""

import numpy as np
from numpy.typing import NDArray

from .compiled import inlined, routine

Generator = NDArray[np.uint64]


@routine
def generator() -> Generator:
    state = np.empty(1, np.uint64)
    state[0] = 88172645463325252
    return state


@inlined
def below(random: Generator, limit: int) -> np.int64:
    """An integer in [0, limit), from the high bits of Knuth's 64-bit congruential generator."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(((random[0] >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))

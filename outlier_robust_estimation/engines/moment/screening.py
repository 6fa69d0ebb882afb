"""Ruling matches out before the relaxation is built."""

import numpy as np

from ...core.pose import IndexArray, Mask
from ...problems import Problem


def possible_members(
    problem: Problem, size: int, within: float = 1.0, novel: Mask | None = None, novelty: int = 0
) -> IndexArray:
    """The matches that can be among `size` with r / c ≤ `within` at one pose.

    Of those `size`, at least `novelty` must be `novel`. Such matches are compatible in pairs, so
    any two of them, or one taken twice, have all of them as common neighbours.
    """
    matches = np.flatnonzero(problem.finite)
    with np.errstate(all="ignore"):
        edges = ~(problem.conflicts(matches) > within * (1 + 1e-9))
    wanted = np.ones(len(matches), dtype=bool) if novel is None else novel[matches]
    while True:
        rows = edges.astype(np.float32)
        supported = edges & (rows @ rows >= size) & (rows[:, wanted] @ rows[wanted] >= novelty)
        if np.array_equal(supported, edges):
            return matches[edges.diagonal()]
        edges = supported & np.outer(supported.diagonal(), supported.diagonal())

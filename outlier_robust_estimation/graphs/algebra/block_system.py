"""The normal equations of a fit, solved through the factor in panels."""

import numpy as np

from ...core.pose import FloatArray
from .blocks import OPERATIONS_AN_ENTRY, Pattern, System
from .cholesky import factorise
from .substitution import substitute, substitute_many
from .supernodes import panels_of


class BlockSystem:
    """It does for a fit what an exact `System` does, faster."""

    def __init__(self, pattern: Pattern, size: int, scalar: System) -> None:
        """`scalar` is factored, with a number for each block. Its order and fill serve any size."""
        lower, _, self._order = scalar.factors
        self._ends = pattern.tail, pattern.head
        self._panels = panels_of(lower.indptr, lower.indices, self._order, size)
        heights = size * np.diff(lower.indptr) + (size - 1) / 2
        self.work = size * float(heights.sum() + (heights**2).sum() / OPERATIONS_AN_ENTRY)

    def factor(self, diagonal: FloatArray, across: FloatArray) -> None:
        blocks = np.ascontiguousarray(diagonal), np.ascontiguousarray(across)
        # numpy asks for huge pages, which are filled four times as fast as numba's own.
        self._values = np.zeros(self._panels.starts[-1])
        if not factorise(self._panels, *blocks, *self._ends, self._values):
            raise np.linalg.LinAlgError("the matrix is not positive definite in floating point")

    def solve(self, side: FloatArray) -> FloatArray:
        ordered = side.take(self._order, axis=0)
        substitute(self._panels, self._values, ordered.reshape(-1))
        return ordered.take(self._panels.place, axis=0)

    def solve_many(self, sides: FloatArray) -> FloatArray:
        """In place."""
        substitute_many(self._panels, self._values, sides)
        return sides

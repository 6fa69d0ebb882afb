"""Symmetric matrices with a block for each pose and each edge, and their factorisation."""

from functools import cached_property
from typing import Any

import numpy as np

from ...core.optional import check_installed, require
from ...core.pose import FloatArray, IndexArray
from ...kernels.compiled import kernel
from .network import parts_of

# The operations of one factorisation, which cannot be interrupted: a few seconds. Beyond it, the
# equations are solved by iteration, which suits densely linked graphs.
_MOST_WORK = 3e9
OPERATIONS_AN_ENTRY = 100
_ITERATIONS, _EXACTLY, _ROUGHLY = 200, 1e-6, 1e-2


class Pattern:
    """Which poses some edges join."""

    def __init__(
        self, count: int, tail: IndexArray, head: IndexArray, has_hub: bool = False
    ) -> None:
        """A hub is pose 0. It may be joined to any number of others, and still be cheap."""
        self.count, self.tail, self.head, self._has_hub = count, tail, head, has_hub
        keys = np.maximum(tail, head) * count + np.minimum(tail, head)
        pairs, self.pair_of = np.unique(keys, return_inverse=True)
        self.above = pairs % count
        self.starts = np.searchsorted(pairs, count * np.arange(count + 1))
        self.parts = parts_of(count, tail, head)
        self.roots = np.flatnonzero(self.parts == np.arange(count))

    def is_dense(self, size: int) -> bool:
        """Whether a factor with blocks of this size would take too long."""
        if self._has_hub:
            return Pattern(self.count, self.tail[self.tail > 0], self.head[self.tail > 0]).is_dense(
                size
            )
        # Each edge beyond a forest's leaves at most two poses that cannot be eliminated cheaply.
        knots = min(self.count, 2 * (len(self.above) - self.count + len(self.roots)))
        if (size * knots) ** 3 / 3 < _MOST_WORK or (size * self._width) ** 3 < _MOST_WORK:
            return False
        return self._scalar_work * size**3 > _MOST_WORK

    @cached_property
    def _width(self) -> int:
        """The most junctions at one distance from a root. They cut the graph in two."""
        from scipy.sparse.csgraph import dijkstra

        levels = dijkstra(self.links(), False, self.roots, unweighted=True, min_only=True)
        degrees = np.bincount(np.r_[self.tail, self.head], minlength=self.count)
        return int(np.bincount(levels.astype(np.int64), degrees > 2).max())

    @cached_property
    def _scalar_work(self) -> float:
        if self._width**3 / 3 > _MOST_WORK:
            return np.inf
        system = System(self, 1, exact=True)
        system.factor(
            np.full((self.count, 1, 1), len(self.tail) + 1.0), -np.ones((len(self.tail), 1, 1))
        )
        return system.operations

    def links(self) -> Any:
        from scipy.sparse import csc_array

        ones = np.ones(len(self.above))
        indices, starts = self.above.astype(np.int32), self.starts.astype(np.int32)
        return csc_array((ones, indices, starts), (self.count, self.count))


class System:
    """One pattern's matrices, which share their ordering and their symbolic factorisation."""

    def __init__(self, pattern: Pattern, size: int, exact: bool = False) -> None:
        self._pattern, self._size = pattern, size
        self.is_exact = exact or not pattern.is_dense(size)
        self._rows, self._starts = _layout(pattern.starts, pattern.above, size)
        self._solver: Any = None

    def factor(self, diagonal: FloatArray, across: FloatArray) -> None:
        """`across` has each edge's block in its tail's rows and its head's columns.

        Raises:
            LinAlgError: if a pivot of the first factorisation is zero.
        """
        from scipy.sparse import csc_matrix

        pattern, values = self._pattern, np.zeros(len(self._rows))
        places = pattern.tail, pattern.head, pattern.pair_of, pattern.starts, self._starts
        _scatter(np.ascontiguousarray(diagonal), np.ascontiguousarray(across), *places, values)
        self._upper = csc_matrix((values, self._rows, self._starts), (len(self._starts) - 1,) * 2)
        vars(self).pop("factors", None)
        if not self.is_exact:
            self._solver = self._solver or self._preconditioner()
            self._solver.factor(diagonal, across[self._kept])
        elif self._solver:
            self._solver.update(self._upper, upper=True)
        else:
            check_installed("a graph", "qdldl")
            try:
                self._solver = require("qdldl", "a graph").Solver(self._upper, upper=True)
            except RuntimeError as error:
                raise np.linalg.LinAlgError(str(error)) from None

    @cached_property
    def factors(self) -> tuple[Any, FloatArray, IndexArray]:
        """L without its ones, the pivots D, and the order of the rows, if it `is_exact`."""
        return self._solver.factors()

    @cached_property
    def operations(self) -> float:
        """Of a factorisation, which its values do not change."""
        return float((np.diff(self.factors[0].indptr).astype(float) ** 2).sum())

    @cached_property
    def work(self) -> float:
        """Stands in for the time of a factorisation and its solves, in entries of the factor."""
        if not self.is_exact:
            return 10.0 * len(self._rows)
        return self.factors[0].nnz + self.operations / OPERATIONS_AN_ENTRY

    def solve(self, side: FloatArray) -> FloatArray:
        """With a row for each pose. A system of size 1 takes any number of columns."""
        sides = side.reshape(len(self._starts) - 1, -1)
        if not self.is_exact:
            return self._iterated(sides, _EXACTLY).reshape(side.shape)
        columns = [self._solver.solve(np.ascontiguousarray(column)) for column in sides.T]
        return np.column_stack(columns).reshape(side.shape)

    def solve_many(self, sides: FloatArray) -> FloatArray:
        """The same for dozens of columns, with a row for each unknown."""
        columns = sides.reshape(len(self._starts) - 1, -1)
        if not self.is_exact:
            return self._iterated(columns, _ROUGHLY).reshape(sides.shape)
        lower, pivots, order = self.factors
        columns, found = columns.take(order, axis=0), np.empty_like(columns)
        starts, rows = (each.astype(np.int64, copy=False) for each in (lower.indptr, lower.indices))
        _substitute(starts, rows, lower.data, pivots, columns)
        found[order] = columns
        return found.reshape(sides.shape)

    def _iterated(self, sides: FloatArray, share: float) -> FloatArray:
        """Conjugate gradients, on all the columns at once, which SciPy's own cannot do."""
        from scipy.sparse import triu

        matrix = (self._upper + triu(self._upper, 1).T).tocsr()
        found, left, way = np.zeros(sides.shape), sides.copy(), np.zeros(sides.shape)
        first = last = np.full(sides.shape[1], np.inf)
        for step in range(_ITERATIONS):
            guess = self._solver.solve_many(left)
            size = np.einsum("ij,ij->j", left, guess) + 1e-300
            first = first if step else size
            if (size <= share**2 * first + 1e-299).all():
                break
            way, last = guess + size / last * way, size
            pushed = matrix @ way
            stride = size / (np.einsum("ij,ij->j", way, pushed) + 1e-300)
            found += stride * way
            left -= stride * pushed
        return found

    def _preconditioner(self) -> "System":
        """The whole diagonal, and the edges of a forest that follows the ids where it can."""
        from scipy.sparse.csgraph import minimum_spanning_tree

        pattern, links = self._pattern, self._pattern.links()
        links.data = (
            np.repeat(np.arange(pattern.count), np.diff(pattern.starts)) - 1.0 * pattern.above
        )
        first, second = (ends.astype(np.int64) for ends in minimum_spanning_tree(links).nonzero())
        keys = [
            np.maximum(a, b) * pattern.count + np.minimum(a, b)
            for a, b in ((pattern.tail, pattern.head), (first, second))
        ]
        self._kept = np.isin(*keys)
        forest = Pattern(pattern.count, pattern.tail[self._kept], pattern.head[self._kept])
        return System(forest, self._size, exact=True)


@kernel
def _layout(starts: IndexArray, above: IndexArray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The upper triangle by columns: the blocks of earlier poses, and then the pose's own."""
    count = len(starts) - 1
    rows = np.empty(len(above) * size * size + count * size * (size + 1) // 2, np.int32)
    columns, filled = np.empty(count * size + 1, np.int32), 0
    for pose in range(count):
        for column in range(size):
            columns[pose * size + column] = filled
            for pair in range(starts[pose], starts[pose + 1] + 1):
                is_own = pair == starts[pose + 1]
                for row in range(column + 1 if is_own else size):
                    rows[filled] = (pose if is_own else above[pair]) * size + row
                    filled += 1
    columns[-1] = filled
    return rows, columns


@kernel
def _scatter(
    diagonal: FloatArray,
    across: FloatArray,
    tail: IndexArray,
    head: IndexArray,
    pair_of: IndexArray,
    starts: IndexArray,
    columns: np.ndarray,
    values: FloatArray,
) -> None:
    size = diagonal.shape[1]
    for pose in range(len(diagonal)):
        for column in range(size):
            first = columns[pose * size + column + 1] - column - 1
            for row in range(column + 1):
                values[first + row] = diagonal[pose, row, column]
    for edge in range(len(tail)):
        later = max(tail[edge], head[edge])
        for column in range(size):
            first = columns[later * size + column] + size * (pair_of[edge] - starts[later])
            for row in range(size):
                flipped = later == tail[edge]
                values[first + row] += (
                    across[edge, column, row] if flipped else across[edge, row, column]
                )


@kernel
def _substitute(
    starts: IndexArray, rows: IndexArray, lower: FloatArray, pivots: FloatArray, sides: FloatArray
) -> None:
    """Forwards and back, for all the columns in one pass over the factor."""
    own = np.empty(sides.shape[1])
    for column in range(len(pivots)):
        for k in range(len(own)):
            own[k] = sides[column, k]
        for entry in range(starts[column], starts[column + 1]):
            row, value = np.uint64(rows[entry]), lower[entry]
            for k in range(np.uint64(len(own))):
                sides[row, k] -= value * own[k]
    for column in range(len(pivots) - 1, -1, -1):
        for k in range(len(own)):
            own[k] = sides[column, k] / pivots[column]
        for entry in range(starts[column], starts[column + 1]):
            row, value = np.uint64(rows[entry]), lower[entry]
            for k in range(np.uint64(len(own))):
                own[k] -= value * sides[row, k]
        for k in range(len(own)):
            sides[column, k] = own[k]

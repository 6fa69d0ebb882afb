"""Descriptors, arranged so that the nearest of a map's is found among a few of them.

Descriptors have one length, so the nearest has the largest product. A large set is split into
cells by k-means, and a query looks only into the cells with the nearest centres.
"""

import math

import numpy as np

from ..clouds.grid import Singles, evenly
from ..core.pose import IndexArray, Mask
from ..kernels.compiled import inlined, kernel, leaf

# Up to here, comparing everything is about as fast. The real pairs all lie below.
_LEAST_INDEXED = 40_000
# A query's time goes on the centres and on its cells' members, and so grows as the root.
_CELLS_A_ROOT, _PROBES = 2.0, 6
# For speed: the centres are fitted in so many rounds, to so many descriptors for each.
_ROUNDS, _TRAINED_ON = 5, 30
# A block of likenesses that stays in the cache.
_ROWS, _COLUMNS = 256, 1024
_NONE = np.empty(0, np.int64)


class Index:
    def __init__(self, descriptors: Singles, least: int = _LEAST_INDEXED) -> None:
        self._descriptors, self._centres = descriptors, descriptors[:0]
        if len(descriptors) < least:
            return
        self._centres = _centres_of(descriptors)
        cells = _compared(descriptors, self._centres)[1]
        self._order = np.argsort(cells, kind="stable")
        self._starts = np.searchsorted(cells[self._order], np.arange(len(self._centres) + 1))
        self._sorted = np.ascontiguousarray(descriptors[self._order].T)

    def mutual(
        self, queries: Singles, without: IndexArray = _NONE
    ) -> tuple[IndexArray, IndexArray]:
        """The queries and the descriptors that are each other's nearest, some rows left out."""
        if len(self._centres):
            # Whether a query is its partner's nearest is then settled exactly.
            rows = np.unique(self._candidates(queries, without, 1))
            rows = rows[rows >= 0]
        else:
            rows = np.delete(np.arange(len(self._descriptors)), without)
        if not len(rows):
            return _NONE, _NONE
        best, partners, best_of_others = _compared(queries, self._descriptors[rows])
        kept = (best >= best_of_others[partners]).nonzero()[0]
        # Flat patches are all alike, and only one of them may take each partner.
        kept = kept[np.unique(partners[kept], return_index=True)[1]]
        return kept, rows[partners[kept]]

    def nearest(self, queries: Singles, count: int) -> IndexArray:
        """For each query, so many rows, nearest first. Where there are too few, −1 follows."""
        if len(self._centres):
            return self._candidates(queries, _NONE, count)
        rows = np.full((len(queries), count), -1)
        for row in range(0, len(queries), _ROWS):
            _highest(queries[row : row + _ROWS] @ self._descriptors.T, rows[row : row + _ROWS])
        return rows

    def _candidates(self, queries: Singles, without: IndexArray, count: int) -> IndexArray:
        """The same, among each query's cells."""
        queries, probes = np.ascontiguousarray(queries), np.zeros((len(queries), _PROBES), np.int64)
        for row in range(0, len(queries), _ROWS):
            _highest(queries[row : row + _ROWS] @ self._centres.T, probes[row : row + _ROWS])
        # Cell by cell, so that each is fetched from memory once.
        visits = np.argsort(probes.ravel().astype(np.uint16), kind="stable")
        banned, found = np.zeros(len(self._order), dtype=bool), np.full((len(queries), count), -1)
        banned[without] = True
        cells = self._starts, self._sorted, self._order
        best = np.full(found.shape, -1, np.float32)
        _nearest_in_cells(queries, probes.ravel(), visits, *cells, banned, best, found)
        return found


def _centres_of(descriptors: Singles) -> Singles:
    count = round(_CELLS_A_ROOT * math.sqrt(len(descriptors)))
    sample = descriptors[evenly(np.arange(len(descriptors)), _TRAINED_ON * count)]
    centres = sample[evenly(np.arange(len(sample)), count)]
    for _ in range(_ROUNDS):
        cells = _compared(sample, centres)[1]
        sums = np.column_stack([np.bincount(cells, entries, count) for entries in sample.T])
        sums = sums[sums.any(axis=1)]
        centres = (sums / np.linalg.norm(sums, axis=1, keepdims=True)).astype(np.float32)
    return centres


def _compared(queries: Singles, others: Singles) -> tuple[Singles, IndexArray, Singles]:
    """Each query's best product and the row that gives it, and each other's best product."""
    best, best_of_others = (np.full(len(each), -1, np.float32) for each in (queries, others))
    partners, likeness = np.zeros(len(queries), np.int64), np.empty(_ROWS * _COLUMNS, np.float32)
    for column in range(0, len(others), _COLUMNS):
        block = np.ascontiguousarray(others[column : column + _COLUMNS].T)
        for row in range(0, len(queries), _ROWS):
            rows = slice(row, row + _ROWS)
            table = likeness[: len(best[rows]) * block.shape[1]].reshape(-1, block.shape[1])
            np.matmul(queries[rows], block, out=table)
            _keep_best(
                table.view(np.int32),
                column,
                best[rows].view(np.int32),
                partners[rows],
                best_of_others[column : column + _COLUMNS].view(np.int32),
            )
    return best, partners, best_of_others


@kernel
def _keep_best(
    table: np.ndarray, first: int, best: np.ndarray, partners: IndexArray, of_columns: np.ndarray
) -> None:
    """On the bits of floats, which order alike if not negative, and whose maxima vectorise."""
    for row in range(len(table)):
        most = np.int32(0)
        for column in range(np.uint64(table.shape[1])):
            most = max(most, table[row, column])
            of_columns[column] = max(of_columns[column], table[row, column])
        if most > best[row]:
            found = 0
            while table[row, found] != most:
                found += 1
            best[row], partners[row] = most, first + found


@kernel
def _highest(table: Singles, columns: IndexArray) -> None:
    """The columns of each row's highest entries, as far as it has that many."""
    values = np.empty(columns.shape[1], np.float32)
    for row in range(len(table)):
        for rank in range(len(values)):
            values[rank] = -1.0
        for column in range(np.uint64(table.shape[1])):
            if table[row, column] > values[-1]:
                _insert(values, columns[row], table[row, column], np.int64(column))


@leaf
def _insert(values: Singles, columns: IndexArray, value: np.float32, column: np.int64) -> None:
    rank = len(values) - 1
    while rank and values[rank - 1] < value:
        values[rank], columns[rank] = values[rank - 1], columns[rank - 1]
        rank -= 1
    values[rank], columns[rank] = value, column


@kernel
def _nearest_in_cells(
    queries: Singles,
    probes: IndexArray,
    visits: IndexArray,
    starts: IndexArray,
    members: Singles,
    rows: IndexArray,
    banned: Mask,
    best: Singles,
    found: IndexArray,
) -> None:
    """`members` has a column for each of `rows`, so that the products vectorise."""
    products = np.empty(len(rows), np.float32)
    for visit in visits:
        query, cell = visit // _PROBES, probes[visit]
        start, count = starts[cell], starts[cell + 1] - starts[cell]
        for entry in range(0, len(members), 4):
            _add_products(products, queries[query], members, entry, start, count)
        least = best[query, -1]
        for k in range(np.uint64(count)):
            if products[k] > least and not banned[rows[start + np.int64(k)]]:
                _insert(best[query], found[query], products[k], rows[start + np.int64(k)])
                least = best[query, -1]


@inlined
def _add_products(
    products: Singles, query: Singles, members: Singles, entry: int, start: int, count: int
) -> None:
    """Those of four entries. The first four replace what was there."""
    a, b, c, d = query[entry], query[entry + 1], query[entry + 2], query[entry + 3]
    for k in range(np.uint64(count)):
        at = np.uint64(start) + k
        part = a * members[entry, at] + b * members[entry + 1, at]
        part += c * members[entry + 2, at] + d * members[entry + 3, at]
        products[k] = products[k] + part if entry else part

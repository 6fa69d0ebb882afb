"""Matches between two scans: the points whose descriptors are each other's nearest."""

import numpy as np

from ..core.pose import IndexArray
from ..kernels.compiled import kernel
from ..problems import Registration
from .grid import Singles, evenly
from .scan import Scan
from .surfaces import MIRRORED

# Two thinnings of one surface put a point up to a voxel apart, and a descriptor slips by another.
BOUND_IN_VOXELS = 2.0
# Twice what a pose needs: any three matches fit some pose.
LEAST_MATCHES = 6
# Of the smaller scan. The time is this times the larger one's points, so linear in a map's.
_MOST_QUERIES = 3500
# A block of likenesses that stays in the cache.
_ROWS, _COLUMNS = 256, 1024


class UnmatchedError(ValueError):
    """The fault lies with what the clouds show, and not with an argument."""


def matches_between(
    source: Scan, target: Scan, noise_bound: float | None = None, *, mirrored: bool = False
) -> Registration:
    """Raises UnmatchedError if a scan has a fault, or the matches are too few.

    If `mirrored`, each point is matched to one that looks like its mirror image.
    """
    if fault := source.fault or target.fault:
        raise UnmatchedError(fault)
    swapped = len(source.described) > len(target.described)
    small, large = (target, source) if swapped else (source, target)
    queries = evenly(np.arange(len(small.described)), _MOST_QUERIES)
    descriptors = small.descriptors[queries]
    kept, partners = mutual(
        descriptors[:, MIRRORED] if mirrored else descriptors, large.descriptors
    )
    if len(kept) < LEAST_MATCHES:
        raise UnmatchedError(
            f"The clouds give only {len(kept)} matches; their surfaces look alike."
        )
    ours = small.in_own_frame(small.described[queries[kept]])
    theirs = large.in_own_frame(large.described[partners])
    bound = BOUND_IN_VOXELS * source.voxel_size if noise_bound is None else noise_bound
    return Registration(theirs, ours, bound) if swapped else Registration(ours, theirs, bound)


def mutual(queries: Singles, others: Singles) -> tuple[IndexArray, IndexArray]:
    """Descriptors have one length, so the nearest has the largest product."""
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
    kept = (best >= best_of_others[partners]).nonzero()[0]
    # Flat patches are all alike, and only one of them may take each partner.
    kept = kept[np.unique(partners[kept], return_index=True)[1]]
    return kept, partners[kept]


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

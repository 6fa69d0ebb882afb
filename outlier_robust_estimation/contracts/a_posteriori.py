"""The paper's a posteriori bound on ‖x − x°‖, for `mc` and `tls`."""

import itertools
import math
from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray
from .boxes import BoxSearch, cube_faces
from .design import Measured, design, whitening

_MAX_ENUMERATED = 50_000_000
"""Subsets times their size."""
_MAX_BOXES = 200_000
_MAX_WORK = 1e8
"""Boxes times matches."""
_TOLERANCE = 0.01
_ROUNDING = 1e-12


def a_posteriori_bound(
    problem: Measured, inliers: ArrayLike, overlap: int, *, enumerate_subsets: bool = False
) -> float:
    """2 √d / min σ_min(A_J / c), over subsets J of the `inliers` with d = `overlap` members.

    It bounds the distance of (vec R, t), or of x, from the truth, for any estimate that fits the
    `inliers`, if at least `overlap` of them are true inliers. That many are whenever
    overlap ≤ (true inliers) + (inliers) − (finite matches). It is inf if a subset is degenerate.

    With `enumerate_subsets` every subset is visited, as in the paper. Otherwise a search over
    directions gives a value that is never below that one, and within 1% of it if the search closes.
    """
    rows = design(problem, inliers).scaled
    if (
        isinstance(overlap, bool)
        or not isinstance(overlap, Integral)
        or not 0 < overlap <= len(rows)
    ):
        raise ValueError(
            f"overlap must be a whole number from 1 to the {len(rows)} inliers, not {overlap!r}"
        )
    least = (_enumerated if enumerate_subsets else _searched)(rows, overlap)
    least -= _ROUNDING * float(np.abs(rows).max())
    return 2 * math.sqrt(overlap) / least if least > 0 else math.inf


def _enumerated(rows: FloatArray, overlap: int) -> float:
    if overlap * math.comb(len(rows), min(overlap, len(rows) - overlap, 30)) > _MAX_ENUMERATED:
        raise ValueError(
            f"enumerate_subsets cannot finish the subsets of {overlap} among "
            f"{len(rows)} inliers; leave it off to search over directions instead"
        )
    _, dimension, width = rows.shape
    if overlap * width < dimension:
        return 0.0
    subsets = itertools.combinations(range(len(rows)), overlap)
    least = math.inf
    while batch := list(itertools.islice(subsets, 1 + 100_000 // overlap)):
        stacked = rows[np.array(batch)].transpose(0, 1, 3, 2).reshape(len(batch), -1, dimension)
        least = min(least, float(np.linalg.svd(stacked, compute_uv=False)[:, -1].min()))
    return least


def _searched(rows: FloatArray, overlap: int) -> float:
    """The two minima swap: for one direction, the worst subset holds the smallest ‖Aᵢᵀv‖."""
    dimension = rows.shape[1]
    basis = whitening(rows)
    if basis.shape[1] < dimension:
        return 0.0
    search = BoxSearch(*cube_faces(dimension), np.ones(dimension))
    # In the whitened basis, boxes are as informative far from the origin as near it.
    bounds = partial(_trimmed_norm, basis.T @ rows, np.linalg.norm(basis, axis=0), overlap)
    while len(search) < min(_MAX_BOXES, _MAX_WORK / len(rows)):
        search.step(bounds, len(rows))
        if dimension == 1 or search.within(_TOLERANCE):
            break
    return search.bound


def _trimmed_norm(
    rows: FloatArray, lengths: FloatArray, overlap: int, centres: FloatArray, halves: FloatArray
) -> tuple[FloatArray, float]:
    """Bound min ‖A_Jᵀv‖ / ‖v‖ over each box. The basis is orthogonal, with these `lengths`."""
    count, dimension, width = rows.shape
    columns = rows.transpose(1, 0, 2).reshape(dimension, -1)

    def trimmed(entries: FloatArray) -> FloatArray:
        squares = (entries**2).reshape(-1, count, width).sum(axis=2)
        return np.sqrt(np.partition(squares, overlap - 1, axis=1)[:, :overlap].sum(axis=1))

    # Each entry of Aᵀv is linear over the box, and v is longest at its far corner.
    entries = np.abs(centres @ columns)
    lower = trimmed(np.maximum(entries - halves @ np.abs(columns), 0))
    lower /= np.linalg.norm((np.abs(centres) + halves) * lengths, axis=1)
    values = trimmed(entries) / np.linalg.norm(centres * lengths, axis=1)
    # Negative bounds order the boxes that prove nothing yet, largest first.
    return np.where(lower > 0, lower, -halves.sum(axis=1)), float(values.min())

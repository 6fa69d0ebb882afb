"""What each closure would add to the cost of a fit, or adds to it now, to first order.

Both follow from how firmly the other edges hold the closure's two poses together. That is
estimated for all closures at once, by refitting to a few sets of random errors. It only steers.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray, IndexArray, Mask
from ...kernels.compiled import kernel, leaf
from .fit import Fit
from .network import Edges, Poses
from .residuals import linearise

# The first is the real errors, and each other is one bit of a random word.
_COLUMNS = 32
# Below this share of its own noise, nothing else can be said to hold an edge.
_LEAST_CHECK = 1e-10
# A map that can bend swings its poses along arcs, and so off the lines on which they are predicted:
# by this share of their variance for each squared radian, up to a limit.
_BENDING, _MOST_BENDING = 0.3, 0.05


class Marginals(NamedTuple):
    """For each edge of the network. Both are inf for one that joins two parts, or was not asked."""

    cost: FloatArray
    looseness: FloatArray
    """The log-determinant of the covariance with which the other edges predict it, over its own."""


def marginals(fit: Fit, poses: Poses, asked: Mask) -> Marginals:
    network, edges, parts = fit.network, fit.network.edges, fit.pattern.parts
    if not fit.factored_at:
        fit.factor_at(poses)
    poses = fit.factored_at or poses  # The real errors' own step leads from there to the optimum.
    shape = len(edges.tail), len(network.axes)
    signs = np.random.default_rng(0).integers(1 << _COLUMNS, size=shape)
    pulls = np.zeros((network.count * len(network.axes), _COLUMNS))
    _add_pulls(edges, fit.active.nonzero()[0], poses, network.axes, signs, pulls)
    steps = fit.system.solve_many(pulls)
    turns = steps.reshape(network.count, len(network.axes), -1)[:: 1 + network.count // 200, -1, 1:]
    bending = min(_BENDING * float(turns.var(axis=0).mean()), _MOST_BENDING)
    found = Marginals(*np.full((2, len(edges.tail)), np.inf))
    rows = np.flatnonzero(asked & (parts[edges.tail] == parts[edges.head]))
    _compare(edges, rows, fit.active, poses, network.axes, signs, steps, bending, found)
    return found


@leaf
def _fill_errors(error: float, signs: int, noise: float, errors: FloatArray) -> None:
    for k in range(_COLUMNS):
        errors[k] = noise if signs >> k & 1 else -noise
    errors[0] = error


@kernel
def _add_pulls(
    edges: Edges,
    active: IndexArray,
    poses: Poses,
    axes: IndexArray,
    signs: IndexArray,
    pulls: FloatArray,
) -> None:
    """Jᵀ times the errors."""
    size = len(axes)
    rows, errors = np.empty((size, size + 2)), np.empty(_COLUMNS)
    for edge in active:
        linearise(edges, edge, poses, axes, np.bool_(False), rows)
        for row in range(size):
            _fill_errors(rows[row, size + 1], signs[edge, row], 1.0, errors)
            for column in range(size + 1):
                slope, at = rows[row, column], _unknown(edges, edge, size, row, column)
                for k in range(_COLUMNS if slope != 0.0 else 0):
                    pulls[at, k] += slope * errors[k]


@leaf
def _unknown(edges: Edges, edge: int, size: int, row: int, column: int) -> np.uint64:
    """That which a slope of `linearise` belongs to."""
    return np.uint64(
        edges.tail[edge] * size + column if column < size else edges.head[edge] * size + row
    )


@kernel
def _compare(
    edges: Edges,
    asked: IndexArray,
    active: Mask,
    poses: Poses,
    axes: IndexArray,
    signs: IndexArray,
    steps: FloatArray,
    bending: float,
    found: Marginals,
) -> None:
    """With P the covariance of an edge's prediction, its refitted errors have that of I − P if it
    is in the fit. If not, they have P, and its real error has I + P."""
    size = len(axes)
    rows, errors = np.empty((size, size + 2)), np.empty((size, _COLUMNS))
    scatter = np.empty((size, size + 1))
    for edge in asked:
        linearise(edges, edge, poses, axes, not active[edge], rows)
        for row in range(size):
            _fill_errors(rows[row, size + 1], signs[edge, row], 1.0 * active[edge], errors[row])
            for column in range(size + 1):
                slope, at = rows[row, column], _unknown(edges, edge, size, row, column)
                for k in range(_COLUMNS if slope != 0.0 else 0):
                    errors[row, k] -= slope * steps[at, k]
            scatter[row, size], errors[row, 0] = errors[row, 0], 0.0
            for other in range(row + 1):
                total = 0.0
                for k in range(_COLUMNS):
                    total += errors[row, k] * errors[other, k]
                scatter[other, row] = total / (_COLUMNS - 1)
        spread = 0.0
        for row in range(size):
            spread += scatter[row, row] * (axes[row] < 3)
        for row in range(size):
            noise = 1.0 + bending * spread * (axes[row] < 3)
            scatter[row, row] += _LEAST_CHECK if active[edge] else noise
        found.cost[edge], volume = _whitened(scatter)
        found.looseness[edge] = -volume if active[edge] else volume


@leaf
def _whitened(scatter: FloatArray) -> tuple[float, float]:
    """eᵀS⁻¹e and log det S, from the upper triangle of S with e beside it."""
    size, cost, volume = len(scatter), 0.0, 1.0
    for row in range(size):
        pivot = max(scatter[row, row], _LEAST_CHECK)
        cost, volume = cost + scatter[row, size] ** 2 / pivot, volume * pivot
        for later in range(row + 1, size):
            for column in range(later, size + 1):
                scatter[later, column] -= scatter[row, later] / pivot * scatter[row, column]
    return cost, math.log(volume)

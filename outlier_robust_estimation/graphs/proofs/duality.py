"""A proof that poses are the least-squares optimum of their edges, by Lagrangian duality.

The cost is tr(X M Xᵀ), with X = [R₁ t₁ R₂ t₂ …]. Take any symmetric block Λᵢ for each rotation. If
M − Λ is positive semidefinite, every X costs at least tr(X Λ Xᵀ) = Σ tr Λᵢ, since RᵢᵀRᵢ = I. The
gradient at the optimum gives the best Λ, and lowering it a little makes M − Λ definite, which the
signs of a factorisation's pivots decide. The idea is that of Rosen and others' SE-Sync.
"""

import numpy as np

from ...core.pose import FloatArray, IndexArray
from ..algebra.blocks import System
from ..algebra.fit import Fit
from ..algebra.network import Poses

# Taken off the diagonal, as a share of it: for the rounding of M and of its factor, and more for
# each term of a sum.
_ROUNDING, _FOR_EACH_TERM = 1e-14, 4e-16


def least_cost(fit: Fit, poses: Poses, slack: float) -> float:
    """A lower bound on the edges' cost: within `slack` of these poses', or else zero."""
    network, edges = fit.network, fit.edges
    size, count = network.dimension, network.count
    system = System(fit.pattern, size + network.translates)
    # A weight of its own on z would change as the map turns, and the cost would have no M.
    if not system.is_exact or (edges.height != 1).any():
        return 0.0
    rotation, shift = edges.rotation[:, :size, :size], edges.translation[:, :size]
    tails, heads = (poses.rotation[ends, :size, :size] for ends in (edges.tail, edges.head))
    kappa, tau = edges.kappa[:, None, None], edges.tau[:, None, None]
    # Each edge's errors in its tail's frame, which keeps the digits that M X would lose.
    back = tails.transpose(0, 2, 1)
    between = back @ heads
    gaps = back @ (poses.position[edges.head] - poses.position[edges.tail])[:, :size, None]
    gaps -= shift[:, :, None]
    turning = kappa * (between - rotation)
    at_tail = -turning @ rotation.transpose(0, 2, 1) - tau * gaps * shift[:, None]
    multipliers = _summed(edges.tail, at_tail, count)
    multipliers += _summed(edges.head, between.transpose(0, 2, 1) @ turning, count)
    multipliers = 0.5 * (multipliers + multipliers.transpose(0, 2, 1))
    multipliers -= np.eye(size) * slack / (size * count)

    # An edge's errors are X_head − X_tail Z, with Z its measurement's matrix, weighed by columns.
    steps, weights = np.zeros((len(tau), size + 1, size + 1)), np.repeat(kappa, size + 1, axis=2)
    steps[:, :size, :size], steps[:, :size, size], steps[:, size, size] = rotation, shift, 1.0
    weights[:, :, size] = tau[:, 0]
    kept = slice(size + network.translates)
    steps, weights = steps[:, kept, kept], weights[:, :, kept]
    across, identity = -steps * weights, np.eye(steps.shape[1])
    diagonal = _summed(edges.tail, -across @ steps.transpose(0, 2, 1), count)
    diagonal += _summed(edges.head, weights * identity, count)
    terms = np.bincount(np.r_[edges.tail, edges.head], minlength=count)[:, None, None]
    diagonal -= (_ROUNDING + _FOR_EACH_TERM * terms) * diagonal * identity
    diagonal[:, :size, :size] -= multipliers + _ROUNDING * np.abs(multipliers) * np.eye(size)
    if network.translates:
        # A part may be shifted at no cost until one position is zero, so any weight there is free.
        pinned = _middles(fit, poses)
        diagonal[pinned, size, size] += diagonal[pinned, size, size] + edges.tau.max(initial=1.0)
    try:
        system.factor(diagonal, across)
    except np.linalg.LinAlgError:
        return 0.0
    pivots = system.factors[1]
    if not ((pivots > 0) & np.isfinite(pivots)).all():
        return 0.0
    traces = np.einsum("kii->k", multipliers)
    return max(float(traces.sum() - 1e-13 * np.abs(traces).sum()), 0.0)


def _summed(poses: IndexArray, blocks: FloatArray, count: int) -> FloatArray:
    entries = blocks.reshape(len(blocks), blocks.shape[1] ** 2).T
    sums = [np.bincount(poses, entry, count) for entry in entries]
    return np.stack(sums, axis=1).astype(np.float64).reshape(count, *blocks.shape[1:])


def _middles(fit: Fit, poses: Poses) -> IndexArray:
    """A pose of each part near the map's middle, from which rounding costs least."""
    nearest_first = np.argsort(((poses.position - poses.position.mean(axis=0)) ** 2).sum(axis=1))
    return nearest_first[np.unique(fit.pattern.parts[nearest_first], return_index=True)[1]]

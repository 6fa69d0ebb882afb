"""From any multipliers to a bound that holds, in floating point too.

Let x be an optimum of the problem before it is relaxed, and y its scaled form. For a symmetric S,

    cost ≥ Lagrangian = constant + yᵀSy + Σ ⟨what S leaves of the Lagrangian's block, Xᵢⱼ⟩.

The repair moves S until it leaves nothing but rounding error. The bound then measures what is
left from the program's own matrices, so it does not depend on the repair having worked.
"""

import numpy as np

from ...core.pose import FloatArray
from .blocks import Blocks, transposed
from .program import Dual, Program

_EPSILON = float(np.finfo(float).eps)


def repaired_bound(program: Program, blocks: Blocks, dual: Dual) -> float:
    """No pose, with any choice of matches, costs less."""
    if not all(np.isfinite(part).all() for part in dual):
        return -np.inf
    multipliers = np.maximum(dual.limits, 0.0)
    normaliser = program.domain.normaliser
    prices = dual.prices[:, None, None] * normaliser
    lagrangian = program.costs + prices - np.einsum("il,ilab->iab", multipliers, program.limits)
    matrix = (dual.matrix + dual.matrix.T) / 2
    missing = blocks.functionals(lagrangian[:, None])[:, 0] - blocks.stars(matrix)
    matrix += blocks.assemble(missing, -matrix)
    matrix = (matrix + matrix.T) / 2

    # The Qᵢ are rounded too, which the costs and the limits pass on.
    sizes = _norms(program.costs) + _norms(prices) + 2 * _norms(normaliser)
    sizes += (multipliers * (_norms(program.limits) + 2 * _norms(normaliser))).sum(axis=1)
    rounding = 16 * blocks.size * _EPSILON * float(sizes.sum())
    # Each block of xxᵀ is zero or zzᵀ, whose norm is ‖z‖².
    left_over = (_left_over(blocks, matrix, lagrangian) + rounding) * program.domain.squared_norm
    terms = [
        _least_priced_weights(program, dual.prices),
        -float((multipliers * program.allowances).sum()),
        _least_eigenvalue(blocks, matrix) * _largest_trace(program, blocks),
        -left_over,
    ]
    size = (
        np.abs(terms).sum() + np.abs(dual.prices).sum() + program.squares * (dual.prices**2).sum()
    )
    bound = float(sum(terms) - 4 * blocks.rows * _EPSILON * size)
    return bound if np.isfinite(bound) else -np.inf


def _norms(matrices: FloatArray) -> FloatArray:
    return np.sqrt((matrices**2).sum(axis=(-2, -1)))


def _least_priced_weights(program: Program, prices: FloatArray) -> float:
    """The least that the squares, less Σ priceᵢ ⟨N, Wᵢ⟩, can be."""
    own, prices = prices[0], prices[1:]
    if program.total is None:
        return float(-own - np.maximum(prices, 0.0).sum())
    if not program.squares:
        return float(-own - np.sort(prices)[len(prices) - program.total :].sum())
    weights = (prices - prices.mean()) / 2 + program.total / len(prices)
    return float(-own + weights @ (weights - prices))


def _left_over(blocks: Blocks, matrix: FloatArray, lagrangian: FloatArray) -> float:
    """The summed norms of the Lagrangian's blocks less those of S, on the domain's span."""
    scales, scaled = blocks.scales, blocks.split(matrix)
    unscaled = scales[:, None] @ scaled @ scales
    every = np.arange(blocks.count + 1)
    edges = unscaled[0] + transposed(unscaled[0])
    edges[0] = 0.0
    stars = lagrangian - unscaled[every, every] - edges
    first, second = (side + 1 for side in np.triu_indices(blocks.count, 1))
    left = np.concatenate([stars, 2 * unscaled[first, second]])
    on_span = np.tensordot(left, blocks.basis, axes=((1, 2), (1, 2)))
    magnitude = _norms(np.abs(scales[:, None]) @ np.abs(scaled) @ np.abs(scales)).sum()
    return float(np.linalg.norm(on_span, axis=1).sum() + 16 * blocks.size * _EPSILON * magnitude)


def _least_eigenvalue(blocks: Blocks, matrix: FloatArray) -> float:
    """At most zero, and at most yᵀSy / ‖y‖² for every feasible y."""
    # LAPACK's error is a small multiple of ε‖S‖. The forbidden directions come from the Tᵢ⁻¹.
    error = blocks.rows + (16 * blocks.size * blocks.condition**2 if blocks.forbidden.size else 0)
    least = np.linalg.eigvalsh(blocks.on_face(matrix))[0]
    return float(min(least, 0.0) - error * _EPSILON * np.linalg.norm(matrix))


def _largest_trace(program: Program, blocks: Blocks) -> float:
    """‖y‖² = ‖T₀z‖² + Σ ωᵢ(‖z‖² + κrᵢ²), and what rounding in the Tᵢ can add."""
    chosen = program.matches if program.total is None else program.total
    target = np.eye(blocks.size) + program.stiffness * program.matrices
    excess = _norms(blocks.scales[1:] @ blocks.scales[1:] - target)
    excess += 16 * blocks.size * _EPSILON * _norms(target)
    lengths = blocks.scales[0, 0, 0] ** 2 + chosen + excess.sum()
    return float(lengths * program.domain.squared_norm + program.stiffness * program.residual_sum)

"""The least that the edges of a cycle can cost, with no linearisation.

Dead-reckon round the cycle, and let M = (R, t) be its failure to close. The edges' errors
undo M, so together they move any point p by ‖M p − p‖. An error in position moves p by its own
length. An error E in rotation moves it by at most ‖E‖ ℓ / √2, where ℓ is its distance from the
edge's head x. By Cauchy and Schwarz the cost is at least ‖M p − p‖² / Σ (1/τ + w ℓ²), with
w = 1 / 2κ. With W = Σ w, x̄ the heads' mean, A the divisor at x̄ and d = M x̄ − x̄, the best p
gives the largest eigenvalue of (R − I)(R − I)ᵀ / W + d dᵀ / A.
"""

import math
from typing import NamedTuple

from ...kernels.compiled import inlined, leaf
from ...kernels.pairs import Motion, moved
from ...kernels.vectors import (
    IDENTITY,
    ZERO,
    Vector,
    add,
    add_scaled,
    apply,
    dot,
    inner,
    scale,
    subtract,
    transpose,
)

# Of a rotation that was dead-reckoned along the longest path.
_DRIFT = 1e-10


class Give(NamedTuple):
    """Sums over some edges, of 1/τ, w, w x and w ‖x‖²."""

    shifting: float
    turning: float
    heads: Vector
    squares: float


NO_GIVE = Give(0.0, 0.0, ZERO, 0.0)


@inlined
def give_of(tau: float, kappa: float, head: Vector) -> Give:
    turning = 0.5 / kappa
    return Give(1.0 / tau, turning, scale(turning, head), turning * dot(head, head))


@inlined
def together(first: Give, second: Give) -> Give:
    return Give(
        first.shifting + second.shifting,
        first.turning + second.turning,
        add(first.heads, second.heads),
        first.squares + second.squares,
    )


@inlined
def carried(motion: Motion, give: Give) -> Give:
    """With every head moved."""
    heads, shift = apply(motion.rotation, give.heads), motion.translation
    squares = give.squares + 2.0 * dot(shift, heads) + give.turning * dot(shift, shift)
    return Give(give.shifting, give.turning, add(heads, scale(give.turning, shift)), squares)


@leaf
def least_cycle_cost(failure: Motion, give: Give, reach: float) -> float:
    """No point that went into the sums lies beyond `reach`."""
    middle = scale(1.0 / give.turning, give.heads)
    divisor = give.shifting + max(give.squares - dot(middle, give.heads), 0.0)
    turn = add_scaled(failure.rotation, -1.0, IDENTITY)
    gap = scale(1.0 / math.sqrt(divisor), subtract(moved(failure, middle), middle))
    # The first matrix is `turned` times the projection across R's axis, so two dimensions are left.
    turned, shifted, across = (
        0.5 * inner(turn, turn) / give.turning,
        dot(gap, gap),
        apply(transpose(turn), gap),
    )
    root = math.sqrt((turned - shifted) ** 2 + 4.0 * dot(across, across) / give.turning)
    rounding = _DRIFT * (1.0 / math.sqrt(give.turning) + reach / math.sqrt(divisor))
    least = math.sqrt(0.5 * (turned + shifted + root)) * (1.0 - 1e-9) - rounding
    return least * least if 0.0 < least < 1e150 else 0.0

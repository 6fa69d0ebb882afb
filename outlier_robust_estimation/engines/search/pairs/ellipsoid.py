"""A TLS bound without branching: shrink an ellipsoid that holds every better pose.

Given a range for each residual, the secant of max(0, 1 − r²) over that range bounds the gain by
a constant less a weighted least-squares cost. Where that bound beats the incumbent is an
ellipsoid about the weighted fit, and the ellipsoid gives narrower ranges. Few borderline matches
make this converge in a dozen passes.
"""

import math

import numpy as np

from ....core.pose import FloatArray
from ....kernels.compiled import clock, kernel, leaf, routine
from ....kernels.eigen import diagonalise
from ....kernels.pairs import (
    BOUND,
    SOURCE,
    TARGET,
    TURNING,
    UPRIGHT,
    WEIGHT,
    Moments,
    Motion,
    best_fit,
    centroids,
    point,
    squared_residual,
    weighted_moments,
)
from ....kernels.vectors import (
    IDENTITY,
    ZERO_MATRIX,
    Matrix,
    Vector,
    add_outer,
    add_scaled,
    apply,
    array_of,
    dot,
    matrix_of,
    norm,
    scale,
    subtract,
    times_transpose,
    trace,
    transpose,
)

_MAX_PASSES = 100


def is_shrinkable(matches: int, gain: float) -> bool:
    """The ellipsoid shrinks only when a pose explains most of the matches that are left."""
    return 0.6 * matches < gain


@kernel
def shrink(
    pairs: FloatArray, freedom: int, gain: float, enough: float, deadline: float
) -> tuple[float, FloatArray]:
    """A bound on any gain above `gain`, and each match's least residual at such poses.

    Stops once the bound is down to `enough`.
    """
    count = pairs.shape[1]
    low, high, weights = np.empty(count), np.empty(count), np.empty(count)
    _start_ranges(pairs, freedom, low, high)
    bound, last_weight, last_bound = float(count), 0.0, np.inf
    for _ in range(_MAX_PASSES):
        constant = _secants(low, high, weights)
        moments = weighted_moments(pairs, weights)
        fit = best_fit(moments, freedom)
        relaxed = constant - _cost_from_below(pairs, weights, fit)
        bound = min(bound, relaxed)
        stalled = moments.weight < 1.05 * last_weight and relaxed - gain > 0.9 * (last_bound - gain)
        if not bound > enough or stalled or clock() > deadline:
            break
        last_weight, last_bound = moments.weight, relaxed
        _narrow_ranges(pairs, freedom, moments, fit, relaxed - gain, low, high)
    return max(bound, gain), low


@leaf
def _start_ranges(pairs: FloatArray, freedom: int, low: FloatArray, high: FloatArray) -> None:
    """A pose with any gain has an inlier j, so ‖t‖ ≤ ‖aⱼ‖ + ‖bⱼ‖ + cⱼ."""
    shift = 0.0
    for i in range(len(low)):
        low[i] = 0.0
        high[i] = norm(point(pairs, SOURCE, i)) + norm(point(pairs, TARGET, i)) + pairs[BOUND, i]
        shift = max(shift, high[i])
    for i in range(len(low)):
        high[i] = (high[i] + (0.0 if freedom == TURNING else shift)) / pairs[BOUND, i]


@leaf
def _secants(low: FloatArray, high: FloatArray, weights: FloatArray) -> float:
    """max(0, 1 − r²) is convex in r², so it lies below its secant w (top − r²). Returns Σ w top."""
    constant = 0.0
    for i in range(len(low)):
        bottom, top = low[i] * low[i], max(high[i] * high[i], 1.0)
        weights[i] = (1.0 - bottom) / (top - bottom) if bottom < 1.0 else 0.0
        constant += weights[i] * top
    return constant


@leaf
def _cost_from_below(pairs: FloatArray, weights: FloatArray, fit: Motion) -> float:
    """The fit is exact for moments that rounding has changed by at most n ulps of their terms."""
    cost = magnitude = 0.0
    for i in range(len(weights)):
        a, b = point(pairs, SOURCE, i), point(pairs, TARGET, i)
        cost += weights[i] * squared_residual(pairs, i, fit)
        magnitude += weights[i] * pairs[WEIGHT, i] * (dot(a, a) + dot(b, b)) + 1.0
    return cost - 1e-15 * (len(weights) + 100) * magnitude


@routine
def _narrow_ranges(
    pairs: FloatArray,
    freedom: int,
    moments: Moments,
    fit: Motion,
    slack: float,
    low: FloatArray,
    high: FloatArray,
) -> None:
    """A turn by θ about n and a shift τ from the fit cost exactly ρᵀKρ + W‖τ‖² more.

    Here ρ = 2 sin(θ/2) n, and a point at p from the centroid moves by at most ‖ρ × p‖ + ‖τ‖.
    """
    source_mean, target_mean = centroids(moments, freedom)
    centred = add_outer(moments.cross, scale(-moments.weight, target_mean), source_mean)
    turned = times_transpose(centred, fit.rotation)
    symmetric = add_scaled(add_scaled(ZERO_MATRIX, -0.5, turned), -0.5, transpose(turned))
    stiffness = array_of(add_scaled(symmetric, trace(turned), IDENTITY))
    to_axes = IDENTITY
    if freedom == UPRIGHT:
        stiffness[0, 0] = stiffness[1, 1] = np.inf  # ρ lies along z.
    else:
        to_axes = times_transpose(matrix_of(diagonalise(stiffness)), transpose(fit.rotation))
    # Collinear points leave K singular. As ‖ρ‖ ≤ 2, raising K to `floor` costs little slack.
    floor = slack / 16.0
    slack += 4.0 * max(floor - min(stiffness[0, 0], stiffness[1, 1], stiffness[2, 2]), 0.0)
    give = (
        slack / max(stiffness[0, 0], floor),
        slack / max(stiffness[1, 1], floor),
        slack / max(stiffness[2, 2], floor),
    )
    sway = 0.0 if freedom == TURNING else slack / moments.weight
    _intersect_ranges(pairs, fit, source_mean, to_axes, give, sway, low, high)


@leaf
def _intersect_ranges(
    pairs: FloatArray,
    fit: Motion,
    centroid: Vector,
    to_axes: Matrix,
    give: Vector,
    sway: float,
    low: FloatArray,
    high: FloatArray,
) -> None:
    """`give` holds the ellipsoid's squared semi-axes in ρ, and `sway` its squared radius in τ."""
    sums = (give[1] + give[2], give[0] + give[2], give[0] + give[1])
    products = (give[1] * give[2], give[0] * give[2], give[0] * give[1])
    for i in range(len(low)):
        x, y, z = apply(to_axes, subtract(point(pairs, SOURCE, i), centroid))
        squares = (x * x, y * y, z * z)
        # The largest ‖ρ × p‖² is the top eigenvalue of a rank-2 matrix of this trace and product.
        half_trace = 0.5 * dot(sums, squares)
        product = dot(products, squares) * (x * x + y * y + z * z)
        swing = half_trace + math.sqrt(max(half_trace * half_trace - product, 0.0))
        reach = math.sqrt((swing + sway) * pairs[WEIGHT, i]) * (1.0 + 1e-6) + 1e-9
        residual = math.sqrt(squared_residual(pairs, i, fit))
        low[i] = residual - reach if residual - reach > low[i] else low[i]
        high[i] = residual + reach if residual + reach < high[i] else high[i]

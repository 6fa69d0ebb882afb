"""A camera's residual is an angle, and s a linear bound on its tangent.

Let a point lie N across its bearing, along some direction, and D along it, times tan c. Then ρ,
the angle's tangent over that of its bound c, is at least N / D. If a cell has ρ ≥ ρ₀ ≥ 0 and
D ≤ D₁ throughout, it has ρ ≥ s = ρ₀ + (N − ρ₀ D) / D₁: where the last term is positive, D₁ only
lowers it, and elsewhere ρ₀ does alone. This s is exact but for the square of the cell's width.
"""

import math

import numpy as np

from .....kernels.compiled import inlined
from .....kernels.vectors import (
    Real,
    add,
    apply,
    dot,
    scale,
    subtract,
)
from ...cells.block import (
    AIMED,
    ALONG,
    HIGH,
    LOW,
    MIDDLE,
    RESIDUAL,
    SLOPE,
    TURNED,
    positive,
    put,
    range_along,
)
from ...cells.cell import Reach, travel_rates
from ...cells.lists import ARM, LENGTH, OFFSET, SCALE, Singles, Stack, triple
from .table import DEEPER, FIRST, SECOND, STRETCH, TANGENT

_DEPTH = SLOPE
_0, _1 = np.float32(0), np.float32(1)
_OUT, _TINY, _ROUNDING = np.float32(2), np.float32(1e-12), np.float32(2e-6)


@inlined
def view_cameras(
    stack: Stack, start: np.uint64, count: np.uint64, reach: Reach, aim: Real, work: Singles
) -> None:
    _view_centre(stack.matches, start, count, reach, aim, work)
    _view_cell(stack.matches, start, count, reach, work)


@inlined
def _view_centre(
    matches: Singles, start: np.uint64, count: np.uint64, reach: Reach, aim: Real, work: Singles
) -> None:
    """N as MIDDLE, and its direction. RESIDUAL and AIMED are not yet divided by D."""
    for k in range(count):
        source = triple(matches, ARM, start + k)
        turned = apply(reach.turn, source)
        put(work, TURNED, k, add(source, turned))
        put(work, ALONG, k, add(turned, scale(matches[SCALE, start + k], reach.shift)))
    for k in range(count):
        i, moved = start + k, triple(work, ALONG, k)
        first, second = triple(matches, FIRST, i), triple(matches, SECOND, i)
        dx, dy = dot(first, moved), dot(second, moved)
        x, y = matches[OFFSET, i] + dx, matches[OFFSET + 1, i] + dy
        work[_DEPTH, k] = matches[OFFSET + 2, i] + dot(triple(matches, DEEPER, i), moved)
        u, v = x - aim * dx, y - aim * dy
        work[AIMED, k] = length = math.sqrt(u * u + v * v)
        shrink = _1 / (length + np.float32(1e-15))
        u, v = shrink * u, shrink * v
        put(work, ALONG, k, add(scale(u, first), scale(v, second)))
        work[MIDDLE, k], work[RESIDUAL, k] = u * x + v * y, math.sqrt(x * x + y * y)


@inlined
def _view_cell(
    matches: Singles, start: np.uint64, count: np.uint64, reach: Reach, work: Singles
) -> None:
    for k in range(count):
        arm, direction = triple(work, TURNED, k), triple(work, ALONG, k)
        length, inverse = matches[LENGTH, start + k], matches[SCALE, start + k]
        drift, span, rounding = range_along(reach, arm, length, inverse, direction)
        rounding += _ROUNDING * work[RESIDUAL, k] + _TINY
        centre, span = work[MIDDLE, k] + drift, span + rounding
        put(work, LOW, k, (centre - span, work[MIDDLE, k] - (rounding + rounding), centre + span))
    rates = travel_rates(reach)
    per_length, per_scale = np.float32(1.001 * rates[0]), np.float32(1.001 * rates[1])
    for k in range(count):
        i, depth = start + k, work[_DEPTH, k]
        tangent, length, inverse = matches[TANGENT, i], matches[LENGTH, i], matches[SCALE, i]
        blur = _ROUNDING * abs(depth) + _TINY
        travel = tangent * (per_length * length + per_scale * inverse) + blur
        blur += tangent * (reach.error_per_length * length + reach.error_per_scale * inverse)
        nearest, middle, farthest = triple(work, LOW, k)
        out = depth + travel < positive(nearest)
        # Any D₁ above the true one will do, and this floor keeps the quotients small.
        floor = np.float32(1e-3) * (farthest - nearest + travel)
        share = _1 / (depth + travel if depth + travel > floor else floor)
        least = _0 if out else positive(nearest) * share
        high = positive(least + (farthest - least * (depth - travel)) * share) + _TINY
        # The angle is concave in its tangent, so up to `high` it is at least this multiple of s.
        factor = matches[STRETCH, i] * (_1 - np.float32(1 / 3) * (high * tangent) ** 2)
        factor = factor if factor > _1 else _1
        middle = least + (middle - least * (depth + blur + blur)) * share
        work[LOW, k] = _OUT if out else factor * least
        work[MIDDLE, k] = _OUT if out else factor * middle
        work[HIGH, k] = _OUT + _1 if out else factor * high
        work[AIMED, k] = factor * positive(least + (work[AIMED, k] - least * depth) * share)
        seen = work[RESIDUAL, k] < _OUT * depth
        work[RESIDUAL, k] = factor * work[RESIDUAL, k] / depth if seen else _OUT
        along = subtract(triple(work, ALONG, k), scale(least, triple(matches, DEEPER, i)))
        put(work, ALONG, k, scale(factor * share, along))

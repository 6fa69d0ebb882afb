"""The bound of rotation averaging on a box."""

import math

import numpy as np

from ...core.goal import COUNT, TRIMMED, Goal
from ...core.pose import FloatArray, Mask, Pose
from ...kernels.boxes import (
    CEILING,
    RESOLUTION,
    SCORE,
    SPLIT,
    TOO_SMALL,
    Turns,
    base_rotations,
    counted,
    most_by_turning,
    padded,
    secant,
    turns_of,
)
from ...kernels.compiled import inlined, kernel, leaf
from ...kernels.pairs import BOUND, WEIGHT
from ...kernels.vectors import ZERO_MATRIX, Matrix, add_scaled, times_transpose
from .kernels import measured, squared_chord

_ROUNDING = 2e-15
"""Of a chord: neither a box's centre nor a pose that is scored is exactly a rotation."""


class RotationBoxes:
    """All rotations, with no translation. `data` and `worth` hold the finite matches alone."""

    def __init__(self, data: FloatArray, found: list[Pose], worth: Mask) -> None:
        self._data = data
        self._worth = worth.astype(np.float64)
        self._bases = base_rotations(found[0].rotation if found else np.eye(3))

    def tighten(self, boxes: FloatArray, goal: Goal) -> None:
        _tighten(self._data, self._worth, self._bases, goal, boxes)

    def centre(self, box: FloatArray) -> Pose:
        return Pose(np.array(turns_of(box, self._bases).rotation), np.zeros(3))


@kernel
def _tighten(
    data: FloatArray, worth: FloatArray, bases: FloatArray, goal: Goal, boxes: FloatArray
) -> None:
    finest = math.inf
    for i in range(len(worth)):
        finest = min(finest, RESOLUTION * data[BOUND, i])
    for box in boxes:
        turns = turns_of(box, bases)
        limit = _kept_limit(data, turns.rotation, goal.quorum) if goal.kind == TRIMMED else 1.0
        ceiling, box[SCORE] = _bound(data, worth, turns, goal, limit)
        if ceiling < box[CEILING]:
            box[CEILING] = ceiling
        x, y, z = turns.half
        box[SPLIT] = 0.0 if x >= max(y, z) else 1.0 if y >= z else 2.0
        if max(x, y, z) < max(finest, 1e-14):
            box[SPLIT] = TOO_SMALL


@leaf
def _kept_limit(data: FloatArray, rotation: Matrix, kept: int) -> float:
    """A threshold with about `kept` squared residuals below it, by bisection of its logarithm."""
    low, high = 1e-18, 1e18
    for _ in range(40):
        limit, below = math.sqrt(low * high), 0
        for i in range(data.shape[1]):
            below += squared_chord(data, i, rotation) * data[WEIGHT, i] <= limit
        if below == kept:
            return limit
        low, high = (limit, high) if below < kept else (low, limit)
    return high


@inlined
def _bound(
    data: FloatArray, worth: FloatArray, turns: Turns, goal: Goal, limit: float
) -> tuple[float, float]:
    """The ceiling, and the centre's score."""
    # By the triangle inequality, no residual changes by more than the box's longest chord.
    reach = math.sqrt(8.0) * turns.sine + _ROUNDING
    possible = possible_worth = hopeful = constant = cost = 0.0
    inliers = inliers_worth = gain = 0.0
    pull = ZERO_MATRIX
    for i in range(len(worth)):
        chord, unit = math.sqrt(squared_chord(data, i, turns.rotation)), data[WEIGHT, i]
        low, middle = max(chord - reach, 0.0) ** 2 * unit, chord * chord * unit
        if low > limit:
            continue
        offset, weight = secant(goal.kind, low, middle, (chord + reach) ** 2 * unit, limit)
        possible, possible_worth = possible + 1.0, possible_worth + worth[i]
        hopeful, constant, cost = hopeful + limit - low, constant + offset, cost + weight * middle
        constant += weight * unit * 2.0 * _ROUNDING * (chord + reach)
        pull = add_scaled(pull, weight * unit, measured(data, i))
        if middle <= limit:
            inliers, inliers_worth = inliers + 1.0, inliers_worth + worth[i]
            gain += limit - middle
    # ‖R − Rᵢ‖² = 6 − 2⟨R, Rᵢ⟩ is linear in R.
    fall = 2.0 * most_by_turning(turns, times_transpose(pull, turns.rotation))
    relaxed = padded(constant - cost + fall, constant + cost + fall)
    if goal.kind == COUNT:
        ceiling = counted(goal, min(possible, relaxed), possible_worth)
        return ceiling, counted(goal, inliers, inliers_worth)
    # For any limit, the k smallest r² add up to at least k · limit − Σ max(0, limit − r²).
    baseline = goal.quorum * limit if goal.kind == TRIMMED else 0.0
    return min(padded(hopeful, constant), relaxed) - baseline, gain - baseline

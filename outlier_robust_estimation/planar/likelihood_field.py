"""The distance to the nearest wall, and which space is known to be free. Lengths are in pixels."""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Mask
from ..kernels.compiled import inlined, kernel, leaf
from .field import Bytes

REACH = 8
"""Farther distances are stored as this."""
# So that the reach fits a byte.
_STEPS_A_PIXEL = 30
_MARGIN = REACH + 2


class LikelihoodField(NamedTuple):
    pixel: float
    corner: FloatArray
    """The centre of pixel (0, 0)."""
    distances: Bytes
    """By x and y."""
    unknown: Mask
    """Likewise. Everything beyond the tables is unknown too."""


def likelihood_field(walls: FloatArray, pixel: float) -> LikelihoodField:
    """Of (n, 2) points, with all the space between them taken for free."""
    corner = walls.min(axis=0) - _MARGIN * pixel
    pixels = np.ascontiguousarray((walls - corner) / pixel)
    shape = np.ceil(pixels.max(axis=0)).astype(int) + _MARGIN
    distances = np.full(shape, REACH * _STEPS_A_PIXEL, np.uint8)
    _stamp(distances, pixels)
    return LikelihoodField(pixel, corner, distances, np.zeros(shape, bool))


@kernel
def _stamp(distances: Bytes, walls: FloatArray) -> None:
    for i in range(len(walls)):
        left, low = math.floor(walls[i, 0]) - REACH + 1, math.floor(walls[i, 1]) - REACH + 1
        for x in range(left, left + 2 * REACH):
            for y in range(low, low + 2 * REACH):
                dx, dy = x - walls[i, 0], y - walls[i, 1]
                steps = _STEPS_A_PIXEL * math.sqrt(dx * dx + dy * dy) + 0.5
                if steps < distances[x, y]:
                    distances[x, y] = int(steps)


def nearest_walls(field: LikelihoodField, points: FloatArray) -> FloatArray:
    """From pixels to the walls' own unit. NaN stands for a wall that is out of reach."""
    return _feet(field.distances, points) * field.pixel + field.corner


@kernel
def _feet(distances: Bytes, points: FloatArray) -> FloatArray:
    feet = np.empty((len(points), 2))
    for i in range(len(points)):
        distance, slope_x, slope_y = distance_at(distances, points[i, 0], points[i, 1])
        step = (
            distance / max(math.hypot(slope_x, slope_y), 1e-9) if distance < REACH - 1 else math.nan
        )
        feet[i, 0], feet[i, 1] = points[i, 0] - step * slope_x, points[i, 1] - step * slope_y
    return feet


@inlined
def nearest_distance(distances: Bytes, x: float, y: float) -> float:
    """That of the nearest pixel, which is quicker than `distance_at`."""
    if not (0 <= x < distances.shape[0] - 1 and 0 <= y < distances.shape[1] - 1):
        return float(REACH)
    return distances[int(x + 0.5), int(y + 0.5)] / _STEPS_A_PIXEL  # type: ignore[no-any-return]


@leaf
def distance_at(distances: Bytes, x: float, y: float) -> tuple[float, float, float]:
    """Interpolated, with its slopes along x and y."""
    if not (0 <= x < distances.shape[0] - 1 and 0 <= y < distances.shape[1] - 1):
        return float(REACH), 0.0, 0.0
    left, low = int(x), int(y)
    low_left = distances[left, low] / _STEPS_A_PIXEL
    high_left = distances[left, low + 1] / _STEPS_A_PIXEL
    low_slope = distances[left + 1, low] / _STEPS_A_PIXEL - low_left
    high_slope = distances[left + 1, low + 1] / _STEPS_A_PIXEL - high_left
    below, above = low_left + (x - left) * low_slope, high_left + (x - left) * high_slope
    share = y - low
    return (
        below + share * (above - below),
        low_slope + share * (high_slope - low_slope),
        above - below,
    )


@inlined
def is_unknown(unknown: Mask, x: float, y: float) -> bool:
    if not (0 <= x < unknown.shape[0] - 1 and 0 <= y < unknown.shape[1] - 1):
        return True
    return bool(unknown[int(x + 0.5), int(y + 0.5)])

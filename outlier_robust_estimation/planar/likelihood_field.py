"""The distance to the nearest wall, and which space is known to be free. Lengths are in pixels."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Mask
from ..kernels.compiled import inlined, kernel, leaf
from ..kernels.vectors import Vector
from .field import Bytes

REACH = 8
"""Farther distances are stored as this."""
# So that the reach fits a byte.
_STEPS_A_PIXEL = 30
_MARGIN = REACH + 2


class LikelihoodField(NamedTuple):
    pixel: float
    corner: tuple[float, float]
    """The centre of pixel (0, 0), along the field's own axes."""
    distances: Bytes
    """By x and y."""
    unknown: Mask
    """Likewise. Everything beyond the tables is unknown too."""
    turn: float = 0.0
    """Of the field's axes in the map."""
    padding: float = 0.0
    """By how much its walls are drawn too thick, on each side."""
    solidity: float = 1.0
    """The chance that what it has for a wall would stop a beam."""

    def to_pixels(self, x: float, y: float, heading: float) -> tuple[float, float, float]:
        """From a pose in the map."""
        place = (complex(x, y) * cmath.rect(1, -self.turn) - complex(*self.corner)) / self.pixel
        return place.real, place.imag, heading - self.turn

    def from_pixels(self, x: float, y: float, heading: float) -> tuple[float, float, float]:
        place = (complex(x, y) * self.pixel + complex(*self.corner)) * cmath.rect(1, self.turn)
        return place.real, place.imag, heading + self.turn


def likelihood_field(walls: FloatArray, pixel: float) -> LikelihoodField:
    """Of (n, 2) points, with all the space between them taken for free."""
    corner = walls.min(axis=0) - _MARGIN * pixel
    pixels = np.ascontiguousarray((walls - corner) / pixel)
    shape = np.ceil(pixels.max(axis=0)).astype(int) + _MARGIN
    distances = np.full(shape, REACH * _STEPS_A_PIXEL, np.uint8)
    _stamp(distances, pixels)
    return LikelihoodField(pixel, tuple(corner.tolist()), distances, np.zeros(shape, bool))


@kernel
def _stamp(distances: Bytes, walls: FloatArray) -> None:
    for i in range(len(walls)):
        left, low = math.floor(walls[i, 0]) - REACH + 1, math.floor(walls[i, 1]) - REACH + 1
        first_dy = np.float32(low - walls[i, 1])
        for x in range(left, left + 2 * REACH):
            dx, row = np.float32(x - walls[i, 0]), distances[x, low : low + 2 * REACH]
            for k in range(2 * REACH):
                dy = first_dy + np.float32(k)
                steps = np.float32(_STEPS_A_PIXEL) * np.sqrt(dx * dx + dy * dy) + np.float32(0.5)
                row[k] = min(np.int32(row[k]), np.int32(steps))


def nearest_walls(field: LikelihoodField, points: FloatArray, pose: Vector) -> FloatArray:
    """In the map, for (n, 3) points at this pose in pixels. NaN stands for a wall out of reach."""
    x, y, _ = field.from_pixels(0.0, 0.0, 0.0)
    return _feet(field.distances, points, pose, field.pixel, (x, y, field.turn))


@kernel
def _feet(
    distances: Bytes, points: FloatArray, pose: Vector, pixel: float, axes: Vector
) -> FloatArray:
    feet = np.empty((len(points), 3))
    for i in range(len(points)):
        x, y = placed(pose, points[i, 0] / pixel, points[i, 1] / pixel)
        distance, slope_x, slope_y = distance_at(distances, x, y)
        step = distance / max(math.hypot(slope_x, slope_y), 1e-9)
        if distance >= REACH - 1:
            step = math.nan
        x, y = placed(axes, pixel * (x - step * slope_x), pixel * (y - step * slope_y))
        feet[i, 0], feet[i, 1], feet[i, 2] = x, y, 0.0
    return feet


@inlined
def placed(pose: Vector, x: float, y: float) -> tuple[float, float]:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return pose[0] + cos * x - sin * y, pose[1] + sin * x + cos * y


@inlined
def nearest_distance(distances: Bytes, x: float, y: float) -> float:
    """That of the nearest pixel, which is quicker than `distance_at`."""
    if not (0 <= x < distances.shape[0] - 1 and 0 <= y < distances.shape[1] - 1):
        return float(REACH)
    return distances[int(x + 0.5), int(y + 0.5)] / _STEPS_A_PIXEL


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

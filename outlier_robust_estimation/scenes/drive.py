"""A drive on which a robot is blinded, carried elsewhere, and taken out of its map."""

import cmath
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .floor import ROUTE
from .yard import ROAD_RADIUS

PERIOD = 0.1
DRIVING, BLIND, CARRIED, OUTSIDE = "driving", "blinded", "carried off", "out of the map"
_ACTS = ((DRIVING, 70), (BLIND, 20), (DRIVING, 15), (CARRIED, 65), (OUTSIDE, 65))
TICKS = sum(ticks for _, ticks in _ACTS)
_STEP, _CARRIED_METRES = 0.08, 7.0
# The odometry overstates the way and the turns by these factors, and veers by radians a metre.
_SCALE, _TURN_SCALE, _VEER = 1.03, 1.05, 0.01

Spot = tuple[float, float, float]
"""x, y and heading."""


class Moment(NamedTuple):
    act: str
    truth: Spot
    odometry: Spot


def drive(route: Callable[[float], Spot]) -> Iterator[Moment]:
    """One for each `PERIOD`. `route` gives the spot after so many metres."""
    metres, place, heading = 0.0, 0j, 0.0
    for act, ticks in _ACTS:
        metres += _CARRIED_METRES * (act == CARRIED)
        for _ in range(ticks):
            (x, y, facing), step = route(metres), _STEP * (0.2 if act == OUTSIDE else 1.0)
            yield Moment(act, (x, y, facing), (place.real, place.imag, heading))
            next_x, next_y, next_facing = route(metres := metres + step)
            place += _SCALE * complex(next_x - x, next_y - y) * cmath.exp(1j * (heading - facing))
            heading += _TURN_SCALE * math.remainder(next_facing - facing, math.tau) + _VEER * step


def round_the_yard(metres: float) -> Spot:
    angle = metres / ROAD_RADIUS
    return ROAD_RADIUS * math.cos(angle), ROAD_RADIUS * math.sin(angle), angle + math.pi / 2


def through_the_offices(metres: float) -> Spot:
    """It looks at the route a little ahead, and so turns before each corner."""
    corners = np.array(ROUTE) @ (1, 1j)
    lengths = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    behind, here, ahead = np.interp(metres + np.array([-0.5, 0.0, 0.5]), lengths, corners)
    return float(here.real), float(here.imag), cmath.phase(ahead - behind)

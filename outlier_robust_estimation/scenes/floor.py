"""A generated floor of offices, two of them identical, and what a planar laser sees of it."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray

BEAMS, RESOLUTION = 360, 0.05
ROUTE = ((11.0, 1.2), (9.5, 2.0), (9.5, 5.1), (18.0, 5.1), (18.0, 0.0), (20.5, -0.5), (20.5, 3.0))
"""From the second of the identical rooms, along the corridor, and round the hall."""
_NOISE, _RANGE = 0.01, 20.0
Line = list[tuple[float, float]]


class Floor:
    """Straight walls. Seed 0 is the offices; each other seed is a hall of its own shape."""

    def __init__(self, seed: int = 0) -> None:
        self._random = np.random.default_rng(seed)
        lines = _offices() if seed == 0 else _strange_hall(self._random)
        self.walls = np.array([pair for line in lines for pair in itertools.pairwise(line)], float)
        """(n, 2, 2): the two ends of each."""

    def ranges(self, x: ArrayLike, y: ArrayLike, angles: FloatArray) -> FloatArray:
        """Along bearings in the floor's frame, from one place or one each; inf is no return."""
        rays, places = np.exp(1j * angles)[:, None], np.add(x, np.multiply(1j, y))[..., None]
        starts, ends = (self.walls[:, end] @ (1, 1j) - places for end in range(2))
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = (rays.conj() * (ends - starts)).imag
            far, along = (
                (starts.conj() * ends).imag / crossing,
                (starts.conj() * rays).imag / crossing,
            )
        ranges = np.where((far > 0) & (along >= 0) & (along <= 1), far, np.inf).min(axis=1)
        return np.where(
            ranges < _RANGE, ranges + self._random.normal(0, _NOISE, len(ranges)), np.inf
        )

    def scan(self, x: float, y: float, heading: float) -> FloatArray:
        """The returns of a whole turn as (n, 2), in the laser's frame."""
        angles = np.linspace(-math.pi, math.pi, BEAMS, endpoint=False)
        ranges = self.ranges(x, y, heading + angles)
        seen = np.isfinite(ranges)
        return ranges[seen, None] * np.column_stack([np.cos(angles), np.sin(angles)])[seen]

    def grid(self) -> tuple[np.ndarray, float, tuple[float, float, float]]:
        """The arguments of an `Occupancy`. What cannot be reached from the route is unknown."""
        from scipy.ndimage import label

        corner = self.walls.min(axis=(0, 1)) - 10.5 * RESOLUTION
        size = (self.walls.max(axis=(0, 1)) - corner) / RESOLUTION + 10
        occupied = np.zeros(size.astype(int)[::-1], dtype=bool)
        for start, end in (self.walls - corner) / RESOLUTION:
            x, y = np.linspace(start, end, 2 + int(3 * math.dist(start, end))).astype(int).T
            occupied[y, x] = True
        parts = label(~occupied)[0]
        x, y = ((ROUTE[0] - corner) / RESOLUTION).astype(int)
        cells = np.select([occupied, parts == parts[y, x]], [100, 0], -1).astype(np.int8)
        return cells, RESOLUTION, (float(corner[0]), float(corner[1]), 0.0)


def _box(x: float, y: float, width: float, depth: float) -> Line:
    return [(x, y), (x + width, y), (x + width, y + depth), (x, y + depth), (x, y)]


def _room(x: float) -> list[Line]:
    """With a door in its upper wall, a desk and a cupboard."""
    shell: Line = [(x + 1, 4.0), (x, 4.0), (x, 0.0), (x + 5, 0.0), (x + 5, 4.0), (x + 2, 4.0)]
    return [shell, _box(x + 3.4, 2.6, 1.2, 0.7), _box(x, 0.0, 0.6, 1.1)]


def _offices() -> list[Line]:
    hall: Line = [
        (17, 4),
        (15, 4),
        (15, 0),
        (16.5, -2),
        (22, -2),
        (22, 6.2),
        (-3, 6.2),
        (-3, 4),
        (0, 4),
    ]
    between: list[Line] = [[(5, 4), (8, 4)], [(13, 4), (15, 4)]]
    things = _box(13.2, 5.7, 1.0, 0.5), _box(5.6, 4.0, 0.5, 0.4), _box(19, 1.5, 0.5, 0.5)
    return [*_room(0.0), *_room(8.0), hall, *between, *things, _box(20.8, 5.2, 1.2, 1.0)]


def _strange_hall(random: np.random.Generator) -> list[Line]:
    """Jagged, and wide enough for the route."""
    angles = np.linspace(0, math.tau, 40, endpoint=False)
    radii = random.uniform(8, 11, len(angles))
    corners = [
        (15 + r * math.cos(a), 2 + r * math.sin(a)) for r, a in zip(radii, angles, strict=True)
    ]
    return [[*corners, corners[0]]]

"""The cheapest pose of a scan on a field, and every other place that costs nearly as little.

Lengths are in pixels, costs are the field's, and a pose is x, y and a heading.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.budget import Budget
from ..core.pose import FloatArray, Mask
from .field import FULL, Field
from .sieve import Cells, sifted
from .splitting import cheapest_within, costs_at

# For speed: the time grows steeply with the limit, so lower shares of the full cost go first.
_FIRST_LIMITS = (0.08, 0.16, 0.24, 0.32)
# The rivals' limit follows the best cost, so a few cells are searched at once, to this share.
_POLISHED, _POLISHED_TO = 6, 0.002


class Vicinity(NamedTuple):
    """The poses that count as one place."""

    sensor: FloatArray
    """From the points' middle. The distance between two poses is measured here."""
    distance: float
    angle: float


class Place(NamedTuple):
    pose: FloatArray
    cost: int


class PlanarSearch:
    """`bound` holds at every moment, and `places` is complete only when `complete` says so."""

    def __init__(
        self, field: Field, points: FloatArray, vicinity: Vicinity, budget: Budget
    ) -> None:
        self._field, self._points, self._vicinity, self._budget = field, points, vicinity, budget
        self.full = FULL * len(points)
        self.bound = 0
        """No pose costs less."""
        self.best: Place | None = None
        self.places: list[Place] = []
        """The cheapest first."""
        self.limit = -1
        self.complete = False
        """Whether each pose that costs at most `limit` lies in the vicinity of a place."""
        self._cells: Cells | None = None
        self._sifted_to = -1

    def find(self, most: int) -> bool:
        """Whether it has found a pose that costs at most so much. If none does, `bound` says so."""
        shares = (round(share * self.full) for share in _FIRST_LIMITS)
        for limit in (*(each for each in shares if each < most), most):
            if not self._sift(limit):
                return False
            if self.best and self.best.cost <= most:
                return True
        self._lower(most, 1)
        return bool(self.best and self.best.cost <= most)

    def list_places(self, limit: int, room: int) -> None:
        """Those that cost at most `limit`. It gives up when there are more of them than `room`."""
        assert self.best
        self.limit, self.places = limit, [self.best]
        # What has been sifted already may show that the list would overflow.
        if self._sifted_to < limit:
            self._list(self._sifted_to, room)
        self.complete = len(self.places) <= room and self._sift(limit) and self._list(limit, room)

    def prove(self, tolerance: float) -> None:
        """Raise the bound to within this share of the best gain."""
        if self.best:
            slack = math.floor(tolerance * (self.full - self.best.cost))
            self._lower(min(self.best.cost - slack - 1, self._sifted_to), slack + 1)

    def _sift(self, limit: int) -> bool:
        if limit <= self._sifted_to:
            return True
        if (cells := sifted(self._field, self._points, limit, self._budget)) is None:
            return False
        costs = costs_at(self._field.tables[0], self._points, cells.centres)
        order = np.argsort(costs, kind="stable")
        self._cells = cells._replace(centres=cells.centres[order], bounds=cells.bounds[order])
        self._sifted_to = limit
        self.bound = max(self.bound, int(cells.bounds.min(initial=limit + 1)))
        for row in range(min(len(order), _POLISHED)):
            least = self._offer(Place(self._cells.centres[row], int(costs[order[row]])))
            step = math.ceil(_POLISHED_TO * self.full)
            if found := self._within(row, least - step, step)[0]:
                self._offer(found)
        return True

    def _offer(self, found: Place) -> int:
        if self.best is None or found.cost < self.best.cost:
            self.best = found
        return self.best.cost

    def _within(self, row: int, limit: int, step: int) -> tuple[Place | None, int]:
        assert self._cells
        pose, costs, budget = np.empty(3), self._field.tables[0], self._budget
        cell = self._cells.centres[row], self._cells.half_turn
        cost, bound = cheapest_within(
            costs, self._points, *cell, limit, step, pose, budget.step_end(), budget.alarm
        )
        return Place(pose, cost) if cost >= 0 else None, max(bound, int(self._cells.bounds[row]))

    def _lower(self, limit: int, step: int) -> None:
        """Find any pose that costs at most `limit`, and then any that is `step` cheaper."""
        if not self._cells:
            return
        # What the sieve dropped costs more than it was asked for.
        bounds = np.append(self._cells.bounds, self._sifted_to + 1)
        for row in np.flatnonzero(self._cells.bounds <= limit).tolist():
            if self._budget.spent():
                break
            if bounds[row] <= limit:
                found, bounds[row] = self._within(row, limit, step)
                if found:
                    self._offer(found)
                    limit = found.cost - step
        self.bound = max(self.bound, int(bounds.min()))

    def _list(self, limit: int, room: int) -> bool:
        assert self._cells
        rows, settled = np.flatnonzero(self._cells.bounds <= limit), True
        for place in self.places:
            rows = rows[~self._covered(rows, place.pose)]
        while len(rows) and len(self.places) <= room and not self._budget.spent():
            # So large a step takes the first pose that fits, and the best centres come first.
            found, bound = self._within(int(rows[0]), limit, self.full + 1)
            if found:
                self.places.append(found)
                self._offer(found)
                covered = self._covered(rows, found.pose)
                # With a sensor far from its points, one cell can be wider than a vicinity.
                settled &= bool(covered[0])
                rows = rows[1:][~covered[1:]]
            else:
                settled, rows = settled and bound > limit, rows[1:]
        self.places.sort(key=lambda place: place.cost)
        return settled and not len(rows)

    def _covered(self, rows: np.ndarray, pose: FloatArray) -> Mask:
        assert self._cells
        return covered(self._cells.centres[rows], self._cells.half_turn, pose, self._vicinity)


def covered(centres: FloatArray, half_turn: float, pose: FloatArray, vicinity: Vicinity) -> Mask:
    """The cells of one pixel that lie wholly in this pose's vicinity."""
    lever = math.hypot(*vicinity.sensor)
    # For speed, only the cells near it are tested. One that is passed over merely stays open.
    near = vicinity.distance + lever * vicinity.angle
    inside = (np.abs(centres[:, 0] - pose[0]) <= near) & (np.abs(centres[:, 1] - pose[1]) <= near)
    distances, angles = apart(centres[inside], pose, vicinity.sensor)
    radius = math.sqrt(0.5) + half_turn * lever
    inside[inside] = (distances + radius <= vicinity.distance) & (
        angles + half_turn <= vicinity.angle
    )
    return inside


def apart(poses: FloatArray, pose: FloatArray, sensor: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The distances between their sensors, and the angles between their headings."""
    ours, theirs = (
        each[..., 0] + 1j * each[..., 1] + np.exp(1j * each[..., 2]) * complex(*sensor)
        for each in (poses, pose)
    )
    return np.abs(ours - theirs), np.abs((poses[..., 2] - pose[2] + math.pi) % math.tau - math.pi)

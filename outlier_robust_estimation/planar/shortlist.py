"""A short list of places for one scan, with a bound on every pose away from them."""

import math
from typing import NamedTuple

import numpy as np

from ..core.budget import Budget
from ..core.pose import FloatArray
from .field import FULL, Field
from .search import Vicinity, covered
from .sieve import Cells, sifted
from .splitting import costs_at

# The time grows steeply with the limit, so it rises by this share of the full cost at a time.
_STEP = 0.1
# For speed: places are drawn from so many cells, those with the lowest bounds.
_MOST_CELLS = 50_000


class Listed(NamedTuple):
    poses: list[FloatArray]
    """x, y and heading, the cheapest first."""
    bound: int
    """No pose outside their vicinities costs less."""
    cost: int
    """Of the first; the full cost if there is none."""


class Reach(NamedTuple):
    """How far down a list goes. Costs are shares of the full cost."""

    margin: float
    """Above the best cost."""
    most: float
    """Whatever the best cost is. It must be under 1."""
    places: int


def shortlist(
    field: Field, points: FloatArray, vicinity: Vicinity, reach: Reach, budget: Budget
) -> Listed:
    """If it is cut short, the list is that of the last limit that it finished."""
    full = FULL * len(points)
    found, limit, wanted = Listed([], 0, full), 0, math.floor(reach.most * full)
    while limit < wanted and len(found.poses) < reach.places:
        limit += math.ceil(_STEP * full)
        # A last small step would cost as much as the one before.
        limit = wanted if limit > wanted - _STEP * full / 2 else limit
        if (cells := sifted(field, points, limit, budget)) is None:
            break
        found = _listed(field, points, cells, vicinity, reach.places, limit)
        wanted = min(wanted, found.cost + math.ceil(reach.margin * full))
        if len(cells.bounds) > _MOST_CELLS:
            break
    return found


def _listed(
    field: Field, points: FloatArray, cells: Cells, vicinity: Vicinity, most: int, limit: int
) -> Listed:
    by_bound = np.argsort(cells.bounds, kind="stable")
    rows, left_out = by_bound[:_MOST_CELLS], by_bound[_MOST_CELLS:]
    costs = costs_at(field.tables[0], points, cells.centres[rows])
    rows = rows[np.argsort(costs, kind="stable")]
    poses: list[FloatArray] = []
    while len(rows) and len(poses) < most:
        poses.append(cells.centres[rows[0]])
        inside = covered(cells.centres[rows], cells.half_turn, poses[-1], vicinity)
        rows = rows[~inside]
        if not inside[0]:
            break  # With a sensor far from its points, one cell can be wider than a vicinity.
    # A pose in no listed vicinity lies in one of these cells, or the sieve has dropped it.
    open_cells = np.append(rows, left_out)
    bound = int(cells.bounds[open_cells].min(initial=limit + 1))
    return Listed(poses, bound, int(costs.min(initial=FULL * len(points))))

"""The cells of poses in which point pairs can score."""

import math

import numpy as np

from ....core.budget import Budget
from ....core.goal import COUNT, Goal
from ....core.pose import FloatArray
from ....kernels.pairs import BOUND, SOURCE, TARGET, TURNING, UPRIGHT
from ....kernels.vectors import vector_of
from ..cells.cell import CELL_WIDTH, cell_of, store_cell
from ..cells.space import Space, root_cells
from .graph import Graph
from .grouping import linked
from .matches import Pairs
from .turns import FACE, HIGH, LOW, WEIGHT, Effort, hulls, surviving_turns, volume

# In noise bounds, at a typical source: where ruling out rotations stops paying.
_FINEST, _HOPELESS = 0.6, 1.2
_WIDEST_KEPT = 0.15
_MOST_WORK = 100_000_000


def whole_space(
    pairs: FloatArray,
    freedom: int,
    goal: Goal,
    bound: float,
    worth: FloatArray | None = None,
    threshold: float = 1.0,
) -> Space:
    """Every pose at which some match has a residual of at most `threshold` bounds."""
    low = high = np.zeros(3)
    if freedom != TURNING:
        # t = b − Ra + e, for that match.
        radius = (np.linalg.norm(pairs[SOURCE : SOURCE + 3], axis=0) + threshold * pairs[BOUND]) * (
            1 + 1e-9
        )
        low = (pairs[TARGET : TARGET + 3] - radius).min(axis=1)
        high = (pairs[TARGET : TARGET + 3] + radius).max(axis=1)
    matches = Pairs(pairs, np.ones(pairs.shape[1]) if worth is None else worth, freedom)
    return Space(matches, goal, root_cells(bound, low, high, freedom == UPRIGHT))


def without_hopeless_turns(
    space: Space, score: float, lever: float, graph: Graph, budget: Budget
) -> Space:
    """The part of a whole space where the matches that are worth something can reach `score`.

    `graph` joins those matches, and `lever` is how far a turn of one radian moves a typical source.
    """
    matches = space.matches
    assert isinstance(matches, Pairs)
    if matches.freedom == TURNING:
        return space
    counts = space.goal.kind == COUNT
    links = linked(matches.pairs.compress(matches.worth > 0, axis=1), score, counts, graph, budget)
    if links is None:
        return space
    finest, hopeless = (min(width / lever, _WIDEST_KEPT) for width in (_FINEST, _HOPELESS))
    effort = Effort(finest, hopeless, _MOST_WORK, budget.deadline, budget.alarm)
    boxes = surviving_turns(space.cells, links.table, links.weight_needed(score), counts, effort)
    cells = np.empty((len(clusters := hulls(boxes)), 1 + CELL_WIDTH))
    for cell, hull in zip(cells, clusters, strict=True):
        low, high = hull[LOW:HIGH], hull[HIGH:WEIGHT]
        whole = space.cells[int(hull[FACE])]
        cell[0] = min(whole[0], links.most_score(hull[WEIGHT]))
        part = cell_of(whole[1:])._replace(
            turn=vector_of((low + high) / 2), turn_half_width=vector_of((high - low) / 2)
        )
        store_cell(part, cell[1:])
    # Counts are whole, so those that fall short of the score do so by one.
    ruled_out = math.ceil(score) - 1.0 if counts else score
    share = volume(boxes) / (4 if matches.freedom == UPRIGHT else 32)
    return space._replace(cells=cells, closed_bound=ruled_out, share=share)

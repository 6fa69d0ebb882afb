"""A short look for a strong pose. Counts limit it, and it needs no kernel of its own."""

import math

import numpy as np

from ...core.pose import Pose
from ...estimate.refine import refit_within, scored
from ...estimate.seeds import strongest_pose
from ...estimate.selection import Scored
from ...kernels.consensus import Order
from ...kernels.random import generator
from ...problems import Problem
from ...problems.point_pairs import PointPairs
from ...problems.sampled import SampledModel

LEAST_SHARE = 0.15
"""No pose with less of the matches is looked for."""
_DRAWS = (20, 300)


def strong_pose(problem: Problem, wanted: float, starts: list[Pose]) -> Scored | None:
    """The best of these starts and of a few samples, refitted. Weak poses are missed."""
    wanted = max(wanted, LEAST_SHARE * len(problem))
    if np.count_nonzero(problem.finite) < max(wanted, problem.minimal_size):
        return None
    if isinstance(problem, PointPairs):
        motion, columns = np.empty((3, 4)), np.arange(problem.packed.pairs.shape[1])
        strongest_pose(
            problem.packed.pairs, columns, problem.freedom, float(wanted), math.inf, motion, 1
        )
        starts = [*starts, problem.packed.to_pose(motion)]
    elif isinstance(problem, SampledModel):
        starts = [*starts, *_drawn(problem, wanted)]
    settled = [_settled(problem, scored(problem, start)) for start in starts]
    return max(settled, key=lambda entry: np.count_nonzero(entry.inliers), default=None)


def _drawn(problem: SampledModel, wanted: float) -> list[Pose]:
    columns = np.random.default_rng(0).permutation(np.flatnonzero(problem.finite))
    data, state, random = problem.data.take(columns, axis=1), problem.blank_state(), generator()
    chance = problem.sample_yield * (wanted / len(columns)) ** problem.sample_size
    left, record, poses = int(np.clip(5 / chance, *_DRAWS)), 0.25 * wanted, []
    while left > 0:
        order = Order(problem.sample_size, random, left, float(record), math.inf)
        made, rough = problem.kernels.draw(data, order, state)
        left -= made
        if rough > 0:
            record, poses = rough, [problem.to_pose(state)]
    return poses


def _settled(problem: Problem, entry: Scored) -> Scored:
    for limit in (9.0, 4.0, 1.0):
        entry = refit_within(problem, entry, limit)
    return entry

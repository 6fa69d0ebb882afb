"""Proving the optimum of `tls`, `mc` or `lts` on point pairs."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.budget import Budget
from ....core.goal import GAIN, TRIMMED
from ....core.pose import FloatArray, IndexArray, Pose
from ....core.settings import Settings
from ....estimate.point_pairs import improve
from ....problems.point_pairs import PointPairs
from ...engine import Proof
from ..driving import maximise
from .ellipsoid import shrink
from .frame import FramedSearch, frame_about
from .merging import merge
from .screening import fits_float32, screen
from .tree import Tree

# The ellipsoid shrinks only when the estimate explains most of the matches that are left.
_SHRINKABLE = 0.6
# Any less lies within the cells' rounding margins, and the search would never end.
_FLOAT32_TOLERANCE = 1e-5
_MERGING_TIME_PER_MATCH = 3e-6


def prove(problem: PointPairs, settings: Settings, estimate: Pose, budget: Budget) -> Proof:
    """Screen the matches, then branch."""
    rule = settings.rule
    best = rule.score(problem.squared_residuals(estimate))
    bound = rule.ceiling(int(np.count_nonzero(problem.finite)))
    if bound <= rule.cutoff(best) or budget.spent():
        return _proof(problem, settings, [], max(bound, best))

    columns, bound = _screened(problem, settings, best, bound, budget)
    # A cheaper LTS pose has some squared residual below the estimate's mean.
    threshold = math.sqrt(-best / rule.quorum(len(problem))) if rule.kind == TRIMMED else 1.0
    settled = bound <= rule.cutoff(best)
    if settled or budget.spent() or not fits_float32(problem.packed.pairs[:, columns], threshold):
        return _proof(problem, settings, [], max(bound, best))

    frame = frame_about(problem, estimate, columns)
    search = FramedSearch(_tree(frame.pairs, problem, settings, threshold, bound, budget), frame)
    attainable = replace(settings, tolerance=max(settings.tolerance, _FLOAT32_TOLERANCE))
    improved = partial(improve, problem, settings, budget=budget)
    return _proof(problem, settings, *maximise(search, problem, attainable, best, improved, budget))


def _screened(
    problem: PointPairs, settings: Settings, best: float, bound: float, budget: Budget
) -> tuple[IndexArray, float]:
    """The columns that a pose scoring above `best` can hold, and a bound on its score."""
    pairs = problem.packed.pairs
    kept = np.ones(pairs.shape[1], dtype=bool)
    if settings.rule.kind == TRIMMED:
        return kept.nonzero()[0], bound
    cutoff, tried = settings.rule.cutoff(best), math.inf
    inliers = settings.rule.support_to_beat(best, len(problem)).matches
    for columns, most_inliers in screen(pairs, inliers, budget.share(0.5)):
        columns = columns[kept[columns]]
        bound = min(bound, most_inliers, len(columns))
        worth_a_try = cutoff < bound and _SHRINKABLE * len(columns) < best and len(columns) < tried
        if settings.rule.kind == GAIN and worth_a_try:
            left = pairs.take(columns, axis=1)
            if fits_float32(left):
                relaxed, least = shrink(left, problem.translates, best, cutoff, budget.step_end())
                kept[columns[least >= 1.0]] = False
                columns, bound = columns[kept[columns]], min(bound, relaxed)
            tried = len(columns)
        if bound <= cutoff:
            break
    return columns, min(bound, len(columns))


def _tree(
    pairs: FloatArray,
    problem: PointPairs,
    settings: Settings,
    threshold: float,
    bound: float,
    budget: Budget,
) -> Tree:
    goal = settings.rule.goal(len(problem))
    affordable = budget.remaining() > _MERGING_TIME_PER_MATCH * pairs.shape[1]
    merging = goal.kind == GAIN and affordable
    merged = merge(pairs, budget.share(0.5).step_end()) if merging else None
    return Tree(pairs, problem.translates, goal, bound, threshold=threshold, merged=merged)


def _proof(problem: PointPairs, settings: Settings, poses: list[Pose], bound: float) -> Proof:
    return Proof(poses, settings.rule.as_objective(bound, len(problem)))

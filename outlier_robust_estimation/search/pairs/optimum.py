"""Proving the optimum of `tls`, `mc` or `lts` on point pairs."""

import math
from dataclasses import replace

import numpy as np

from ...budget import Budget
from ...engine import Proof
from ...estimate.point_pairs import improve
from ...pose import FloatArray, IndexArray, Pose
from ...problems.point_pairs import PointPairs
from ...settings import Settings
from ..scores import as_objective, cutoff_for, score_of
from .ellipsoid import shrink
from .frame import frame_about
from .merging import merge
from .relaxation import COUNT, GAIN, TRIMMED, Goal
from .screening import fits_float32, screen
from .tree import Tree

# The ellipsoid shrinks only when the estimate explains most of the matches that are left.
_SHRINKABLE = 0.6
# A centre this close to the incumbent's score may lie on a higher peak.
_PROMISING = 0.1
# Any less lies within the cells' rounding margins, and the search would never end.
_FLOAT32_TOLERANCE = 1e-5
_MERGING_TIME_PER_MATCH = 3e-6


def prove(problem: PointPairs, settings: Settings, estimate: Pose, budget: Budget) -> Proof:
    """Screen the matches, then branch. Inside, every solver maximises a score."""
    squared = problem.squared_residuals(estimate)
    best = score_of(squared, settings)
    bound = 0.0 if settings.solver == "lts" else float(np.count_nonzero(problem.finite))
    poses: list[Pose] = []
    if bound <= cutoff_for(best, settings) or budget.spent():
        return _proof(problem, settings, poses, max(bound, best))

    columns, bound = _screened(problem, settings, best, bound, budget)
    # A cheaper LTS pose has some squared residual below the estimate's mean.
    threshold = (
        math.sqrt(-best / settings.quorum(len(problem))) if settings.solver == "lts" else 1.0
    )
    settled = bound <= cutoff_for(best, settings)
    if settled or budget.spent() or not fits_float32(problem.packed.pairs[:, columns], threshold):
        return _proof(problem, settings, poses, max(bound, best))

    frame = frame_about(problem, estimate, columns)
    tree = _tree(frame.pairs, problem, settings, threshold, bound, budget)
    attainable = replace(settings, tolerance=max(settings.tolerance, _FLOAT32_TOLERANCE))
    while not (tree.finished or budget.spent()):
        centre, motion = tree.advance(cutoff_for(best, attainable), budget)
        if centre > best - _PROMISING * abs(best):
            pose = improve(problem, settings, frame.to_pose(motion), budget)
            score = score_of(problem.squared_residuals(pose), settings)
            if score > best:
                best, poses = score, [pose]
    return _proof(problem, settings, poses, max(tree.bound, best))


def _screened(
    problem: PointPairs, settings: Settings, best: float, bound: float, budget: Budget
) -> tuple[IndexArray, float]:
    """The columns that a pose scoring above `best` can hold, and a bound on its score."""
    pairs = problem.packed.pairs
    kept = np.ones(pairs.shape[1], dtype=bool)
    if settings.solver == "lts":
        return kept.nonzero()[0], bound
    cutoff, tried = cutoff_for(best, settings), math.inf
    # An inlier scores at most 1, so a better pose has more than `best` of them.
    for columns, most_inliers in screen(pairs, math.floor(best) + 1, budget.share(0.5)):
        columns = columns[kept[columns]]
        bound = min(bound, most_inliers, len(columns))
        worth_a_try = cutoff < bound and _SHRINKABLE * len(columns) < best and len(columns) < tried
        if settings.solver == "tls" and worth_a_try:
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
    if settings.solver == "tls":
        affordable = budget.remaining() > _MERGING_TIME_PER_MATCH * pairs.shape[1]
        merged = merge(pairs, budget.share(0.5).step_end()) if affordable else None
        return Tree(pairs, problem.translates, Goal(GAIN, 0), bound, merged=merged)
    if settings.solver == "mc":
        return Tree(pairs, problem.translates, Goal(COUNT, 0), bound)
    goal = Goal(TRIMMED, settings.quorum(len(problem)))
    return Tree(pairs, problem.translates, goal, bound, threshold=threshold)


def _proof(problem: PointPairs, settings: Settings, poses: list[Pose], bound: float) -> Proof:
    return Proof(poses, as_objective(bound, len(problem), settings))

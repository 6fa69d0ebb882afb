"""Proving the optimum of `tls`, `mc` or `lts` on point pairs."""

import math
from functools import partial

import numpy as np

from ....core.budget import Budget
from ....core.goal import COUNT, GAIN, TRIMMED
from ....core.pose import Pose
from ....core.settings import Settings
from ....estimate.point_pairs import improve
from ....kernels.pairs import UPRIGHT
from ....problems.point_pairs import PointPairs
from ...engine import Proof
from ..cells.frame import Frame, FramedSearch
from ..cells.shells import BRISK, STEADY, Map, Shells, on_threads
from ..cells.space import Space
from ..cells.tree import Cells, Tree
from ..driving import FAR_BETTER, maximise, with_restarts
from .ellipsoid import is_shrinkable, shrink
from .frame import frame_about
from .matches import Pairs
from .screening import Survivors, fits_float32, is_rare, screen
from .space import whole_space, without_hopeless_turns

# If more rotations are left, the estimate may well be poor, and a better one is sought first.
_MOST_LEFT = 0.5
_MERGING_TIME_PER_MATCH = 3e-6


def prove(problem: PointPairs, settings: Settings, estimate: Pose, budget: Budget) -> Proof:
    with on_threads(settings.threads) as spread:
        run = partial(_prove_from, problem, settings, budget=budget, spread=spread)
        return with_restarts(run, problem, settings, estimate)


def _prove_from(
    problem: PointPairs,
    settings: Settings,
    estimate: Pose,
    ceiling: float,
    budget: Budget,
    spread: Map,
) -> tuple[Proof, bool]:
    """Screen the matches, rule out rotations, then branch. Also: whether to start again."""
    rule = settings.rule
    best = rule.score(problem.squared_residuals(estimate))

    def without_branching() -> tuple[Proof, bool]:
        return Proof([], rule.as_objective(max(ceiling, best), len(problem))), False

    if ceiling <= rule.cutoff(best) or budget.spent():
        return without_branching()
    survivors, ceiling = _screened(problem, settings, best, ceiling, budget)
    # A cheaper LTS pose has some squared residual below the estimate's mean.
    threshold = math.sqrt(-best / rule.quorum(len(problem))) if rule.kind == TRIMMED else 1.0
    if (
        ceiling <= rule.cutoff(best)
        or budget.spent()
        or not fits_float32(problem.packed.pairs[:, survivors.columns], threshold)
    ):
        return without_branching()

    frame, pairs = frame_about(problem, estimate, survivors.columns)
    space = whole_space(
        pairs, problem.freedom, rule.goal(len(problem)), ceiling, threshold=threshold
    )
    enough = math.inf
    if rule.kind != TRIMMED and problem.translates:
        score = best + 1.0 if rule.kind == COUNT else rule.cutoff(best)
        space = without_hopeless_turns(space, score, frame.lever, survivors.graph, budget)
        enough = FAR_BETTER * best
    search = FramedSearch(_cells(space, frame, estimate, budget, spread), frame)
    improved = partial(improve, problem, settings, budget=budget)
    proof = maximise(search, problem, settings, estimate, improved, budget, enough)
    return proof, bool(proof.poses) and not (search.finished or budget.spent())


def _screened(
    problem: PointPairs, settings: Settings, best: float, ceiling: float, budget: Budget
) -> tuple[Survivors, float]:
    """The columns that a pose scoring above `best` can hold, and a ceiling on its score."""
    rule, pairs = settings.rule, problem.packed.pairs
    kept = np.ones(pairs.shape[1], dtype=bool)
    if rule.kind == TRIMMED:
        return Survivors(kept.nonzero()[0], len(kept)), ceiling
    cutoff, tried = rule.cutoff(best), math.inf
    inliers = rule.support_to_beat(best, len(problem)).matches
    thorough = not problem.translates or is_rare(inliers, len(kept))
    for survivors in screen(pairs, problem.freedom, inliers, budget.share(0.5), thorough):
        columns = survivors.columns[kept[survivors.columns]]
        ceiling = min(ceiling, survivors.most_inliers, len(columns))
        worth_a_try = (
            cutoff < ceiling and is_shrinkable(len(columns), best) and len(columns) < tried
        )
        if rule.kind == GAIN and worth_a_try:
            left = pairs.take(columns, axis=1)
            if fits_float32(left):
                relaxed, least = shrink(left, problem.freedom, best, cutoff, budget.step_end())
                kept[columns[least >= 1.0]] = False
                ceiling = min(ceiling, relaxed)
            tried = int(np.count_nonzero(kept[columns]))
        if ceiling <= cutoff:
            break
    survivors = survivors.only(kept[survivors.columns])
    return survivors, min(ceiling, len(survivors.columns))


def _cells(space: Space, frame: Frame, estimate: Pose, budget: Budget, spread: Map) -> Cells:
    matches = space.matches
    assert isinstance(matches, Pairs)
    if space.share <= _MOST_LEFT:
        pace = BRISK if matches.freedom == UPRIGHT else STEADY
        return Shells(space, [frame.to_motion(estimate)], frame.lever, spread, pace)
    affordable = budget.remaining() > _MERGING_TIME_PER_MATCH * len(space.matches)
    if space.goal.kind == GAIN and affordable:
        space = space._replace(matches=matches.with_stand_ins(budget))
    return Tree(space)

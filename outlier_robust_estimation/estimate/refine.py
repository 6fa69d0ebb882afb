"""Local improvement of a pose, for any model with a weighted fit."""

import numpy as np

from ..core.budget import Budget
from ..core.pose import Pose
from ..core.settings import Settings
from ..problems import Problem
from .selection import Scored

_MAX_ROUNDS = 50
_ADMISSIONS = 6
_MINIMAX_ROUNDS = 25
# An outlier further out than this, squared, is not worth trying to take in.
_WITHIN_REACH = 2.5**2
_TIE = 1e-7


def refine(problem: Problem, settings: Settings, pose: Pose, budget: Budget) -> Pose:
    """A local optimum of the solver's objective. But for rounding, it is no worse than `pose`."""
    return refine_with_twin(problem, settings, pose, budget)[0].pose


def refine_with_twin(
    problem: Problem, settings: Settings, pose: Pose, budget: Budget
) -> list[Scored]:
    """The better of the pose and its twin, both refined; then the other, if clearly different."""
    best = climb(problem, settings, scored(problem, pose), budget)
    start = None if budget.spent() else problem.twin(best.pose, best.inliers)
    if start is None:
        return [best]
    twin = climb(
        problem,
        settings,
        scored(problem, problem.fit(best.inliers.astype(np.float64), start)),
        budget,
    )
    # A tie goes to the twin, so that a model can say which of two equal poses it means.
    if settings.rule.merit(twin.squared) > settings.rule.merit(best.squared) - _TIE:
        best, twin = twin, best
    return [best, twin] if problem.clearly_different(best.pose, twin.pose) else [best]


def scored(problem: Problem, pose: Pose) -> Scored:
    return Scored(pose, problem.squared_residuals(pose))


def climb(problem: Problem, settings: Settings, best: Scored, budget: Budget) -> Scored:
    """Alternate between choosing matches and refitting, while that helps."""
    weights = np.zeros(len(problem))
    for _ in range(_MAX_ROUNDS):
        weights, previous = settings.rule.fitted(best.squared), weights
        if budget.spent() or np.array_equal(weights, previous):
            break
        refitted = scored(problem, problem.fit(weights, best.pose))
        if not settings.rule.merit(refitted.squared) > settings.rule.merit(best.squared):
            break
        best = refitted
    best = _complete_sample(problem, settings, best, budget)
    if settings.rule.wants_more_inliers(best.squared):
        return _take_in_outliers(problem, best, budget)
    return best


def refit_within(problem: Problem, entry: Scored, limit: float) -> Scored:
    """Fit the matches whose squared residual is within `limit`."""
    near = entry.squared <= limit
    return (
        scored(problem, problem.fit(near.astype(np.float64), entry.pose)) if near.any() else entry
    )


def _complete_sample(problem: Problem, settings: Settings, best: Scored, budget: Budget) -> Scored:
    """A fit to very few matches follows their noise, and can miss a true match by many bounds."""
    for _ in range(_ADMISSIONS):
        missed = best.squared[(best.squared > 1.0) & (best.squared < np.inf)]
        few = np.count_nonzero(best.inliers) < 2 * problem.minimal_size
        if not few or len(missed) == 0 or budget.spent():
            break
        wider = refit_within(problem, best, float(missed.min()))
        if not settings.rule.merit(wider.squared) > settings.rule.merit(best.squared):
            break
        best = wider
    return best


def _take_in_outliers(problem: Problem, best: Scored, budget: Budget) -> Scored:
    """Least squares leaves out matches that a minimax fit can hold."""
    for _ in range(_ADMISSIONS):
        count = int(np.count_nonzero(best.inliers))
        reachable = int(np.count_nonzero(best.squared <= _WITHIN_REACH))
        if count == reachable or budget.spent():
            break
        wider = _towards_minimax(problem, best, min(count + 1 + count // 200, reachable), budget)
        if wider is best:
            break
        best = wider
    return best


def _towards_minimax(problem: Problem, best: Scored, kept: int, budget: Budget) -> Scored:
    """Lawson's reweighting on the `kept` nearest matches. Returns the pose with most inliers."""
    pull, entry = np.ones(len(problem)), best
    for _ in range(_MINIMAX_ROUNDS):
        nearest = np.argpartition(entry.squared, kept - 1)[:kept]
        if budget.spent() or not 1.0 < entry.squared[nearest].max() < np.inf:
            break
        pull[nearest] *= np.clip(entry.squared[nearest], 0.5, 2.0)
        weights = np.zeros(len(problem))
        weights[nearest] = pull[nearest] / pull[nearest].max()
        entry = scored(problem, problem.fit(weights, entry.pose))
        if np.count_nonzero(entry.inliers) > np.count_nonzero(best.inliers):
            best = entry
    return best

"""Candidates from seeded minimal samples: find a pose, set its matches aside, repeat."""

import math
from bisect import bisect_left

import numpy as np

from ..core.budget import Budget, now
from ..core.pose import Mask, Pose
from ..core.settings import Settings
from ..core.solvers import gain
from ..kernels.consensus import ROUGH, Order
from ..kernels.random import generator
from ..problems.sampled import SampledModel
from .refine import climb, refine_with_twin, refit_within, scored
from .selection import (
    AMBIGUOUS_RATIO,
    EXPLAINED_WITHIN,
    Proposal,
    Scored,
    novelty,
    ranked,
    rival_share,
)

_MAX_CONTENDERS = 6
_MAX_COLUMNS = 4096
_MISS_CHANCE = 1e-3
_LEAST_DRAWS, _LEAST_RIVAL_DRAWS = 50, 256
_OVERTIME_SECONDS = 0.004
# Each halving of a rival's inliers takes eight times the draws, or more.
_LEAST_RIVAL = 0.5
# A better pose would be drawn at least as often, so by now it would have been met.
_ENOUGH_SIGHTINGS = 10
_NEAR_RECORD = 0.85
# A minimal fit seldom has less than this part of the gain of the pose that it leads to.
_ROUGH_SHARE = 0.4
# Squared thresholds that a restart passes through on its way back to the true one.
_DETOURS = ((2.0, 2.0), (0.5, 0.5), (9.0, 4.0, 2.0))
_RESTARTS = 6
_TLS = Settings()


def propose_by_sampling(problem: SampledModel, settings: Settings, budget: Budget) -> Proposal:
    listing = settings.rule.lists
    quorum = settings.quorum(len(problem))
    left = problem.finite.copy()
    contending = sought = float(quorum) if listing else 0.0
    best_gain, unseen = 0.0, math.inf
    candidates: list[Scored] = []
    decoys: list[Scored] = []
    guesses = [_graduate(problem, guess, budget) for guess in problem.guesses()]
    for _ in range(1 + len(problem) // novelty(quorum) if listing else _MAX_CONTENDERS):
        found, hidden = _strongest(
            problem, left, sought, guesses, budget.share(0.9 if decoys else 0.6), bool(decoys)
        )
        unseen = min(unseen, hidden)
        if found is None:
            break
        decoys.append(found)
        inliers, fresh_gain = np.count_nonzero(found.inliers), gain(found.squared[left])
        promising = inliers >= 0.7 * contending and (listing or fresh_gain >= 0.7 * best_gain)
        leads = fresh_gain > best_gain
        if not promising or (budget.spent() and not leads):
            candidates.append(found)
            unseen = math.inf if promising and listing else unseen
            break
        found = ranked(_nearby_summits(problem, found, budget), settings)[0]
        candidates += refine_with_twin(problem, settings, found.pose, budget)
        fresh_gain = max(fresh_gain, gain(found.squared[left]))
        left &= found.squared > EXPLAINED_WITHIN**2
        best_gain = max(best_gain, fresh_gain)
        if listing or leads:
            sought = fresh_gain * rival_share(fresh_gain, settings, _LEAST_RIVAL)
            sought = min(sought, quorum) if listing else sought
            unseen = math.inf  # Until the next search has seen what is left.
        if not listing:
            contending = AMBIGUOUS_RATIO * best_gain
    if not candidates and budget.spent():
        candidates = [scored(problem, problem.to_pose(problem.blank_state()))]
    elif not candidates:
        # No sample of collinear points has a pose, but their fit lets the status say what is wrong.
        candidates = [_graduate(problem, problem.fit(problem.finite.astype(np.float64)), budget)]
    return Proposal(candidates, decoys, min(unseen, float(np.count_nonzero(left))), sought)


def _strongest(
    problem: SampledModel,
    left: Mask,
    wanted: float,
    guesses: list[Scored],
    budget: Budget,
    for_rival: bool,
) -> tuple[Scored | None, float]:
    """The pose with most gain on the matches `left`. One under `wanted` inliers may be missed.

    The second value is how many inliers a pose that the deadline hid could have.
    """
    columns = np.random.default_rng(0).permutation(np.flatnonzero(left))
    total = len(columns)
    if total < problem.sample_size:
        return None, 0.0
    data = problem.data.take(columns[:_MAX_COLUMNS], axis=1)
    best = max(guesses, key=lambda guess: gain(guess.squared[left]), default=None)
    best_gain = gain(best.squared[left]) if best else 0.0
    random, state = generator(), problem.blank_state()
    drawn = sightings = 0
    record, overtime = 0.0, now() + budget.remaining() + _OVERTIME_SECONDS
    while True:
        draws = _draws_needed(problem, max(wanted, best_gain), total) - drawn
        done = draws <= 0 or sightings >= _ENOUGH_SIGHTINGS
        # A pose means nothing without its rival, which gets some draws even past the deadline.
        owed = _LEAST_RIVAL_DRAWS * (for_rival and now() < overtime) - drawn
        if done or (drawn and owed <= 0 and budget.spent()):
            return best if best_gain > 0 else None, 0.0 if done else _unseen(problem, drawn, total)
        allowance = Budget(math.inf) if owed > 0 else budget
        floor = _ROUGH_SHARE * max(wanted, best_gain) * data.shape[1] / total
        to_beat = max(_NEAR_RECORD * record, floor)
        order = Order(
            problem.sample_size,
            random,
            min(draws, owed) if owed > 0 else draws,
            to_beat,
            allowance.slice_end(),
        )
        made, rough = problem.kernels.draw(data, order, state)
        drawn += made
        if rough == 0:
            continue
        entry = scored(problem, problem.to_pose(state))
        seen_before = best is not None and _agrees(problem, entry, best, left)
        sightings += seen_before
        if rough > record:
            record, entry = (
                rough,
                _settle(problem, entry, left),
            )
            if (settled := gain(entry.squared[left])) > best_gain:
                best, best_gain, sightings = entry, settled, sightings * seen_before


def _agrees(problem: SampledModel, rough: Scored, best: Scored, left: Mask) -> bool:
    """Whether a minimal fit found the best pose again, and on more than its own sample."""
    near = left & (rough.squared <= ROUGH)
    shared = np.count_nonzero(near & (best.squared <= EXPLAINED_WITHIN**2))
    return bool(shared >= max(0.8 * np.count_nonzero(near), 2 * problem.sample_size))


def _draws_needed(problem: SampledModel, inliers: float, total: int) -> int:
    """To meet, all but surely, a good sample of a pose with this many inliers."""
    size = problem.sample_size
    inliers = min(max(inliers, size), total)
    chance = problem.sample_yield * math.prod((inliers - k) / (total - k) for k in range(size))
    return max(_LEAST_DRAWS, math.ceil(min(-math.log(_MISS_CHANCE) / chance, problem.max_draws)))


def _unseen(problem: SampledModel, drawn: int, total: int) -> float:
    """The fewest inliers of a pose that so many draws would have met."""
    return float(
        bisect_left(
            range(total), True, key=lambda inliers: _draws_needed(problem, inliers, total) <= drawn
        )
    )


def _settle(problem: SampledModel, entry: Scored, left: Mask) -> Scored:
    """A few refits to the matches `left`: enough to tell how good a minimal fit can become.

    They ignore the deadline, or a rough rival would flatter the winner.
    """
    best = entry
    for limit in (2 * ROUGH, ROUGH, 1.0):
        near = left & (entry.squared <= limit)
        if not near.any():
            break
        entry = scored(problem, problem.fit(near.astype(np.float64), entry.pose))
        if gain(entry.squared[left]) > gain(best.squared[left]):
            best = entry
    return best


def _graduate(problem: SampledModel, guess: Pose, budget: Budget) -> Scored:
    """From a threshold that holds half of the matches, down to the true one."""
    entry = scored(problem, guess)
    limit = min(float(np.median(entry.squared[problem.finite])), 1e6)
    while limit > 1.0 and not budget.spent():
        entry = refit_within(problem, entry, limit)
        limit /= 3.0
    return climb(problem, _TLS, entry, budget)


def _nearby_summits(problem: SampledModel, start: Scored, budget: Budget) -> list[Scored]:
    """Real matches crowd the threshold, and so make many nearly equal maxima."""
    best = climb(problem, _TLS, start, budget)
    summits = [best]
    random = np.random.default_rng(0)
    for restart in range(_RESTARTS):
        borderline = np.count_nonzero((best.squared > 0.7) & (best.squared < _DETOURS[-1][0]))
        if borderline <= 0.02 * np.count_nonzero(best.inliers) or budget.spent():
            break
        entry = best
        if restart >= len(_DETOURS):
            near = np.flatnonzero(best.squared <= ROUGH)
            weights = np.zeros(len(problem))
            size = min(4 * problem.minimal_size, len(near) // 2 + 1)
            weights[random.permutation(near)[:size]] = 1.0
            entry = scored(problem, problem.fit(weights, best.pose))
        for limit in _DETOURS[restart % len(_DETOURS)]:
            entry = entry if budget.spent() else refit_within(problem, entry, limit)
        summits.append(climb(problem, _TLS, entry, budget))
        best = max(best, summits[-1], key=lambda summit: gain(summit.squared))
    return summits

"""Whether the same points, matched at random, would support some pose as well."""

import functools
import math

import numpy as np

from ..core.pose import IndexArray
from ..estimate.selection import Scored
from ..problems.base import Linearisation, Problem

_CROSSED_PAIRS = (500, 20_000)
_NEAREST_CROSSED = 16
_TOLERATED_FALSE_ALARMS = 0.1
_TOLERATED_MINIMAL_ALARMS = 1e-4


def could_be_chance(problem: Problem, best: Scored, support: int, local: Linearisation) -> bool:
    """Whether shuffled matches would be expected to give some pose this much support."""
    matches = problem.distinct(problem.finite)
    if support == matches:
        return False
    unknowns, tolerated = len(local.information), _TOLERATED_FALSE_ALARMS
    surplus = support - min(unknowns / problem.chance_dimension, problem.minimal_size)
    if surplus <= 0 and local.equations - unknowns >= problem.chance_dimension:
        # A minimal set with equations to spare is as unlikely as one more match: three pairs must
        # agree in three distances. With no match to check it, it is held to a higher standard.
        surplus, tolerated = 1, _TOLERATED_MINIMAL_ALARMS
    log_subsets = _log_choose(matches, support) + _log_choose(support, problem.minimal_size)
    # Few pairs overstate the rate, which is enough to clear most poses quickly.
    return all(
        log_subsets + surplus * math.log(_chance_rate(problem, best, pairs)) > math.log(tolerated)
        for pairs in _CROSSED_PAIRS
    )


def _chance_rate(problem: Problem, best: Scored, pairs: int) -> float:
    """How often this pose accepts one match's source with another's target."""
    usable = problem.finite.nonzero()[0]
    # Few matches make few pairs, and a pair that is taken again shows nothing new.
    first, second = _wrong_pairs(len(usable), min(pairs, len(usable) * (len(usable) - 1)))
    rank = min(_NEAREST_CROSSED, 1 + len(first) // 16)
    squared = problem.crossed_squared_residuals(best.pose, usable[first], usable[second])
    nearest = float(np.partition(squared, rank - 1)[rank - 1])
    if nearest <= 1.0:
        return np.count_nonzero(squared <= 1.0) / len(squared)
    # Too few hits to count, so scale down from the radius that holds enough.
    return max(rank / len(squared) * nearest ** (-problem.chance_dimension / 2), 1e-300)


@functools.lru_cache(maxsize=8)
def _wrong_pairs(matches: int, pairs: int) -> tuple[IndexArray, IndexArray]:
    """Two different matches for each pair, spread by multiples of large primes."""
    turn = np.arange(pairs)
    first = turn * 1_000_003 % matches
    return first, (first + 1 + turn * 104_729 % (matches - 1)) % matches


def _log_choose(total: int, chosen: int) -> float:
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)

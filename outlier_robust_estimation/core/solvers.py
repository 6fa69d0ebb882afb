"""The solvers, as functions of squared residuals in units of the noise bound.

Users see an objective. Inside, every solver maximises a score, and a ceiling bounds that score.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from .goal import COUNT, GAIN, TRIMMED, Goal
from .pose import FloatArray


def gain(squared: FloatArray) -> float:
    """Σ max(0, 1 − r²). The TLS cost is the number of matches less this."""
    return float(np.add.reduce(1.0 - squared.compress(squared < 1.0)))


class Support(NamedTuple):
    """A pose has at least so many matches with r / c no larger than `within`."""

    matches: int
    within: float


class Solver(ABC):
    """One objective, with the inlier rate and the tolerance of one solve."""

    name: ClassVar[str]
    kind: ClassVar[int]
    """Which of the kernels' scores this is."""
    needs_rate: ClassVar[bool] = False
    lists: ClassVar[bool] = False
    """Whether the answer is every pose with a quorum, and not the best one."""

    def __init__(self, inlier_rate: float | None, tolerance: float) -> None:
        self.inlier_rate, self.tolerance = inlier_rate, tolerance

    def quorum(self, matches: int) -> int:
        """⌈αn⌉: how many matches `lts` keeps, and how many inliers a pose of `slide` needs."""
        if self.inlier_rate is None:
            return 0
        # 0.1 * 30 is 3.0000000000000004 in floating point, and must give 3.
        return max(1, math.ceil(self.inlier_rate * matches * (1 - 1e-12)))

    def goal(self, matches: int) -> Goal:
        return Goal(self.kind, self.quorum(matches) if self.needs_rate else 0)

    @abstractmethod
    def score(self, squared: FloatArray) -> float:
        """Higher is better."""

    @abstractmethod
    def as_objective(self, score: float, matches: int) -> float:
        """A score, or a ceiling on it, as users see it."""

    @abstractmethod
    def slack(self, score: float) -> float:
        """How far a ceiling may lie above this score and still certify it."""

    def objective(self, squared: FloatArray) -> float:
        return self.as_objective(self.score(squared), len(squared))

    def as_score(self, objective: float, matches: int) -> float:
        """Each objective is its score, or that taken from a constant, so one map goes both ways."""
        return self.as_objective(objective, matches)

    def merit(self, squared: FloatArray) -> float:
        """What poses are ranked by. Higher is better."""
        return -self.objective(squared)

    def ceiling(self, finite: int) -> float:
        """What holds before any work: at best, every finite match fits exactly."""
        return float(finite)

    def trivial_bound(self, matches: int, finite: int) -> float:
        return self.as_objective(self.ceiling(finite), matches)

    def closes(self, objective: float, bound: float, matches: int) -> bool:
        """Whether `bound` proves `objective` optimal."""
        score, ceiling = (self.as_score(value, matches) for value in (objective, bound))
        return bool(math.isfinite(score) and ceiling - score <= self.slack(score))

    def cutoff(self, score: float) -> float:
        """The highest ceiling that still certifies `score`, with room for rounding."""
        return score + 0.999 * self.slack(score)

    def support_to_beat(self, score: float, matches: int) -> Support:
        """An inlier scores at most 1, so a better pose has more than `score` of them."""
        return Support(math.floor(score) + 1, 1.0)

    def fitted(self, squared: FloatArray) -> FloatArray:
        """The weights of the next least-squares fit: 1 for the matches that count."""
        return (squared <= 1.0).astype(np.float64)

    def wants_more_inliers(self, squared: FloatArray) -> bool:
        """Whether it pays to tilt a pose away from its best fit, to take one more match in."""
        return False


class TruncatedLeastSquares(Solver):
    name, kind = "tls", GAIN

    def score(self, squared: FloatArray) -> float:
        return gain(squared)

    def as_objective(self, score: float, matches: int) -> float:
        return matches - score

    def slack(self, score: float) -> float:
        """Judged on the gain: against the cost, many outliers would make any bound look tight."""
        return self.tolerance * score


class MaximumConsensus(Solver):
    name, kind = "mc", COUNT

    def score(self, squared: FloatArray) -> float:
        return float(np.count_nonzero(squared <= 1.0))

    def as_objective(self, score: float, matches: int) -> float:
        return score

    def slack(self, score: float) -> float:
        return 0.0

    def closes(self, objective: float, bound: float, matches: int) -> bool:
        """Counts are whole."""
        return super().closes(objective, float(np.floor(bound)), matches)

    def merit(self, squared: FloatArray) -> float:
        """The gain breaks ties between equal counts."""
        return self.score(squared) + gain(squared) / (len(squared) + 1)

    def wants_more_inliers(self, squared: FloatArray) -> bool:
        return True


class LeastTrimmedSquares(Solver):
    name, kind, needs_rate = "lts", TRIMMED, True
    # The cost of noise-free matches is rounding error, which no relative tolerance can close.
    _COST_FLOOR = 1e-6

    def score(self, squared: FloatArray) -> float:
        kept = self.quorum(len(squared))
        return -float(np.partition(squared, kept - 1)[:kept].sum())

    def as_objective(self, score: float, matches: int) -> float:
        return 0.0 - score

    def slack(self, score: float) -> float:
        return self.tolerance * abs(score) + self._COST_FLOOR

    def ceiling(self, finite: int) -> float:
        return 0.0

    def support_to_beat(self, score: float, matches: int) -> Support:
        """No kept residual of a cheaper pose exceeds this pose's whole cost."""
        return Support(self.quorum(matches), math.sqrt(-score))

    def fitted(self, squared: FloatArray) -> FloatArray:
        kept, weights = self.quorum(len(squared)), np.zeros(len(squared))
        weights[np.argpartition(squared, kept - 1)[:kept]] = 1.0
        return weights


class Slide(MaximumConsensus):
    name, needs_rate, lists = "slide", True, True

    def wants_more_inliers(self, squared: FloatArray) -> bool:
        return self.score(squared) < self.quorum(len(squared))


SOLVERS: dict[str, type[Solver]] = {
    solver.name: solver
    for solver in (TruncatedLeastSquares, MaximumConsensus, LeastTrimmedSquares, Slide)
}

"""From many candidates to the few poses worth reporting."""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, Mask, Pose
from ..core.settings import MIN_MARGIN, Settings
from ..core.solvers import gain
from ..problems import Problem

RIVAL_OVERLAP = 0.3
"""A pose is clearly different if it shares less than this part of its inliers with the winner."""
AMBIGUOUS_RATIO = 0.85
"""A pose scores nearly as well as another if it has this part of its gain."""
EXPLAINED_WITHIN = 2.0
"""A listed pose explains the matches within this many noise bounds."""
# A rival that trails by this many roots of its gain seldom brings a margin down to the default.
_SAFE_LEAD = 6.0


class Scored(NamedTuple):
    """A pose with the squared residual of every match."""

    pose: Pose
    squared: FloatArray

    @property
    def inliers(self) -> Mask:
        return self.squared <= 1.0


class Proposal(NamedTuple):
    candidates: list[Scored]
    """Refined, in any order: the likely optimum, and the poses that compete with it."""
    decoys: list[Scored]
    """The best pose of each search, on the matches that the searches before it left."""
    unseen: float = 0.0
    """The inliers of a rival that the deadline may have hidden; zero if its search was finished."""
    sought: float = 0.0
    """The inliers of the weakest pose that the last search looked for."""


def rival_share(winner: float, settings: Settings, least: float) -> float:
    """How weak a rival must be looked for, as a share of the winner's gain."""
    lead = _SAFE_LEAD * max(settings.min_margin / MIN_MARGIN, 1.0)
    # The root of g + lead √(g + 1) = winner.
    rival = winner + lead * (lead / 2 - math.sqrt(lead * lead / 4 + winner + 1))
    return min(max(rival / max(winner, 1e-9), least), AMBIGUOUS_RATIO)


def score(problem: Problem, poses: list[Pose]) -> list[Scored]:
    return [Scored(pose, problem.squared_residuals(pose)) for pose in poses]


def ranked(candidates: list[Scored], settings: Settings) -> list[Scored]:
    """Best first."""
    if len(candidates) == 1:
        return list(candidates)
    return sorted(candidates, key=lambda candidate: -settings.rule.merit(candidate.squared))


def shares_inliers(entry: Scored, other: Scored) -> bool:
    """Whether so many of its inliers are the other's too that it is no separate answer."""
    inliers = entry.inliers
    return bool(
        np.count_nonzero(inliers & other.inliers) >= RIVAL_OVERLAP * np.count_nonzero(inliers)
    )


def winner_and_rival(problem: Problem, settings: Settings, found: list[Scored]) -> list[Scored]:
    """The best candidate, then the strongest clearly different one, if there is any."""
    if not found:
        return []
    winner, *others = ranked(found, settings)
    rivals = [
        other
        for other in others
        if np.count_nonzero(other.inliers) >= problem.minimal_size
        and (
            not shares_inliers(other, winner) or problem.clearly_different(other.pose, winner.pose)
        )
    ]
    return [winner, *sorted(rivals, key=lambda rival: -gain(rival.squared))[:1]]


def unexplained(problem: Problem, listed: list[Scored]) -> Mask:
    """The finite matches that no listed pose comes close to."""
    left = problem.finite.copy()
    for entry in listed:
        left &= entry.squared > EXPLAINED_WITHIN**2
    return left


def novelty(quorum: int) -> int:
    """How many of its inliers must be unexplained for a pose to join the list."""
    return (quorum + 1) // 2


def merge_into_list(problem: Problem, settings: Settings, found: list[Scored]) -> list[Scored]:
    """Best first, each candidate with a quorum of inliers, half a quorum of them unexplained.

    A pose that its inliers cannot tell from a listed one is listed too.
    """
    quorum = settings.quorum(len(problem))
    listed: list[Scored] = []
    for candidate in ranked(found, settings):
        inliers = candidate.inliers
        if np.count_nonzero(inliers) < quorum:
            break
        fresh = np.count_nonzero(inliers & unexplained(problem, listed))
        if fresh >= novelty(quorum) or _is_twin(problem, candidate, listed):
            listed.append(candidate)
    return listed


def _is_twin(problem: Problem, candidate: Scored, listed: list[Scored]) -> bool:
    inliers = candidate.inliers
    shared = RIVAL_OVERLAP * np.count_nonzero(inliers)
    siblings = [entry for entry in listed if np.count_nonzero(entry.inliers & inliers) >= shared]
    return (
        len(siblings) == 1
        and problem.clearly_different(candidate.pose, siblings[0].pose)
        and gain(candidate.squared) >= AMBIGUOUS_RATIO * gain(siblings[0].squared)
    )

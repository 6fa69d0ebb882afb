"""How far a pose stands above what wrong matches reach in the same data.

Real wrong matches cluster: two floors, or two corners, agree on tens of them. The best pose of the
matches that the winner leaves over shows how large such clusters grow here, and a cluster's size
varies by about its root. A wrong cluster is also local, so the lead is measured twice: in gain, and
in a gain that discounts neighbours. The margin is the geometric mean of the two.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import Mask
from ..estimate.selection import EXPLAINED_WITHIN, Proposal, Scored
from ..problems import Problem
from .crowding import gains

# Keeps the margin finite when the winner explains every match.
_LEAST_SHARE_LEFT = 0.01
# A search drops poses this much weaker than it seeks, so one is taken to be there.
_OVERLOOKED = 0.25


class Evidence(NamedTuple):
    inliers: int = 0
    gain: float = 0.0
    spread: float = 0.0

    def thinned(self, inliers: float) -> "Evidence":
        """That of a pose like this one, with only so many inliers."""
        share = min(inliers / max(self.inliers, 1), 1.0)
        return Evidence(round(inliers), share * self.gain, math.sqrt(share) * self.spread)


class Margin(NamedTuple):
    value: float = 0.0
    rival: int = 0
    """The inliers of the pose that it was measured against."""
    hurried: bool = False
    """Whether that pose is one that the deadline left no time to rule out."""
    left: int = 0
    """The matches that the answer leaves unexplained."""


def margin_of(problem: Problem, answer: list[Scored], proposal: Proposal) -> Margin:
    """For one pose; or for a list, the widest step down from an entry to all that follow it."""
    left, ladder = problem.finite.copy(), []
    for entry in answer:
        ladder.append(_evidence(problem, entry, left))
        left &= entry.squared > EXPLAINED_WITHIN**2
    decoys = (_evidence(problem, entry, left) for entry in proposal.decoys)
    rival = max(decoys, key=lambda evidence: evidence.gain, default=Evidence())
    # Even one wrong match can fit some pose, but only if there is one.
    unexplained = int(np.count_nonzero(left))
    doubt = max(unexplained / int(np.count_nonzero(problem.finite)), _LEAST_SHARE_LEFT)
    overlooked = min(_OVERLOOKED * proposal.sought, unexplained)
    margins = []
    for step in reversed(ladder):
        rivals = (
            (rival, False),
            (step.thinned(overlooked), False),
            (step.thinned(proposal.unseen), True),
        )
        margins.append(
            min(
                Margin(_lead(problem, step, other, doubt), other.inliers, hurried, unexplained)
                for other, hurried in rivals
            )
        )
        rival = max(rival, step, key=lambda evidence: evidence.gain)
    return max(margins, default=Margin())


def _evidence(problem: Problem, entry: Scored, among: Mask) -> Evidence:
    return Evidence(*gains(problem.places(), problem.noise_bound, entry.squared, among))


def _lead(problem: Problem, winner: Evidence, rival: Evidence, doubt: float) -> float:
    # Some pose fits a minimal set in any data, so such a rival is no cluster, and does not vary.
    varies = rival.inliers > problem.minimal_size
    leads = (
        max(ours - theirs, 0.0) / math.sqrt(varies * theirs + doubt)
        for ours, theirs in ((winner.gain, rival.gain), (winner.spread, rival.spread))
    )
    return math.sqrt(math.prod(leads))

"""Running a branch and bound against a deadline, whatever its cells are."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from ...core.budget import Budget
from ...core.pose import Mask, Pose
from ...core.settings import Settings
from ...estimate.selection import novelty, score, unexplained
from ...problems import Problem
from ..engine import ListProof


class Centre(NamedTuple):
    """The best centre of a cell that one step met."""

    score: float
    pose: Callable[[], Pose]
    leeway: float
    """If it falls short of the incumbent's score by less than this share, it may lead higher."""


class Search(Protocol):
    """A branch and bound that runs in short steps, and has a valid bound between them."""

    @property
    def finished(self) -> bool: ...

    @property
    def bound(self) -> float: ...

    def step(self, cutoff: float, budget: Budget) -> Centre:
        """Work for a while, closing the cells that cannot score above `cutoff`."""


class Missing(NamedTuple):
    """A pose that a list lacks, or else a bound on any such pose's unexplained inliers."""

    pose: Pose | None
    bound: float
    region: str = ""


def maximise(
    search: Search,
    problem: Problem,
    settings: Settings,
    best: float,
    improve: Callable[[Pose], Pose],
    budget: Budget,
) -> tuple[list[Pose], float]:
    """The pose that beat `best`, if any did, and a ceiling on every score."""
    rule, poses = settings.rule, []
    while not (search.finished or budget.spent()):
        centre = search.step(rule.cutoff(best), budget)
        if centre.score > best - centre.leeway * abs(best):
            pose = improve(centre.pose())
            if (found := rule.score(problem.squared_residuals(pose))) > best:
                best, poses = found, [pose]
    return poses, max(search.bound, best)


def complete_list(
    problem: Problem,
    settings: Settings,
    listed: list[Pose],
    find_missing: Callable[[list[Pose], Mask], Missing],
    budget: Budget,
) -> ListProof:
    """The bound is the most unexplained inliers of any pose that has a quorum."""
    quorum = settings.quorum(len(problem))
    allowed = novelty(quorum) - 1
    while np.count_nonzero(problem.finite) >= quorum:
        left = unexplained(problem, score(problem, listed))
        missing = Missing(None, float(np.count_nonzero(left)))
        if missing.bound > allowed and not budget.spent():
            missing = find_missing(listed, left)
        if missing.pose is None:
            bound = max(missing.bound, allowed)
            return ListProof(listed, allowed, bound, bound <= allowed, missing.region)
        listed = [*listed, missing.pose]
    return ListProof(listed, allowed, allowed, complete=True)


def first_addition(
    search: Search,
    problem: Problem,
    settings: Settings,
    left: Mask,
    refine: Callable[[Pose], Pose],
    budget: Budget,
) -> Missing:
    """Search until a pose turns up that the list lacks: refined if it can be, or else as found."""
    quorum = settings.quorum(len(problem))
    needed = novelty(quorum)

    def candidates() -> Iterator[Pose]:
        while not (search.finished or budget.spent()):
            if (centre := search.step(needed - 1.0, budget)).score >= needed:
                found = centre.pose()
                yield from (refine(found), found)

    for pose in candidates():
        inliers = problem.squared_residuals(pose) <= 1.0
        if inliers.sum() >= quorum and (inliers & left).sum() >= needed:
            return Missing(pose, np.inf)
    return Missing(None, search.bound)

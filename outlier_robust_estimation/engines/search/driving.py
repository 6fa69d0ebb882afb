"""Running a branch and bound against a deadline, whatever its cells are."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from ...core.budget import Budget
from ...core.pose import Mask, Pose
from ...core.result import Enclosure
from ...core.settings import Settings
from ...estimate.selection import novelty, score, unexplained
from ...problems import Problem
from ..engine import ListProof, Proof

FAR_BETTER = 1.05
"""A pose this much better rules so much more out that a search starts again from it."""


class Centre(NamedTuple):
    """The best centre of a cell that one step met."""

    score: float
    pose: Callable[[], Pose]
    leeway: float
    """If it falls short of the incumbent's score by less than this share, it may lead higher."""


class Search(Protocol):
    """A branch and bound that runs in short steps, and has a valid bound between them."""

    least_tolerance: float
    """Any less lies within its rounding margins, and it would never end."""

    @property
    def finished(self) -> bool: ...

    @property
    def bound(self) -> float: ...

    def step(self, cutoff: float, budget: Budget) -> Centre:
        """Work for a while, closing the cells that cannot score above `cutoff`."""

    def enclosure(self, pose: Pose, cutoff: float) -> Enclosure | None:
        """How close to `pose` every pose lies that scores above `cutoff`, if that is known."""


class Missing(NamedTuple):
    """A pose that a list lacks, or else a bound on any such pose's unexplained inliers."""

    pose: Pose | None
    bound: float
    region: str = ""


def maximise(
    search: Search,
    problem: Problem,
    settings: Settings,
    estimate: Pose,
    improve: Callable[[Pose], Pose],
    budget: Budget,
    enough: float = np.inf,
) -> Proof:
    """Search until the best pose is proved, or the budget is spent, or a pose scores `enough`."""
    rule = settings.rule
    attainable = replace(settings, tolerance=max(settings.tolerance, search.least_tolerance)).rule
    first = basis = best = rule.score(problem.squared_residuals(estimate))
    # It rises only when a pose comes close to it, so a tiny gain leaves the estimate proved.
    cutoff = attainable.cutoff(best)
    poses: list[Pose] = []
    around_estimate = None
    while not (search.finished or budget.spent() or best > enough):
        centre = search.step(cutoff, budget)
        if centre.score > best - centre.leeway * abs(best):
            pose = improve(centre.pose())
            if (found := rule.score(problem.squared_residuals(pose))) > best:
                best, poses = found, [pose]
            if best > 0.1 * basis + 0.9 * cutoff:
                around_estimate = around_estimate or search.enclosure(estimate, rule.cutoff(first))
                basis, cutoff = best, attainable.cutoff(best)
    ceiling = max(search.bound, best)
    return Proof(
        poses,
        rule.as_objective(ceiling, len(problem)),
        enclosure=search.enclosure(poses[-1], rule.cutoff(best)) if poses else None,
        estimate_enclosure=search.enclosure(estimate, rule.cutoff(first)) or around_estimate,
    )


def with_restarts(
    run: Callable[[Pose, float], tuple[Proof, bool]],
    problem: Problem,
    settings: Settings,
    estimate: Pose,
) -> Proof:
    """`run` takes a start and a ceiling, and says whether to run again from the pose it found."""
    rule = settings.rule
    proof, again = run(estimate, rule.ceiling(int(np.count_nonzero(problem.finite))))
    while again:
        start = proof.poses[-1]
        last, again = run(start, rule.as_score(proof.bound, len(problem)))
        enclosure = last.enclosure if last.poses else last.estimate_enclosure
        proof = proof._replace(poses=last.poses or [start], bound=last.bound, enclosure=enclosure)
    return proof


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

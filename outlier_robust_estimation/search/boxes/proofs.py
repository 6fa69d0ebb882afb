"""Proving an optimum, or a complete list, by halving the box with the highest ceiling."""

from collections.abc import Iterator

import numpy as np

from ...budget import Budget
from ...engine import ListProof, Proof
from ...estimate.refine import climb, refine, scored
from ...estimate.selection import novelty, score, unexplained
from ...objectives import trivial_bound
from ...pose import Mask, Pose
from ...problems import AbsolutePose, RotationAveraging
from ...settings import Settings
from ..scores import as_objective, cutoff_for, score_of
from .box import COUNT, GAIN, SCORE, TRIMMED, Goal, halved
from .cameras import CameraBoxes
from .frontier import Frontier
from .rotations import RotationBoxes

Model = AbsolutePose | RotationAveraging
Boxes = CameraBoxes | RotationBoxes

# Boxes times matches in one step, which takes about a millisecond.
_STEP_WORK = 40_000
_MAX_STEP = 1024
# A centre this close to the incumbent's score may lie on a higher peak.
_PROMISING = 0.2
_STEPS_BETWEEN_CLIMBS = 8


class _Search:
    """Yields each step's best centre with its score. `cutoff` may be raised between steps."""

    def __init__(
        self, boxes: Boxes, goal: Goal, ceiling: float, cutoff: float, matches: int
    ) -> None:
        self._boxes, self._goal, self.cutoff = boxes, goal, cutoff
        work = matches * boxes.work_per_match * (8 if goal.kind == TRIMMED else 1)
        self._step = min(max(_STEP_WORK // work, 1), _MAX_STEP)
        self.frontier = Frontier()
        self.frontier.add(boxes.roots(ceiling), cutoff)

    def centres(self, budget: Budget) -> Iterator[tuple[float, Pose]]:
        while self.frontier and not budget.spent():
            halves = halved(self.frontier.take(self._step, self.cutoff))
            if len(halves):
                self._boxes.tighten(halves, self._goal, self.cutoff)
                self.frontier.add(halves, self.cutoff)
                best = halves[halves[:, SCORE].argmax()]
                yield best[SCORE], self._boxes.centre(best)


def prove(problem: Model, settings: Settings, estimate: Pose, budget: Budget) -> Proof:
    finite = int(np.count_nonzero(problem.finite))
    if budget.spent():
        return Proof([], trivial_bound(len(problem), finite, settings))
    boxes = _boxes(problem, [estimate], problem.finite)
    best = score_of(problem.squared_residuals(estimate), settings)
    kind = {"tls": GAIN, "mc": COUNT, "lts": TRIMMED}[settings.solver]
    goal = Goal(kind, settings.quorum(len(problem)) if kind == TRIMMED else 0)
    ceiling = 0.0 if kind == TRIMMED else finite
    search = _Search(boxes, goal, ceiling, cutoff_for(best, settings), finite)
    poses: list[Pose] = []
    for step, (value, centre) in enumerate(search.centres(budget)):
        margin = _PROMISING * abs(best) if step % _STEPS_BETWEEN_CLIMBS == 0 else 0.0
        if value > best - margin:
            summit = climb(problem, settings, scored(problem, centre), budget)
            if (value := score_of(summit.squared, settings)) > best:
                best, poses, search.cutoff = value, [summit.pose], cutoff_for(value, settings)
    bound = max(search.frontier.bound, best)
    return Proof(poses, as_objective(bound, len(problem), settings), boxes.region)


def prove_list(problem: Model, settings: Settings, listed: list[Pose], budget: Budget) -> ListProof:
    """The bound is the most unexplained inliers of any pose that has a quorum."""
    quorum, finite = settings.quorum(len(problem)), int(np.count_nonzero(problem.finite))
    allowed = novelty(quorum) - 1
    while finite >= quorum:
        left = unexplained(problem, score(problem, listed))
        if (bound := max(int(left.sum()), allowed)) == allowed or budget.spent():
            return ListProof(listed, allowed, bound, complete=bound == allowed)
        boxes = _boxes(problem, listed, left)
        search = _Search(boxes, Goal(COUNT, quorum), bound, float(allowed), finite)
        centres = (centre for value, centre in search.centres(budget) if value > allowed)
        missing = next(_additions(problem, settings, centres, left, budget), None)
        if missing is None:
            most = max(search.frontier.bound, allowed)
            return ListProof(listed, allowed, most, most <= allowed, boxes.region)
        listed = [*listed, missing]
    return ListProof(listed, allowed, allowed, complete=True)


def _additions(
    problem: Model, settings: Settings, centres: Iterator[Pose], left: Mask, budget: Budget
) -> Iterator[Pose]:
    """The poses that the list lacks: refined if they can be, and otherwise as they were found."""
    quorum = settings.quorum(len(problem))
    for centre in centres:
        for pose in (refine(problem, settings, centre, budget), centre):
            inliers = problem.squared_residuals(pose) <= 1.0
            if inliers.sum() >= quorum and (inliers & left).sum() >= novelty(quorum):
                yield pose


def _boxes(problem: Model, found: list[Pose], worth: Mask) -> Boxes:
    if isinstance(problem, AbsolutePose):
        return CameraBoxes(problem, found, worth)
    return RotationBoxes(problem, found, worth)

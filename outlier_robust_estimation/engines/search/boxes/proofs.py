"""Proving an optimum, or a complete list, by halving the box with the highest ceiling."""

from functools import partial

import numpy as np

from ....core.budget import Budget
from ....core.goal import TRIMMED, Goal
from ....core.pose import Mask, Pose
from ....core.settings import Settings
from ....estimate.refine import climb, refine, scored
from ....estimate.selection import novelty
from ....kernels.boxes import SCORE, Boxes, halved, whole_space
from ....problems import Problem
from ...engine import ListProof, Proof
from ..driving import Centre, Missing, complete_list, first_addition, maximise
from .frontier import Frontier

# Boxes times matches in one step, which takes about a millisecond.
_STEP_WORK = 40_000
_MAX_STEP = 1024
_LEEWAY = 0.2
_STEPS_BETWEEN_CLIMBS = 8


class _BoxSearch:
    least_tolerance = 0.0

    def __init__(
        self, problem: Problem, boxes: Boxes, goal: Goal, ceiling: float, cutoff: float
    ) -> None:
        self._boxes, self._goal, self._steps = boxes, goal, 0
        matches = int(np.count_nonzero(problem.finite))
        work = matches * (8 if goal.kind == TRIMMED else 1)
        self._batch = min(max(_STEP_WORK // work, 1), _MAX_STEP)
        self._frontier = Frontier()
        self._frontier.add(whole_space(ceiling), cutoff)

    @property
    def finished(self) -> bool:
        return not self._frontier

    @property
    def bound(self) -> float:
        return self._frontier.bound

    def step(self, cutoff: float, budget: Budget) -> Centre:
        halves = halved(self._frontier.take(self._batch, cutoff))
        if not len(halves):
            return Centre(-np.inf, lambda: self._boxes.centre(whole_space(0.0)[0]), 0.0)
        self._boxes.tighten(halves, self._goal)
        self._frontier.add(halves, cutoff)
        best = halves[halves[:, SCORE].argmax()]
        leeway = 0.0 if self._steps % _STEPS_BETWEEN_CLIMBS else _LEEWAY
        self._steps += 1
        return Centre(best[SCORE], partial(self._boxes.centre, best), leeway)

    def enclosure(self, pose: Pose, cutoff: float) -> None:
        """Highest first, boxes stay open all round until near the end."""


def prove(problem: Problem, settings: Settings, estimate: Pose, budget: Budget) -> Proof:
    rule, finite = settings.rule, int(np.count_nonzero(problem.finite))
    if budget.spent():
        return Proof([], rule.trivial_bound(len(problem), finite))

    def improve(pose: Pose) -> Pose:
        return climb(problem, settings, scored(problem, pose), budget).pose

    boxes = problem.boxes([estimate], problem.finite)
    best = rule.score(problem.squared_residuals(estimate))
    goal = rule.goal(len(problem))
    search = _BoxSearch(problem, boxes, goal, rule.ceiling(finite), rule.cutoff(best))
    return maximise(search, problem, settings, estimate, improve, budget)


def prove_list(
    problem: Problem, settings: Settings, listed: list[Pose], budget: Budget
) -> ListProof:
    goal = settings.rule.goal(len(problem))

    def find_missing(listed: list[Pose], left: Mask) -> Missing:
        boxes = problem.boxes(listed, left)
        search = _BoxSearch(problem, boxes, goal, float(left.sum()), novelty(goal.quorum) - 1.0)
        refined = partial(refine, problem, settings, budget=budget)
        return first_addition(search, problem, settings, left, refined, budget)

    return complete_list(problem, settings, listed, find_missing, budget)

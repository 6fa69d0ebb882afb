"""Proving an optimum or a complete list, and enclosing a quorum, on any of these models."""

import math
from functools import partial
from typing import Any

import numpy as np

from ....core.budget import Budget
from ....core.goal import COUNT, GAIN, Goal
from ....core.pose import Mask, Pose
from ....core.settings import Settings
from ....estimate.refine import climb, refine, refit_within, scored
from ....problems import AbsolutePose, CategoryPose, PointToPlane, Problem
from ...engine import ListProof, Proof
from ..cells.consensus import Consensus, enclose_in
from ..cells.frame import FramedSearch
from ..cells.shells import Map, Shells, on_threads
from ..cells.tree import Tree
from ..driving import FAR_BETTER, Missing, complete_list, first_addition, maximise, with_restarts
from .cameras import Cameras
from .chart import Chart
from .planes import Planes
from .shapes import Shapes

CHARTS: dict[type[Problem], type[Chart[Any]]] = {
    AbsolutePose: Cameras,
    PointToPlane: Planes,
    CategoryPose: Shapes,
}
# An estimate with less gain may well be poor, and a better one is sought first: as a multiple of
# the matches that fix a pose, and as a share of all.
_SURE_SAMPLES, _SURE_SHARE = 1.5, 0.1
# Squared thresholds that a cell's centre is refitted through, since it is rough.
_WIDER = (4.0, 2.0)


def prove(problem: Problem, settings: Settings, estimate: Pose, budget: Budget) -> Proof:
    chart = _chart(problem, [estimate])
    with on_threads(settings.threads) as spread:
        run = partial(_prove_from, chart, settings, budget=budget, spread=spread)
        return with_restarts(run, problem, settings, estimate)._replace(region=chart.region)


def _prove_from(
    chart: Chart[Any],
    settings: Settings,
    estimate: Pose,
    ceiling: float,
    budget: Budget,
    spread: Map,
) -> tuple[Proof, bool]:
    problem, rule = chart.problem, settings.rule
    best = rule.score(problem.squared_residuals(estimate))
    is_open = ceiling > rule.cutoff(best) and not budget.spent()
    about = is_open and chart.space_about(estimate, Goal(rule.kind, 0), ceiling, problem.finite)
    if not about:
        return Proof([], rule.as_objective(max(ceiling, best), len(problem))), False
    space, frame = about
    is_sure = best >= max(_SURE_SAMPLES * problem.minimal_size, _SURE_SHARE * len(problem))
    cells = (
        Shells(space, [frame.to_motion(estimate)], frame.lever, spread) if is_sure else Tree(space)
    )

    def improve(pose: Pose) -> Pose:
        entry = wider = scored(problem, pose)
        for limit in _WIDER:
            wider = refit_within(problem, wider, limit)
        start = max(entry, wider, key=lambda each: rule.merit(each.squared))
        return climb(problem, settings, start, budget).pose

    search, enough = FramedSearch(cells, frame), max(FAR_BETTER * best, best + 1.0)
    proof = maximise(search, problem, settings, estimate, improve, budget, enough)
    return proof, bool(proof.poses) and not (search.finished or budget.spent())


def prove_list(
    problem: Problem, settings: Settings, listed: list[Pose], budget: Budget
) -> ListProof:
    goal = settings.rule.goal(len(problem))

    def find_missing(listed: list[Pose], left: Mask) -> Missing:
        chart, bound = _chart(problem, listed), float(np.count_nonzero(left))
        anchor = listed[0] if listed else problem.fit(left.astype(np.float64))
        if not (about := chart.space_about(anchor, goal, bound, left)):
            return Missing(None, bound)
        search = FramedSearch(Tree(about[0]), about[1])
        refined = partial(refine, problem, settings, budget=budget)
        missing = first_addition(search, problem, settings, left, refined, budget)
        return missing._replace(region=chart.region)

    return complete_list(problem, settings, listed, find_missing, budget)


def enclose(
    problem: Problem, quorum: int, poses: list[Pose], threads: int, budget: Budget
) -> Consensus:
    chart, finite = _chart(problem, poses), float(np.count_nonzero(problem.finite))
    if finite < quorum:
        return Consensus(refuted=True)
    if budget.spent() or not (
        about := chart.space_about(poses[0], Goal(COUNT, 0), finite, problem.finite)
    ):
        return Consensus()
    return enclose_in(*about, quorum, poses, threads, budget)._replace(region=chart.region)


def rehearse_on(model: type[Problem]) -> None:
    """One step on a tiny scene, which needs no estimate."""
    scene = model.scene(12, 0.1)
    problem, truth = scene.problem, scene.poses[0]
    about = _chart(problem, [truth]).space_about(truth, Goal(GAIN, 0), 12.0, problem.finite)
    assert about
    space, frame = about
    Shells(space, [frame.to_motion(truth)], frame.lever).advance(12.0, Budget(math.inf))


def _chart(problem: Problem, found: list[Pose]) -> Chart[Any]:
    chart = next(chart for model, chart in CHARTS.items() if isinstance(problem, model))
    return chart(problem, found)

"""A solve that stops for lack of time never says that more time would not help."""

import math

import pytest

from outlier_robust_estimation import StopReason, scenes
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.engines.certify import certified
from outlier_robust_estimation.engines.moment import clarabel
from outlier_robust_estimation.estimate.selection import score


class Hurried(Budget):
    """Clarabel's share of it is over at once, while the solve itself has time left."""

    def remaining(self):
        return math.inf


@pytest.mark.parametrize("solver", ["tls", "lts", "slide"])
def test_clarabel_stopped_by_its_share_of_the_time_is_a_deadline(solver):
    problem, (truth,), _ = scenes.rotation_search(6, 0)
    settings = Settings(solver, "clarabel", inlier_rate=0.5)
    if solver == "slide":
        # Every distance is kept, so only the relaxation can tell that no pose fits them all.
        problem = type(problem)(problem.source, -problem.target, problem.noise_bound)
        settings = Settings(solver, "clarabel", inlier_rate=1.0)
    candidates = score(problem, [Pose(truth.rotation, truth.translation)])
    hurried, patient = (
        certified(problem, settings, candidates, clarabel, budget)[1].stop_reason
        for budget in (Hurried(0.0), Budget(math.inf))
    )
    assert (hurried, patient) == (StopReason.DEADLINE, StopReason.PROVED)

"""Engine `search`: branch and bound over the pose."""

from ..budget import Budget
from ..engine import ListProof, Proof
from ..objectives import trivial_bound
from ..pose import Pose
from ..problems import Problem
from ..settings import Settings


def check(problem: Problem, settings: Settings) -> None:
    """Every problem within the size limit is supported."""


def prove(problem: Problem, settings: Settings, estimate: Pose, budget: Budget) -> Proof:
    return Proof([], trivial_bound(len(problem), int(problem.finite.sum()), settings))


def prove_list(
    problem: Problem, settings: Settings, listed: list[Pose], budget: Budget
) -> ListProof:
    return ListProof(listed, 0.0, float(problem.finite.sum()), complete=False)

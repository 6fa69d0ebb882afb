"""Engine `clarabel`: the same relaxation by an interior-point method, as an independent check."""

from collections.abc import Iterator

from ..budget import Budget
from ..engine import ListProof, Proof
from ..pose import Pose
from ..problems import Problem
from ..settings import Settings
from . import listing, optimum
from .limits import refuse_unsupported
from .program import Iterate, Program
from .worker import solve_in_worker

check = refuse_unsupported


def prove(problem: Problem, settings: Settings, estimate: Pose, budget: Budget) -> Proof:
    return optimum.prove(iterates, problem, settings, estimate, budget)


def prove_list(
    problem: Problem, settings: Settings, listed: list[Pose], budget: Budget
) -> ListProof:
    return listing.prove_list(iterates, problem, settings, listed, budget)


def iterates(program: Program, budget: Budget, aim: float | None = None) -> Iterator[Iterate]:
    """One iterate at most: Clarabel solves to the end, whatever the aim."""
    if program.resolvable and not budget.spent():
        answer = solve_in_worker(program, budget)
        if answer is not None:
            yield answer

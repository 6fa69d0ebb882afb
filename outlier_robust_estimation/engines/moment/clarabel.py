"""Engine `clarabel`: the same relaxation by an interior-point method, as an independent check."""

from collections.abc import Iterator
from functools import partial

from ...core.budget import Budget
from ...core.optional import check_installed
from ...core.settings import Settings
from ...problems import Problem
from . import listing, optimum
from .limits import refuse_unsupported
from .program import Iterate, Program
from .worker import solve_in_worker


def check(problem: Problem, settings: Settings) -> None:
    refuse_unsupported(problem, settings)
    if settings.certify:
        check_installed("engine 'clarabel'", "cvxpy", "clarabel")


def iterates(program: Program, budget: Budget, aim: float | None = None) -> Iterator[Iterate]:
    """One iterate at most: Clarabel solves to the end, whatever the aim."""
    if program.resolvable and not budget.spent():
        answer = solve_in_worker(program, budget)
        if answer is not None:
            yield answer


prove = partial(optimum.prove, iterates)
prove_list = partial(listing.prove_list, iterates)

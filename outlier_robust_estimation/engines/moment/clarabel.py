"""Engine `clarabel`: the same relaxation by an interior-point method, as an independent check."""

from collections.abc import Iterator
from functools import partial

from ...core.budget import Budget
from . import listing, optimum
from .limits import refuse_unsupported
from .program import Iterate, Program
from .worker import solve_in_worker

check = refuse_unsupported


def iterates(program: Program, budget: Budget, aim: float | None = None) -> Iterator[Iterate]:
    """One iterate at most: Clarabel solves to the end, whatever the aim."""
    if program.resolvable and not budget.spent():
        answer = solve_in_worker(program, budget)
        if answer is not None:
            yield answer


prove = partial(optimum.prove, iterates)
prove_list = partial(listing.prove_list, iterates)

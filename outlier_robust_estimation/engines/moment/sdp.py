"""Engine `sdp`: the relaxation by a first-order method that follows its structure."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...core.budget import Budget, now
from ...core.settings import Settings
from ...problems import Problem
from . import listing, optimum
from .anderson import Anderson
from .blocks import Blocks
from .bound import repaired_bound
from .limits import refuse_unsupported
from .program import Iterate, Program
from .splitting import Splitting

_OVER_RELAXATION = 1.6
_STEPS_PER_BOUND = 10
_MAX_BOUNDS = 1000
# A run ends when so many bounds in a row have not halved the distance that is left.
_AIMED_PATIENCE, _PATIENCE = 20, 40
_IDLE_BEFORE_RESTART = 4
_ACCURACY = 1e-6
# Generous, for each entry of the moment matrix: set-up and the first step cannot be interrupted.
_START_SECONDS = 1e-6


def check(problem: Problem, settings: Settings) -> None:
    refuse_unsupported(problem, settings)
    import scipy.linalg  # noqa: F401  Now, so that the import does not eat into the time limit.


def iterates(program: Program, budget: Budget, aim: float | None = None) -> Iterator[Iterate]:
    """Try for the aim first. If it is out of reach, go on to the relaxation's own optimum."""
    if not program.resolvable or not _affords(budget, _START_SECONDS * program.rows**2):
        return
    splitting = Splitting(program, Blocks(program))
    if aim is not None:
        yield from _run(splitting, budget, aim)
    yield from _run(splitting, budget, None)


def _run(splitting: Splitting, budget: Budget, aim: float | None) -> Iterator[Iterate]:
    program, blocks = splitting.program, splitting.blocks
    point, anderson = np.zeros(splitting.size), Anderson(splitting.size)
    best, mark, idle = -np.inf, np.inf, 0
    for count in range(1, _MAX_BOUNDS * _STEPS_PER_BOUND):
        if budget.spent():
            return
        started = now()
        step = splitting.step(point, aim)
        point = anderson.advance(point, _OVER_RELAXATION * (step.affine - step.conic))
        if budget.spent():
            return
        # A bound takes up to about two steps, so the last one starts while there is time for it.
        last = budget.remaining() < 4 * (now() - started)
        if count % _STEPS_PER_BOUND and not last:
            continue
        moments = blocks.moments(step.stars)
        best = max(best, repaired_bound(program, blocks, splitting.dual(step)))
        error = max(step.mismatch, program.duality_gap(moments, best)) if aim is None else np.inf
        yield Iterate(moments, best, error)
        distance = error if aim is None else aim - best
        mark, idle = (distance, 0) if 0 < distance < mark / 2 else (mark, idle + 1)
        anew = splitting.rebalanced(step) if aim is None else None
        if aim is not None and idle and idle % _IDLE_BEFORE_RESTART == 0:
            # The aim needs no moments, and those of a pose that nearly ties take long to fade.
            anew = step.point - step.conic
        if anew is not None:
            point, anderson = anew, Anderson(splitting.size)
        if last:
            _wait_out(budget)
        if error < _ACCURACY or idle >= (_PATIENCE if aim is None else _AIMED_PATIENCE):
            return


def _affords(budget: Budget, seconds: float) -> bool:
    if budget.remaining() < seconds:
        _wait_out(budget)
    return not budget.spent()


def _wait_out(budget: Budget) -> None:
    """Work that would overrun is not begun, and the solve must end as out of time, not stalled."""
    while not budget.spent():
        time.sleep(min(budget.remaining(), 0.01))


prove = partial(optimum.prove, iterates)
prove_list = partial(listing.prove_list, iterates)

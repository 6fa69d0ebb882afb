"""What can be known and done about some options before any frame comes."""

import threading
from dataclasses import replace

from .. import model_scenes, scenes
from ..problems import Problem
from ..solve import checked_engine, solve
from .options import SolveOptions

_REHEARSAL_SECONDS = 0.25
_MOST_REHEARSALS = 8
_rehearsed: set[tuple[str | bool, ...]] = set()


def check_supported(options: SolveOptions) -> None:
    """Raise ValueError if this problem, solver and engine work together at no size."""
    checked_engine(_small_problem(options), options.settings())


def is_prepared(options: SolveOptions) -> bool:
    return _kind(options) in _rehearsed


def prepare(options: SolveOptions, cancel: threading.Event | None = None) -> None:
    """Compile and import what these options use, so that no frame's time goes on it."""
    if is_prepared(options):
        return
    _rehearsed.add(_kind(options))
    settings = replace(options.settings(), time_limit=_REHEARSAL_SECONDS, inlier_rate=0.75)
    for _ in range(_MOST_REHEARSALS):
        # A solve that overruns has met the compiler, and may not have reached the later kernels.
        result = solve(_small_problem(options), **vars(settings), cancel=cancel)
        if result.solve_time < 1.2 * _REHEARSAL_SECONDS:
            return


def _kind(options: SolveOptions) -> tuple[str | bool, ...]:
    return options.problem, options.solver, options.engine, options.certify, options.contract


def _small_problem(options: SolveOptions) -> Problem:
    scene = getattr(scenes, options.problem, None) or getattr(model_scenes, options.problem)
    problem = scene(12, 0.2).problem
    # A relaxation grows fast with the matches, so it gets the fewest that fix a pose.
    return problem if options.engine == "search" else scene(problem.minimal_size + 1, 0.0).problem

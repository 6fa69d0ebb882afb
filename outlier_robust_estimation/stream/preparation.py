"""What can be known and done about some options before any frame comes."""

import threading
from dataclasses import replace

import numpy as np

from ..engines import checked_engine
from ..problems import MODELS, Problem, Registration
from ..solve import solve
from .options import SolveOptions

_prepared: set[tuple[object, ...]] = set()


def check_supported(options: SolveOptions) -> None:
    """Raise ValueError if this problem, solver and engine work together at no size."""
    upright = Registration(np.eye(3), np.eye(3), 1.0, up=((0, 0, 1), (0, 0, 1)))
    example = upright if options.is_upright else _example(options.problem, 2)
    checked_engine(example, options.settings())


def is_prepared(options: SolveOptions) -> bool:
    return _kind(options) in _prepared


def prepare(options: SolveOptions, cancel: threading.Event | None = None) -> None:
    """Compile and import what these options use, so that no frame's time goes on it."""
    if is_prepared(options):
        return
    _prepared.add(_kind(options))
    options.warm_up()
    if not (settings := options.match_settings()):
        return
    settings = replace(settings, inlier_rate=0.75)
    searches = settings.certify and settings.engine == "search"
    brief = replace(settings, engine="search", certify=searches, time_limit=0.1)
    solve(_example(options.problem, 12), **vars(brief), cancel=cancel)
    if settings.certify and not searches:
        # The smallest relaxation, run to its end: Clarabel's process takes seconds to start.
        patient = replace(settings, time_limit=30.0)
        solve(_example("rotation_search", 3), **vars(patient), cancel=cancel)


def _kind(options: SolveOptions) -> tuple[object, ...]:
    used = options.match_settings()
    chosen = (used.solver, used.engine, used.certify, used.contract) if used else ()
    return type(options), options.problem, *chosen


def _example(problem: str, matches: int) -> Problem:
    return MODELS[problem].scene(matches, 0.1).problem

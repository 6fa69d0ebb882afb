"""Ways to bound how good any pose can be. `engine.py` says what `solve` asks of one."""

import importlib
from typing import cast

from ..core.settings import ENGINES, Settings
from ..linear import LinearProblem
from ..problems import Problem
from . import search as search  # Always loaded, so that its cached kernels count as in use.
from .engine import Engine


def checked_engine(problem: Problem, settings: Settings) -> Engine:
    if isinstance(problem, LinearProblem):
        raise ValueError("problem is a LinearProblem, which has no pose: call solve_linear")
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem must be a model such as Registration, not {type(problem).__name__}"
        )
    engine = cast(Engine, importlib.import_module(f".{ENGINES[settings.engine]}", __package__))
    engine.check(problem, settings)
    return engine

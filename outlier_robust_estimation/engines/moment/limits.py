"""What the two engines refuse."""

import numpy as np

from ...core.settings import Settings
from ...problems import Problem

MAX_ROWS = {"sdp": 860, "clarabel": 100}
"""Of the moment matrix. Memory grows as their square for `sdp`, and fourth power for Clarabel."""


def max_matches(problem: Problem, engine: str) -> int:
    return max(0, MAX_ROWS[engine] // problem.lifted_size - 1)


def refuse_unsupported(problem: Problem, settings: Settings) -> None:
    if not settings.certify:
        return
    if problem.up:
        raise ValueError(
            f"engine {settings.engine!r} cannot use up: use engine 'search', or leave up out"
        )
    if not problem.lifted_size:
        raise ValueError(
            f"engine {settings.engine!r} has no relaxation of {problem.name}: use engine "
            "'search', or pass certify=False for the estimate alone"
        )
    matches, limit = int(np.count_nonzero(problem.finite)), max_matches(problem, settings.engine)
    if matches > limit:
        larger = "use engine 'sdp', " if matches <= max_matches(problem, "sdp") else ""
        if not larger and settings.rule.kind in problem.searched_goals:
            larger = "use engine 'search', "
        raise ValueError(
            f"engine {settings.engine!r} takes at most {limit} matches of {problem.name}, not "
            f"{matches:,}: {larger}send fewer matches, or pass certify=False"
        )

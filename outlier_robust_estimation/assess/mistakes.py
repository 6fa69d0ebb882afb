"""Ordinary mistakes in the input, which would give a wrong pose or wrong advice."""

from typing import NamedTuple

from ..core.result import Status
from ..core.settings import Settings
from ..estimate.selection import Scored
from ..problems import Problem
from .tight_bound import tight_bound_warnings


class Verdict(NamedTuple):
    status: Status
    reason: str
    warnings: tuple[str, ...] = ()


def reviewed(
    problem: Problem, settings: Settings, found: list[Scored], verdict: Verdict
) -> Verdict:
    """The verdict on these poses, with any mistake that explains the matches better."""
    return verdict._replace(warnings=tight_bound_warnings(problem, found, verdict.status))

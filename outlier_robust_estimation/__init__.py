"""Poses from matches that are mostly wrong, with a proof of how good they are."""

from . import contracts
from .dense import LinearResult, solve_linear
from .problems import Registration, RotationSearch
from .problems.linear import LinearProblem
from .result import Certificate, Contract, Hypothesis, Result, Status, StopReason
from .solve import solve, warm_up

__all__ = [
    "Certificate",
    "Contract",
    "Hypothesis",
    "LinearProblem",
    "LinearResult",
    "Registration",
    "Result",
    "RotationSearch",
    "Status",
    "StopReason",
    "contracts",
    "solve",
    "solve_linear",
    "warm_up",
]

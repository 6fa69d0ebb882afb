"""Poses from matches that are mostly wrong, with a proof of how good they are."""

from .problems import Registration, RotationSearch
from .result import Certificate, Hypothesis, Result, Status, StopReason
from .solve import solve, warm_up

__all__ = [
    "Certificate",
    "Hypothesis",
    "Registration",
    "Result",
    "RotationSearch",
    "Status",
    "StopReason",
    "solve",
    "warm_up",
]

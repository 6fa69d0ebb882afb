"""Poses from matches that are mostly wrong, with a proof of how good they are."""

from .core.optional import import_numba as _import_numba

try:
    _import_numba(__name__)
except ValueError as _error:
    raise ImportError(str(_error), name="numba") from None

from . import aliases, contracts, graphs, planar, scans
from .core.result import (
    Certificate,
    Contract,
    Enclosure,
    Hypothesis,
    Result,
    Status,
    StopReason,
    Verification,
)
from .core.version import installed_version
from .engines.moment.decoding import ListDecoding, list_decode
from .linear import LinearProblem, LinearResult, solve_linear
from .problems import (
    AbsolutePose,
    CategoryPose,
    PointToPlane,
    Registration,
    RotationAveraging,
    RotationSearch,
)
from .scans import register
from .solve import solve, warm_up

__version__ = installed_version()
aliases.install()

__all__ = [
    "AbsolutePose",
    "CategoryPose",
    "Certificate",
    "Contract",
    "Enclosure",
    "Hypothesis",
    "LinearProblem",
    "LinearResult",
    "ListDecoding",
    "PointToPlane",
    "Registration",
    "Result",
    "RotationAveraging",
    "RotationSearch",
    "Status",
    "StopReason",
    "Verification",
    "contracts",
    "graphs",
    "list_decode",
    "planar",
    "register",
    "scans",
    "solve",
    "solve_linear",
    "warm_up",
]

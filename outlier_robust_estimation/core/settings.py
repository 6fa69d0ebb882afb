"""The arguments of one solve, checked."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from .solvers import SOLVERS, Solver

ENGINES = {"search": "search", "sdp": "moment.sdp", "clarabel": "moment.clarabel"}
"""Each engine's module under `engines`."""
MIN_MARGIN = 1.6
"""Chosen on real scans, by `benchmarks/status.py`."""


@dataclass(frozen=True)
class Settings:
    """Construction raises ValueError, naming the argument and the cause."""

    solver: str = "tls"
    engine: str = "search"
    time_limit: float = 1.0
    certify: bool = True
    inlier_rate: float | None = None
    tolerance: float = 1e-3
    contract: bool = False
    min_margin: float = MIN_MARGIN
    threads: int = 1

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("solver", self.solver, SOLVERS),
            ("engine", self.engine, ENGINES),
        ):
            if value not in tuple(choices):
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        if not (_is_number(self.time_limit) and self.time_limit > 0):
            raise ValueError(f"time_limit must be positive seconds, not {self.time_limit!r}")
        for name, switch in (("certify", self.certify), ("contract", self.contract)):
            if not isinstance(switch, bool | np.bool_):
                raise ValueError(f"{name} must be True or False, not {switch!r}")
        if not (_is_number(self.tolerance) and 0 < self.tolerance < 1):
            raise ValueError(f"tolerance must lie between 0 and 1, not {self.tolerance!r}")
        if not (_is_number(self.min_margin) and 0 <= self.min_margin < np.inf):
            raise ValueError(
                f"min_margin must be zero or a positive number, not {self.min_margin!r}"
            )
        if not (
            _is_number(self.threads) and isinstance(self.threads, Integral) and self.threads > 0
        ):
            raise ValueError(f"threads must be a whole number of at least 1, not {self.threads!r}")
        if self.inlier_rate is None:
            if self.contract:
                raise ValueError(
                    "inlier_rate is needed by contract: give the least share of the matches "
                    "that you trust to be true inliers"
                )
            if SOLVERS[self.solver].needs_rate:
                raise ValueError(
                    f"inlier_rate is needed by solver {self.solver!r}: give the least share "
                    "of the matches that a pose must explain, or use 'tls'"
                )
        elif not (_is_number(self.inlier_rate) and 0 < self.inlier_rate <= 1):
            raise ValueError(f"inlier_rate must be above 0 and at most 1, not {self.inlier_rate!r}")

    @property
    def rule(self) -> Solver:
        """What `solver` names."""
        return SOLVERS[self.solver](self.inlier_rate, self.tolerance)

    @property
    def searches(self) -> bool:
        """Whether a branch and bound will run, for the proof or for the contract."""
        return self.contract or (self.certify and self.engine == "search")

    def quorum(self, matches: int) -> int:
        return self.rule.quorum(matches)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)

"""The arguments of one solve, checked."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

SOLVERS = ("tls", "mc", "lts", "slide")
ENGINES = ("search", "sdp", "clarabel")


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

    def __post_init__(self) -> None:
        for name, value, choices in (
            ("solver", self.solver, SOLVERS),
            ("engine", self.engine, ENGINES),
        ):
            if value not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        if not (_is_number(self.time_limit) and self.time_limit > 0):
            raise ValueError(f"time_limit must be positive seconds, not {self.time_limit!r}")
        for name, switch in (("certify", self.certify), ("contract", self.contract)):
            if not isinstance(switch, bool | np.bool_):
                raise ValueError(f"{name} must be True or False, not {switch!r}")
        if not (_is_number(self.tolerance) and 0 < self.tolerance < 1):
            raise ValueError(f"tolerance must lie between 0 and 1, not {self.tolerance!r}")
        if self.inlier_rate is None:
            if self.contract:
                raise ValueError(
                    "inlier_rate is needed by contract: give the least share of the matches "
                    "that you trust to be true inliers"
                )
            if self.solver in ("lts", "slide"):
                raise ValueError(
                    f"inlier_rate is needed by solver {self.solver!r}: give the least share "
                    "of the matches that a pose must explain, or use 'tls'"
                )
        elif not (_is_number(self.inlier_rate) and 0 < self.inlier_rate <= 1):
            raise ValueError(f"inlier_rate must be above 0 and at most 1, not {self.inlier_rate!r}")

    def quorum(self, matches: int) -> int:
        """⌈αn⌉: how many matches `lts` keeps, and how many inliers a pose of `slide` needs."""
        if self.inlier_rate is None:
            return 0
        # 0.1 * 30 is 3.0000000000000004 in floating point, and must give 3.
        return max(1, math.ceil(self.inlier_rate * matches * (1 - 1e-12)))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)

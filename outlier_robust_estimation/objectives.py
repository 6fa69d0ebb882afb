"""The solvers' objectives, as functions of squared residuals in units of the noise bound."""

import numpy as np

from .pose import FloatArray
from .settings import Settings

# An LTS cost of noise-free matches is rounding error, which no relative tolerance can close.
LTS_COST_FLOOR = 1e-6


def gain(squared: FloatArray) -> float:
    """Σ max(0, 1 − r²). The TLS cost is the number of matches less this."""
    return float(np.add.reduce(1.0 - squared.compress(squared < 1.0)))


def objective(squared: FloatArray, settings: Settings) -> float:
    """The TLS cost, the LTS cost, or for `mc` and `slide` the inlier count."""
    if settings.solver == "tls":
        return len(squared) - gain(squared)
    if settings.solver == "lts":
        kept = settings.quorum(len(squared))
        return float(np.partition(squared, kept - 1)[:kept].sum())
    return float(np.count_nonzero(squared <= 1.0))


def merit(squared: FloatArray, settings: Settings) -> float:
    """Higher is better. The gain breaks ties between equal inlier counts."""
    if settings.solver in ("tls", "lts"):
        return -objective(squared, settings)
    return objective(squared, settings) + gain(squared) / (len(squared) + 1)


def closes(value: float, bound: float, matches: int, settings: Settings) -> bool:
    """Whether `bound` proves the objective `value` of `tls`, `mc` or `lts` optimal."""
    if not np.isfinite(value):
        return False
    if settings.solver == "mc":
        return bool(np.floor(bound) <= value)
    if settings.solver == "lts":
        return bool(value - bound <= settings.tolerance * value + LTS_COST_FLOOR)
    # Judged on the gain: against the cost, many outliers would make any bound look tight.
    return bool(value - bound <= settings.tolerance * (matches - value))


def trivial_bound(matches: int, finite: int, settings: Settings) -> float:
    """What holds before any work: at best, every finite match fits exactly."""
    return float({"tls": matches - finite, "lts": 0}.get(settings.solver, finite))

"""The paper's a priori bounds. They speak of `solve_linear` at a high order, never of `solve`."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from ..core.settings import Settings

_ORDER = 4
"""For `lts1` this is k. The others' proof multiplies a degree-6 certificate by ωᵢ², so it needs one
order more than the k / 2 = 3 of the paper's statements."""


@dataclass(frozen=True)
class Guarantee:
    """One of the paper's a priori contracts, at given constants."""

    solver: str
    """As `solve_linear` spells it."""
    order: int
    """The least order of the dense relaxation that it holds for."""
    bound: float | None
    """None if a condition fails. Of ‖x − x°‖; for `lts1`, of the mean squared residual over the
    uncorrupted measurements, in units of the noise bound."""
    vacuous: bool
    """Whether it says nothing: a condition fails, or any point of the domain would do as well."""
    reason: str
    probability: float = 1.0
    """Over the draws of `list`."""


def residual_guarantee(constant: float, inlier_rate: float) -> Guarantee:
    """The contract of `lts1` at k = 4, from the hypercontractivity constant C(2)².

    The constant must hold for all matches as they were before the outliers replaced some.
    """
    Settings("lts", inlier_rate=inlier_rate)
    _check("constant", constant, 1)
    outlier_rate, most = 1 - inlier_rate, 1 / (2**11 * constant)
    if outlier_rate >= most:
        reason = f"It needs an outlier rate below {most:.2g}, not {outlier_rate:.2g}."
        return Guarantee("lts1", _ORDER, None, True, reason)
    share = outlier_rate / most
    first = share / (1 - share)
    second = 2 * outlier_rate * (2**4 + 2**8 * constant) / (1 - share)
    # The truth fits every uncorrupted measurement, so the oracle's mean square is at most 1. In
    # the fourth moment, ‖r*‖ ≤ ‖r°‖ + ‖Aᵀ(x* − x°)‖, whose second term has a mean square of at
    # most 4, and so by hypercontractivity a mean fourth power of at most 16 C(2)².
    fourth = (1 + 2 * constant**0.25) ** 4
    bound = 1 + math.sqrt(first) + math.sqrt(second * fourth)
    reason = (
        f"The mean squared residual is at most {1 + math.sqrt(first):.3g} times the oracle's, plus "
        f"{math.sqrt(second):.3g} times the root of the oracle's mean fourth power."
    )
    return Guarantee("lts1", _ORDER, bound, False, reason)


def distance_guarantee(
    solver: str,
    eta: float,
    inlier_rate: float,
    radius: float,
    *,
    noise_share: float = 1.0,
    draws: int = 10,
) -> Guarantee:
    """The contract of `lts2`, `mc`, `tls` or `list`, from the true inliers' anti-concentration η.

    `radius` bounds ‖x‖, and is √3 for a rotation. For `tls`, `noise_share` bounds the true
    inliers' mean of (rᵢ / cᵢ)² at the truth. For `list`, `draws` is the paper's N.
    """
    if solver not in ("lts2", "mc", "tls", "list"):
        raise ValueError(f"solver must be one of lts2, mc, tls, list, not {solver!r}")
    Settings("lts", inlier_rate=inlier_rate)
    for name, value in (("eta", eta), ("radius", radius), ("noise_share", noise_share)):
        _check(name, value, 0)
    _check("draws", draws, 1, Integral)

    failure, probability = "", 1.0
    if math.isinf(eta):
        failure = "The inliers are not certifiably anti-concentrated for any eta."
    elif solver != "list" and inlier_rate <= 0.5:
        failure = f"It needs an inlier rate above 0.5, not {inlier_rate:.2g}."
    elif solver == "tls" and noise_share >= 1:
        failure = "It needs the inliers' noise to stay below the noise bound on average."
    if failure:
        return Guarantee(solver, _ORDER, None, True, failure)

    if solver == "list":
        bound, probability = eta * radius, 1 - (1 - inlier_rate / 2) ** (draws / inlier_rate)
    else:
        bound = radius * (inlier_rate * eta / 2 + 2 * (1 - inlier_rate) / inlier_rate)
        bound /= 1 - noise_share if solver == "tls" else 1
    vacuous = bound >= 2 * radius
    reason = f"It is {'no ' if vacuous else ''}better than the trivial bound of {2 * radius:.3g}."
    return Guarantee(solver, _ORDER, bound, vacuous, reason, probability)


def _check(name: str, value: float, least: float, kind: type = Real) -> None:
    if not (isinstance(value, kind) and value >= least):
        raise ValueError(f"{name} must be a number of at least {least}, not {value!r}")

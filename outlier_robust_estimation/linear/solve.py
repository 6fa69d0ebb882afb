"""Relax, solve, round, and judge the result."""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ..core.goal import TRIMMED
from ..core.pose import FloatArray, Mask
from ..core.result import Certificate, StopReason
from ..core.settings import Settings
from ..core.solvers import SOLVERS
from .polish import polished
from .polynomials import Monomial
from .problem import LinearProblem
from .program import Solution, solve_program
from .relaxations import lowest_order, relaxation, usable_rows

_OBJECTIVES = {"tls": "tls", "mc": "mc", "lts1": "lts", "lts2": "lts", "list": "slide"}
"""Each algorithm, and the solver of `solve` that scores a point in the same way."""
_LONGEST_LIST = 1_000_000
_LEAST_WEIGHT = 1e-7
"""E[ω] below this is the solver's zero."""


@dataclass(frozen=True, eq=False)
class LinearResult:
    """What `solve_linear` returns."""

    estimates: FloatArray
    """The algorithm's output, one a row: a single estimate, or the sampled list. The paper's
    contracts speak of these, and they may lie outside the domain."""
    weights: FloatArray
    """E[ωᵢ], in input order."""
    x: FloatArray | None
    """The best point of the domain that was found from the estimates, or None."""
    inliers: Mask
    """In input order, at `x`."""
    certificate: Certificate
    """Of `x`."""
    reason: str


def solve_linear(
    problem: LinearProblem,
    solver: str = "tls",
    *,
    order: int | None = None,
    inlier_rate: float | None = None,
    exponent: int = 2,
    draws: int = 10,
    seed: int = 0,
    time_limit: float = math.inf,
    tolerance: float = 1e-3,
) -> LinearResult:
    """Run one of the paper's general algorithms on Lasserre's dense relaxation.

    Args:
        problem: the measurements and the domain.
        solver: `tls`, `mc`, `lts1`, `lts2` or `list`.
        order: of the relaxation. The default is the lowest that holds the problem.
        inlier_rate: α, which `lts1`, `lts2` and `list` need.
        exponent: the paper's k, for `lts1`.
        draws: the paper's N: `list` returns ⌈N / α⌉ estimates.
        seed: of those draws.
        time_limit: seconds for Clarabel, which looks at the clock between its iterations.
        tolerance: as in `solve`.

    Raises:
        ValueError: for a bad argument, or a relaxation that is too large to finish.
    """
    if not isinstance(problem, LinearProblem):
        raise ValueError(
            f"problem must be a LinearProblem, not {type(problem).__name__}; for a pose, call solve"
        )
    if not isinstance(solver, str) or solver not in _OBJECTIVES:
        raise ValueError(f"solver must be one of {', '.join(_OBJECTIVES)}, not {solver!r}")
    if inlier_rate is None and SOLVERS[_OBJECTIVES[solver]].needs_rate:
        raise ValueError(f"inlier_rate is needed by solver {solver!r}")
    settings = Settings(_OBJECTIVES[solver], "clarabel", time_limit, True, inlier_rate, tolerance)
    _check_whole("draws", draws, 1)
    _check_whole("seed", seed, 0)
    _check_whole("exponent", exponent, 2)
    if exponent % 2:
        raise ValueError(f"exponent must be even, not {exponent}")
    lowest = lowest_order(problem, solver, exponent)
    order = lowest if order is None else order
    _check_whole("order", order, lowest)

    list_size = math.ceil(draws / (inlier_rate or 1) * (1 - 1e-12))
    if solver == "list" and list_size > _LONGEST_LIST:
        raise ValueError(
            f"draws / inlier_rate must be at most {_LONGEST_LIST:,}, not {list_size:,}"
        )

    quorum = settings.quorum(len(problem))
    rows, solution = usable_rows(problem, solver), Solution(-math.inf, {}, "infeasible")
    if np.count_nonzero(rows) >= (quorum if settings.rule.needs_rate else 1):
        program = relaxation(problem, rows, solver, order, quorum, exponent)
        solution = solve_program(program, time_limit)

    weights, conditional = _conditional_estimates(problem, rows, solution.moments)
    if not solution.moments:
        estimates = np.empty((0, problem.dimension))
    elif solver == "lts1" or not weights.any():
        first_moments = [solution.moments[(axis,)] for axis in range(problem.dimension)]
        estimates = problem.radius * np.array([first_moments])
    elif solver == "list":
        chances = weights / weights.sum()
        estimates = np.random.default_rng(seed).choice(conditional, list_size, p=chances)
    else:
        estimates = (weights @ conditional / weights.sum())[None]

    starts = np.unique(np.vstack([estimates, conditional[weights > 0]]), axis=0)
    x = _best_point(problem, solver, settings, starts, weights)
    squared = np.full(len(problem), np.inf) if x is None else problem.squared_residuals(x)
    certificate = _certificate(problem, rows, solver, settings, exponent, solution, x)
    reason = _reason(solver, solution, x, certificate)
    return LinearResult(estimates, weights, x, squared <= 1, certificate, reason)


def _check_whole(name: str, value: int, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def _conditional_estimates(
    problem: LinearProblem, rows: Mask, moments: dict[Monomial, float]
) -> tuple[FloatArray, FloatArray]:
    """E[ωᵢ], and the paper's vᵢ = E[ωᵢ x] / E[ωᵢ], which is zero where E[ωᵢ] is."""
    weights, conditional = np.zeros(len(problem)), np.zeros((len(problem), problem.dimension))
    for omega, row in enumerate(np.flatnonzero(rows), start=problem.dimension):
        if moments.get((omega,), 0.0) > _LEAST_WEIGHT:
            weights[row] = moments[(omega,)]
            joint = [moments[(axis, omega)] for axis in range(problem.dimension)]
            conditional[row] = problem.radius * np.array(joint) / weights[row]
    return weights, conditional


def _best_point(
    problem: LinearProblem, solver: str, settings: Settings, starts: FloatArray, weights: FloatArray
) -> FloatArray | None:
    """The best feasible refit to the rows nearest a start, or to the heaviest rows."""
    quorum, must_hold = settings.quorum(len(problem)), solver in ("lts2", "list")
    fits = []
    for start in starts:
        squared = problem.squared_residuals(start)
        # A relaxation puts rows on the very edge of their bound, or a little beyond.
        size = quorum if settings.rule.kind == TRIMMED else np.count_nonzero(squared <= 1.5)
        fits.append((start, np.argsort(squared)[:size]))
    # Where optima tie, the estimates are averages that may fit no row at all.
    heaviest = np.argsort(-weights)[: np.count_nonzero(weights)]
    fits += [(starts[0], heaviest[: last + 1]) for last in range(len(heaviest))]
    points = [*starts, *(polished(problem, *fit, hold=must_hold or solver == "mc") for fit in fits)]
    feasible = [
        x
        for x in points
        if problem.contains(x)
        and not (must_hold and np.count_nonzero(problem.squared_residuals(x) <= 1) < quorum)
    ]
    return max(
        feasible,
        key=lambda x: settings.rule.merit(problem.squared_residuals(x)),
        default=None,
    )


def _certificate(
    problem: LinearProblem,
    rows: Mask,
    solver: str,
    settings: Settings,
    exponent: int,
    solution: Solution,
    x: FloatArray | None,
) -> Certificate:
    count, usable = len(problem), int(np.count_nonzero(rows))
    squared = np.full(count, np.inf) if x is None else problem.squared_residuals(x)
    value, bound = settings.rule.objective(squared), max(solution.bound, 0.0)
    if solver == "tls":
        bound += count - usable
    elif solver == "mc":
        bound = min(-solution.bound, usable)
    elif solver == "lts1":
        bound **= 2 / exponent
    elif solver == "list":
        value = settings.quorum(count)

    if solver != "list" and x is not None and settings.rule.closes(value, bound, count):
        stop = StopReason.PROVED
    else:
        stop = StopReason.DEADLINE if solution.status == "deadline" else StopReason.STALLED
    region = "x in the domain"
    if solver in ("lts2", "list"):
        region += f", with at least {settings.quorum(count)} inliers"
    proved = stop is StopReason.PROVED
    return Certificate(float(value), float(bound), proved, "clarabel", stop, region)


def _reason(solver: str, solution: Solution, x: FloatArray | None, certificate: Certificate) -> str:
    if solution.status.startswith("infeasible"):
        return (
            "The relaxation is infeasible: the domain is empty, or too few rows fit any "
            "point of it; check the constraints, lower inlier_rate or raise noise_bound."
        )
    if certificate.certified:
        rivals = " that has as many inliers as inlier_rate asks" if solver == "lts2" else ""
        return f"No point of the domain{rivals} scores better."
    if certificate.stop_reason is StopReason.DEADLINE:
        return "Clarabel ran out of time; raise time_limit."
    if not solution.moments:
        return f"Clarabel ended with {solution.status}; try a radius nearer to the size of x."
    if solver == "list":
        return "The estimates are random draws, and their gap is large by design."
    if x is None:
        return "No feasible point was found near the estimates; try a higher order."
    return "The bound does not meet the objective; try a higher order, or a smaller radius."

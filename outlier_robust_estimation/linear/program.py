"""A moment relaxation through cvxpy and Clarabel, and the bound that its dual proves."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.optional import check_installed
from ..core.pose import FloatArray
from .polynomials import Monomial, Polynomial, Polynomials, Reduction, as_polynomial, unreduced

MAX_ROWS = 72
"""Of one matrix. Clarabel's time grows as the sixth power of this, and its memory as the fourth."""

_ROUNDING = 1e-13
# These programs have no strictly feasible point, and break Clarabel's default regularisation.
_CLARABEL = {
    "static_regularization_constant": 1e-6,
    "tol_feas": 1e-11,
    "tol_gap_abs": 1e-11,
    "tol_gap_rel": 1e-11,
}


class Program(NamedTuple):
    """Minimise a polynomial, over points whose coordinates all lie between −1 and 1."""

    objective: Polynomial
    matrices: Sequence[Polynomials]
    """Each is positive semidefinite at every feasible point."""
    zeros: Sequence[Polynomial] = ()
    reduce: Reduction = unreduced
    spread: Sequence[Polynomial] = ()
    """The squares of these polynomials' expectations are added to the objective."""


class Solution(NamedTuple):
    bound: float
    """No feasible point has a lower objective, however well the solver did."""
    moments: dict[Monomial, float]
    """The pseudo-expectation of each monomial. Empty if the solver found none."""
    status: str
    """cvxpy's, or `deadline`."""


def solve_program(program: Program, time_limit: float = math.inf) -> Solution:
    check_installed("a sum-of-squares relaxation", "cvxpy", "clarabel")
    import cvxpy
    from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL

    columns: dict[Monomial, int] = {(): 0}
    groups = [[program.objective], program.spread, program.zeros]
    cost, spread, zeros, *blocks = _coefficients(
        [*groups, *(matrix.ravel() for matrix in program.matrices)], program.reduce, columns
    )
    cost = cost.toarray()[0]
    # Coefficients grow as (radius / noise bound)², while the optimum stays near 1.
    scale = math.sqrt(max(1.0, np.abs(cost).max()))
    unknown = cvxpy.Variable(len(columns) - 1)
    moments = cvxpy.hstack([np.ones(1), unknown])
    objective = cost @ moments + (cvxpy.sum_squares(spread @ moments) if program.spread else 0)
    cones = [
        cvxpy.reshape(block @ moments, matrix.shape, order="F") >> 0
        for block, matrix in zip(blocks, program.matrices, strict=True)
    ]
    equations = [zeros @ moments == 0] if program.zeros else []
    relaxation = cvxpy.Problem(cvxpy.Minimize(objective / scale), cones + equations)
    # A solve that stalls still has a dual to repair, but older releases of cvxpy discard it.
    keep_stalled = {"accept_unknown": True} if hasattr(CLARABEL, "ACCEPT_UNKNOWN") else {}
    try:
        with warnings.catch_warnings():
            # The repair below accounts for an inaccurate solution.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            relaxation.solve(cvxpy.CLARABEL, time_limit=time_limit, **_CLARABEL, **keep_stalled)
    except cvxpy.SolverError:
        return Solution(-math.inf, {}, cvxpy.SOLVER_ERROR)
    status = "deadline" if ran_out_of_time(relaxation, time_limit) else relaxation.status
    if moments.value is None or not np.isfinite(moments.value).all():
        return Solution(-math.inf, {}, status)

    # ‖w‖² lies above its tangent at the solution, so a bound on the tangent bounds it too.
    point = spread @ moments.value
    cost += 2 * spread.T @ point
    cost[0] -= point @ point
    pairs = [
        (block, -scale * _semidefinite(cone.dual_value))
        for block, cone in zip(blocks, cones, strict=True)
    ]
    pairs += [(zeros, scale * equation.dual_value) for equation in equations]
    values = dict(zip(columns, moments.value.tolist(), strict=True))
    return Solution(_repaired_bound(cost, pairs), values, status)


def ran_out_of_time(solved: Any, time_limit: float) -> bool:
    """The status alone cannot tell: near the end, Clarabel calls such a stop `inaccurate`."""
    finished = solved.status in ("optimal", "infeasible")
    return not finished and (solved.solver_stats.solve_time or 0.0) >= time_limit


def _repaired_bound(cost: FloatArray, multiplied: list[tuple[Any, FloatArray]]) -> float:
    """The objective is at least what is left once the constraints' multiples are taken off."""
    left = cost + sum(rows.T @ multiplier for rows, multiplier in multiplied)
    size = np.abs(cost).sum() + sum((abs(rows).T @ np.abs(m)).sum() for rows, m in multiplied)
    # An exact dual leaves only the constant. No other monomial exceeds 1 in size.
    bound = float(left[0] - np.abs(left[1:]).sum() - _ROUNDING * size)
    return bound if math.isfinite(bound) else -math.inf


def _semidefinite(matrix: FloatArray) -> FloatArray:
    """The nearest positive semidefinite matrix, flattened."""
    values, vectors = np.linalg.eigh(np.nan_to_num(np.atleast_2d(matrix)))
    return ((vectors * np.maximum(values, 0)) @ vectors.T).ravel()


def _coefficients(
    groups: list[Iterable[Polynomial]], reduce: Reduction, columns: dict[Monomial, int]
) -> list[Any]:
    """For each group a sparse matrix, one polynomial a row. New monomials join `columns`."""
    from scipy.sparse import csr_matrix

    compressed = []
    for group in groups:
        values: list[float] = []
        indices: list[int] = []
        starts = [0]
        for polynomial in group:
            terms = as_polynomial(polynomial).reduced(reduce).terms
            values += terms.values()
            indices += [columns.setdefault(monomial, len(columns)) for monomial in terms]
            starts.append(len(values))
        compressed.append((values, indices, starts))
    return [csr_matrix(each, (len(each[2]) - 1, len(columns)), dtype=float) for each in compressed]

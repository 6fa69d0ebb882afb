"""The five polynomial problems as the paper prints them, relaxed at a chosen order.

The variables are x / radius, then ω, then for `lts1` the changes ȳ − y and Ā − A of each row.
Residuals are in units of the noise bound.
"""

import math
from functools import cache

import numpy as np

from ..core.pose import Mask
from .polynomials import (
    Monomial,
    Polynomial,
    Polynomials,
    Reduction,
    as_polynomial,
    localising_matrix,
    monomials,
    variables,
)
from .problem import LinearProblem
from .program import MAX_ROWS, Program

_MAX_DOMAIN_EQUATIONS = 5000


def lowest_order(problem: LinearProblem, solver: str, exponent: int) -> int:
    domain = max(map(_half_degree, problem.equalities + problem.inequalities))
    return max(exponent if solver == "lts1" else 2, domain)


def _half_degree(polynomial: Polynomial) -> int:
    return math.ceil(polynomial.degree / 2)


def usable_rows(problem: LinearProblem, solver: str) -> Mask:
    """The rows whose ω can be 1. A wild row would cost every digit of the solver's accuracy."""
    if solver == "lts1":
        return problem.finite
    with np.errstate(over="ignore", invalid="ignore"):
        # ‖y − Aᵀx‖ ≥ ‖y‖ − radius ‖A‖ throughout the domain.
        reach = problem.radius * np.linalg.norm(problem.matrices, axis=(1, 2)) + problem.noise_bound
        return problem.finite & (np.linalg.norm(problem.measurements, axis=1) <= 1.001 * reach)


def relaxation(
    problem: LinearProblem, rows: Mask, solver: str, order: int, quorum: int, exponent: int
) -> Program:
    """Raises ValueError, before it builds anything large, if Clarabel could not finish."""
    count = int(np.count_nonzero(rows))
    dimension, width = problem.matrices.shape[1:]
    changes_per_row = (dimension + 1) * width if solver == "lts1" else 0
    unknowns = dimension + count * (1 + changes_per_row)
    reduce = _reduction(dimension, count, changes_per_row)
    if unknowns > MAX_ROWS or len(monomials(unknowns, order, reduce, MAX_ROWS)) > MAX_ROWS:
        raise ValueError(
            f"problem is too large: {solver!r} at order {order} on {count} rows and {dimension} "
            f"unknowns needs a moment matrix of over {MAX_ROWS} rows, which Clarabel cannot "
            "finish; use fewer rows or a lower order, or for a pose call solve with its model"
        )

    def basis(degree: int) -> list[Monomial]:
        return monomials(unknowns, degree, reduce)

    equations = sum(len(basis(2 * order - entry.degree)) for entry in problem.equalities)
    equations += sum(len(basis(order - _half_degree(g))) ** 2 for g in problem.inequalities)
    if equations > _MAX_DOMAIN_EQUATIONS:
        raise ValueError(
            f"problem is too large: at order {order} its domain gives {equations:,} equations, "
            f"over the limit of {_MAX_DOMAIN_EQUATIONS:,}; use fewer constraints or a lower order"
        )

    x, selected = variables(dimension), variables(count, dimension)
    # Each row is [radius A; y] / c, so that its residual is (−x, 1) times it.
    data = np.hstack([problem.radius * problem.matrices[rows], problem.measurements[rows, None]])
    data = data / problem.noise_bound[rows, None, None]
    inequalities, equalities = list(problem.inequalities), list(problem.equalities)
    if solver in ("lts1", "lts2", "list"):
        equalities.append(selected.sum() - quorum)
    if solver == "lts1":
        # ȳ and Ā are free, but one optimum has them zero in the rows that it drops. There the
        # changes are at most 1 in this unit, which is all that the bound needs.
        changes = variables(data.size, dimension + count).reshape(data.shape)
        data = data + changes * np.abs(data).max(axis=(1, 2), keepdims=True)
    squared = np.array([error @ error for error in np.append(-x, 1.0) @ data])
    if solver != "lts1":
        inequalities += [entry.normalised() for entry in 1 - selected * squared]

    return Program(
        as_polynomial(_objective(solver, selected, squared, exponent)),
        [
            localising_matrix(entry, basis(order - _half_degree(entry)))
            for entry in (as_polynomial(1.0), *inequalities)
        ],
        [
            entry * Polynomial([(monomial, 1.0)])
            for entry in equalities
            for monomial in basis(2 * order - entry.degree)
        ],
        reduce,
        # The printed ‖ω‖² is constant. The proof, and so this program, minimises ‖E[ω]‖².
        list(selected) if solver == "list" else [],
    )


def _objective(
    solver: str, selected: Polynomials, squared: Polynomials, exponent: int
) -> Polynomial | float:
    """To minimise. Sums stand for the paper's means, which moves no optimum."""
    if solver == "lts1":
        return squared.sum() ** (exponent // 2)
    if solver == "lts2":
        return selected @ squared
    if solver == "tls":
        return selected @ squared + (1 - selected).sum()
    return -selected.sum() if solver == "mc" else 0.0


def _reduction(dimension: int, count: int, changes_per_row: int) -> Reduction:
    """Apply ω² = ω and ω (ȳ − y) = ω (Ā − A) = 0 to the monomials, which shrinks the matrices."""
    first_change = dimension + count

    @cache
    def reduce(monomial: Monomial) -> Monomial | None:
        selected = {index for index in monomial if dimension <= index < first_change}
        others = [index for index in monomial if index not in selected]
        for index in others:
            is_change = index >= first_change
            if is_change and dimension + (index - first_change) // changes_per_row in selected:
                return None
        return tuple(sorted([*selected, *others]))

    return reduce

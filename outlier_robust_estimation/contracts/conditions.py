"""Certifiable hypercontractivity and anti-concentration, as sum-of-squares programs.

Both speak of ‖Aᵢᵀv‖², which is linear in G = VᵀV. When V has three rows, the proofs are sought in
G's few entries, from matrices of polynomials in G that are Gram matrices of polynomials in v.
"""

import itertools
import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray
from ..core.settings import Settings
from ..linear.polynomials import (
    Polynomial,
    Polynomials,
    as_polynomial,
    localising_matrix,
    monomials,
    variables,
)
from ..linear.problem import LinearProblem
from ..linear.program import MAX_ROWS, Program, solve_program
from ..problems import RotationSearch
from .design import Measured, balanced, design, whitening

_MARGIN = 1 + 1e-9
"""For the rounding of the polynomials' coefficients. The solver's error is repaired apart."""


def hypercontractivity(problem: Measured, inliers: ArrayLike | None = None) -> float:
    """The least C(2)² with a degree-4 proof that mean ‖Aᵢᵀv‖⁴ ≤ C(2)² (mean ‖Aᵢᵀv‖²)².

    The means run over the finite matches, or over the mask `inliers`, each in units of its noise
    bound. The value is never below the least constant, whatever the solver's accuracy.
    """
    rows = design(problem, inliers)
    # The condition ignores the basis of v. In this one, mean ‖Aᵢᵀv‖² = ‖v‖² = tr G.
    scaled = balanced(rows)
    basis = whitening(scaled)
    factors = basis.T @ scaled * math.sqrt(len(scaled))
    size = factors.shape[1]
    if size == 0:
        return 1.0
    _check_size(size, rows.height, 2)
    gram = _gram(size, rows.height)
    entries = gram[np.triu_indices(size)]
    squares = [np.outer(entries, entries)]
    if rows.height == 3:
        squares += [_traceless_products(gram), *_minors(gram)[1:2]]
    _, fourth = _mean_powers(factors, gram)
    program = Program(-fourth, squares, [np.trace(gram) ** 2 - 1])
    # The change of basis magnifies the rows' rounding by its condition number.
    lengths = np.linalg.norm(basis, axis=0)
    margin = _MARGIN + 1e-14 * float(lengths.max() / lengths.min())
    # No term of the mean exceeds the whole sum, so the number of matches always serves.
    return min(-solve_program(program).bound * margin, float(len(factors)))


def anti_concentration(
    problem: Measured,
    inlier_rate: float,
    inliers: ArrayLike | None = None,
    *,
    curvature: float = 0.1,
) -> float:
    """The least η for which these matches are 6-certifiably anti-concentrated; inf if none is.

    The condition is the one of the paper's a priori bounds, with p(a) = 1 − curvature · a², on
    the finite matches or on the mask `inliers`. The rows are first scaled to a common noise bound
    and a largest norm of 1, which leaves the paper's unit vectors as they are. The value is never
    below what this proof gives, whatever the solver's accuracy.
    """
    Settings("lts", inlier_rate=inlier_rate)
    if not (isinstance(curvature, Real) and 0 < curvature <= 1):
        raise ValueError(f"curvature must be above 0 and at most 1, not {curvature!r}")
    rows, radius = design(problem, inliers), domain_radius(problem)
    longest = float(np.linalg.norm(rows.scaled, ord=2, axis=(1, 2)).max())
    # The first condition needs δ < 1. Then p ≥ 1 − δ² ≥ 1 − δ on ‖Aᵀv‖ ≤ δ, for any curvature.
    if longest <= 2:
        return math.inf
    delta, size = 2 / longest, rows.factors.shape[1]
    _check_size(size, rows.height, 3)

    # v = 2 radius w with ‖w‖ ≤ 1, and G is the Gram matrix of w.
    gram = _gram(size, rows.height)
    second, fourth = _mean_powers(rows.scaled / longest * 2 * radius, gram)
    peak = np.trace(gram) * (1 - 2 * curvature * second + curvature**2 * fourth)
    highest = -solve_program(Program(-peak, _ball_squares(gram, rows.height))).bound * _MARGIN
    # The second condition is 4 radius² · highest ≤ (α η (1 − δ) radius)² / 4.
    return 4 * math.sqrt(highest) / (inlier_rate * (1 - delta))


def domain_radius(problem: Measured) -> float:
    """The paper's M_x, a bound on ‖x‖."""
    if isinstance(problem, LinearProblem):
        return problem.radius
    if isinstance(problem, RotationSearch):
        return math.sqrt(3)
    raise ValueError(
        f"problem must have a bounded unknown, and the translation of {problem.name} has no "
        "bound; state it as a LinearProblem with a radius"
    )


def _check_size(size: int, height: int, half_degree: int) -> None:
    entries = size * (size + 1) // 2
    if half_degree == 2:
        rows = entries
    else:
        rows = size * (1 + entries) if height == 3 else math.comb(size + 3, 3)
    if rows > MAX_ROWS:
        raise ValueError(
            f"problem is too large: with {size * height} unknowns the proof needs a matrix of "
            f"{rows} rows, and Clarabel can finish {MAX_ROWS}"
        )


def _gram(size: int, height: int) -> Polynomials:
    """G = VᵀV. A single row of V is itself the variables; otherwise G's entries are."""
    if height == 1:
        return np.outer(variables(size), variables(size))
    gram = np.empty((size, size), dtype=object)
    upper = np.triu_indices(size)
    gram[upper] = gram.T[upper] = variables(len(upper[0]))
    return gram


def _mean_powers(factors: FloatArray, gram: Polynomials) -> tuple[Polynomial, Polynomial]:
    """The means of ‖Aᵢᵀv‖² and of ‖Aᵢᵀv‖⁴."""
    forms = (factors @ factors.transpose(0, 2, 1)).reshape(len(factors), -1)
    entries = gram.ravel()
    return forms.mean(axis=0) @ entries, entries @ (forms.T @ forms / len(forms)) @ entries


def _traceless_products(gram: Polynomials) -> Polynomials:
    """Inner products of the traceless symmetric parts of vₐ v_bᵀ, over pairs of V's columns."""
    pairs = list(zip(*np.triu_indices(len(gram)), strict=True))
    return np.array(
        [
            [
                (gram[a, c] * gram[b, d] + gram[a, d] * gram[b, c]) / 2
                - gram[a, b] * gram[c, d] / 3
                for c, d in pairs
            ]
            for a, b in pairs
        ]
    )


def _minors(gram: Polynomials) -> list[Polynomials]:
    """G's minors of sizes 1 to 3. By Cauchy and Binet, each set is the Gram matrix of V's."""
    choices = [list(itertools.combinations(range(len(gram)), size)) for size in (1, 2, 3)]
    return [
        np.array([[_determinant(gram[np.ix_(rows, columns)]) for columns in each] for rows in each])
        for each in choices
        if each
    ]


def _determinant(matrix: Polynomials) -> Polynomial:
    if len(matrix) == 1:
        return matrix[0, 0]
    cofactors = [
        (-1) ** column * _determinant(np.delete(matrix[1:], column, axis=1))
        for column in range(len(matrix))
    ]
    return matrix[0] @ np.array(cofactors)


def _ball_squares(gram: Polynomials, height: int) -> list[Polynomials]:
    """Matrices, of degree up to 6 in w, that are positive semidefinite on the unit ball."""
    one, room, size = as_polynomial(1.0), 1 - np.trace(gram), len(gram)
    if height == 1:
        return [localising_matrix(g, monomials(size, half)) for g, half in ((one, 3), (room, 2))]
    squares = localising_matrix(one, monomials(size * (size + 1) // 2, 1))
    inside = [squares, *_minors(gram)[:2]]
    return [
        squares,
        np.kron(gram, squares),
        *_minors(gram)[1:],
        *(matrix * room for matrix in inside),
    ]

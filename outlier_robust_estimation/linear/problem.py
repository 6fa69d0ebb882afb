"""The paper's general model: linear measurements of an unknown in a semi-algebraic set."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray, Mask
from ..problems.arguments import noise_bounds, real_array, rows
from .polynomials import Polynomial, Polynomials, as_polynomial, variables
from .program import MAX_ROWS

Constraints = Callable[[Polynomials], Any]

_DOMAIN_TOLERANCE = 1e-8
"""How far outside a constraint a point may lie, as a share of the problem's `resolution`."""
_ROUNDING = 2e-15


class LinearProblem:
    """Find x with measurements[i] ≈ matrices[i].T @ x. Solve it with `solve_linear`.

    Args:
        matrices: (n, d, m), or (n, d) if each measurement is one number.
        measurements: (n, m), or (n,).
        noise_bound: the largest residual norm of an inlier: a scalar, or one value per row.
        radius: ‖x‖ is at most this. The smaller it is, the more exact the relaxation.
        equalities: a function of x that returns one polynomial or several, which must be zero,
            such as `lambda x: x @ x - 1`.
        inequalities: the same, for polynomials that must not be negative.
    """

    def __init__(
        self,
        matrices: ArrayLike,
        measurements: ArrayLike,
        noise_bound: ArrayLike,
        *,
        radius: float,
        equalities: Constraints | None = None,
        inequalities: Constraints | None = None,
    ) -> None:
        given = real_array("matrices", matrices)
        if given.ndim not in (2, 3) or 0 in given.shape[1:]:
            raise ValueError(f"matrices must have shape (n, d, m) or (n, d), not {given.shape}")
        self.matrices = np.atleast_3d(rows("matrices", given, given.shape[1:]))
        count, self.dimension, _ = self.matrices.shape
        if self.dimension > MAX_ROWS:
            raise ValueError(
                f"matrices give x {self.dimension} entries, too many for any relaxation to finish"
            )
        values, wanted = real_array("measurements", measurements), (count, *given.shape[2:])
        if values.shape != wanted:
            raise ValueError(f"measurements must have shape {wanted}, not {values.shape}")
        self.measurements = values.reshape(count, -1)
        self.noise_bound = noise_bounds(noise_bound, count)
        self.finite: Mask = (
            np.isfinite(self.noise_bound)
            & np.isfinite(self.matrices).all(axis=(1, 2))
            & np.isfinite(self.measurements).all(axis=1)
        )
        if isinstance(radius, bool) or not (isinstance(radius, Real) and 0 < radius < math.inf):
            raise ValueError(f"radius must be positive and finite, not {radius!r}")
        self.radius: float = float(radius)

        # The domain is kept as polynomials in x / radius, whose monomials are at most 1.
        unit = variables(self.dimension)
        self.equalities: list[Polynomial] = _expanded("equalities", equalities, self.radius * unit)
        self.inequalities: list[Polynomial] = [
            1 - unit @ unit,
            *_expanded("inequalities", inequalities, self.radius * unit),
        ]

    def __len__(self) -> int:
        return len(self.noise_bound)

    def squared_residuals(self, x: FloatArray) -> FloatArray:
        """(rᵢ / cᵢ)² for every row; inf where the row is not finite."""
        squared = np.full(len(self), np.inf)
        errors = self.measurements[self.finite] - x @ self.matrices[self.finite]
        squared[self.finite] = (errors**2).sum(axis=1) / self.noise_bound[self.finite] ** 2
        return squared

    def contains(self, x: FloatArray) -> bool:
        """Whether x meets the constraints, up to rounding."""
        unit = x / self.radius
        leeway = _DOMAIN_TOLERANCE * resolution(self) / self.radius
        misses = [(h, abs(h(unit))) for h in self.equalities]
        misses += [(g, -g(unit)) for g in self.inequalities]
        # A miss over the slope is a distance, whatever the radius and the polynomial's scale.
        return all(
            miss
            <= leeway * math.hypot(*p.gradient(unit)) + _ROUNDING * p.magnitude(unit)
            < math.inf
            for p, miss in misses
        )


def resolution(problem: LinearProblem) -> float:
    """A step in x that moves no residual by more than its noise bound. At most the radius."""
    finite = problem.finite
    with np.errstate(over="ignore"):
        slopes = np.linalg.norm(problem.matrices[finite], axis=(1, 2)) / problem.noise_bound[finite]
    return 1 / float(slopes.max(initial=1 / problem.radius))


def _expanded(name: str, constraints: Constraints | None, x: Polynomials) -> list[Polynomial]:
    if constraints is None:
        return []
    try:
        found = [as_polynomial(entry) for entry in _flattened(constraints(x))]
    except (TypeError, AttributeError, IndexError, ValueError) as error:
        raise ValueError(
            f"{name} must be a function that builds polynomials from the {len(x)} entries of x "
            f"with +, -, *, @ and whole powers, and no comparison: {error}"
        ) from error
    if not all(math.isfinite(value) for entry in found for value in entry.terms.values()):
        raise ValueError(f"{name} has a coefficient that is NaN or inf")
    return [entry.normalised() for entry in found if entry.terms]


def _flattened(nested: Any) -> list[Any]:
    if isinstance(nested, list | tuple | np.ndarray):
        return [entry for part in nested for entry in _flattened(part)]
    return [nested]

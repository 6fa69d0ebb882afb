"""Sparse polynomials that work as the entries of numpy arrays."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.pose import FloatArray

Monomial = tuple[int, ...]
"""The indices of its variables, sorted, each as often as its power."""
Reduction = Callable[[Monomial], Monomial | None]
"""Rewrites a monomial by rules that hold on the feasible set; None means that it is zero."""
Polynomials = NDArray[np.object_]


class Polynomial:
    """A map from monomials to their real coefficients, with +, −, *, / and **."""

    def __init__(self, terms: Iterable[tuple[Monomial, float]] = ()) -> None:
        sums: dict[Monomial, float] = defaultdict(float)
        for monomial, coefficient in terms:
            sums[monomial] += coefficient
        self.terms = {monomial: value for monomial, value in sums.items() if value != 0}

    @property
    def degree(self) -> int:
        return max(map(len, self.terms), default=0)

    def __call__(self, point: FloatArray) -> float:
        return float(sum(c * point[list(m)].prod() for m, c in self.terms.items()))

    def gradient(self, point: FloatArray) -> FloatArray:
        slopes = np.zeros(len(point))
        for monomial, coefficient in self.terms.items():
            for place, index in enumerate(monomial):
                slopes[index] += coefficient * np.delete(point[list(monomial)], place).prod()
        return slopes

    def magnitude(self, point: FloatArray) -> float:
        """The sum of the terms' sizes, to which the value's rounding error is proportional."""
        return float(sum(abs(c * point[list(m)].prod()) for m, c in self.terms.items()))

    def stretched(self, factor: float) -> "Polynomial":
        """x ↦ p(factor · x)."""
        return Polynomial((m, c * factor ** len(m)) for m, c in self.terms.items())

    def normalised(self) -> "Polynomial":
        """A positive multiple whose largest coefficient is ±1."""
        return self / max(map(abs, self.terms.values()), default=1.0)

    def reduced(self, reduce: Reduction) -> "Polynomial":
        rewritten = ((reduce(monomial), value) for monomial, value in self.terms.items())
        return Polynomial((m, value) for m, value in rewritten if m is not None)

    def __add__(self, other: Any) -> "Polynomial":
        if not isinstance(other, Polynomial | Real):
            return NotImplemented
        return Polynomial([*self.terms.items(), *as_polynomial(other).terms.items()])

    def __mul__(self, other: Any) -> "Polynomial":
        if not isinstance(other, Polynomial | Real):
            return NotImplemented
        pairs = itertools.product(self.terms.items(), as_polynomial(other).terms.items())
        return Polynomial((times(first, second), a * b) for (first, a), (second, b) in pairs)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Polynomial":
        return self * -1.0

    def __sub__(self, other: Any) -> "Polynomial":
        return self + -other

    def __rsub__(self, other: Any) -> "Polynomial":
        return -self + other

    def __truediv__(self, divisor: float) -> "Polynomial":
        return self * (1 / divisor)

    def __pow__(self, power: int) -> "Polynomial":
        if not isinstance(power, Integral) or power < 0:
            raise TypeError(f"a polynomial has no power {power!r}")
        return self * self ** (power - 1) if power else as_polynomial(1.0)


def as_polynomial(value: Any) -> Polynomial:
    if isinstance(value, Polynomial):
        return value
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
        raise TypeError(f"{value!r} is neither a polynomial nor a number")
    return Polynomial([((), float(value))])


def times(*factors: Monomial) -> Monomial:
    return tuple(sorted(itertools.chain(*factors)))


def variables(count: int, first: int = 0) -> Polynomials:
    return np.array([Polynomial([((first + index,), 1.0)]) for index in range(count)])


def unreduced(monomial: Monomial) -> Monomial:
    return monomial


def monomials(
    count: int, degree: int, reduce: Reduction = unreduced, limit: float = np.inf
) -> list[Monomial]:
    """The irreducible monomials up to this degree, lowest first. It stops once past `limit`."""
    found: list[Monomial] = [()]
    for monomial in found:
        if len(monomial) >= degree or len(found) > limit:
            break
        longer = ((*monomial, index) for index in range(monomial[-1] if monomial else 0, count))
        found += [candidate for candidate in longer if reduce(candidate) == candidate]
    return found


def localising_matrix(polynomial: Polynomial, basis: list[Monomial]) -> Polynomials:
    """g [x][x]ᵀ, which is positive semidefinite wherever g is not negative."""
    terms = polynomial.terms.items()
    return np.array(
        [
            [Polynomial((times(row, column, m), value) for m, value in terms) for column in basis]
            for row in basis
        ]
    )

"""The sparse relaxation, stated once for every solver and model.

The moment matrix X ⪰ 0 stands for xxᵀ with x = [z; ω₁z; …; ωₙz], where ωᵢ is 1 for a chosen match.
Every d × d block is symmetric and satisfies the domain's equalities, and Xᵢᵢ = X₀ᵢ = Wᵢ, since
ωᵢ² = ωᵢ. With the domain's normaliser N, ⟨N, W₀⟩ = 1 and ⟨N, Wᵢ⟩ = E[ωᵢ]. The solvers differ only
in their terms on the Wᵢ.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from ...core.budget import Budget
from ...core.pose import FloatArray, Mask
from ...problems.lifting import Domain, Lifting


class Program(NamedTuple):
    """Minimise Σ ⟨costsᵢ, Wᵢ⟩ subject to ⟨limitsᵢₗ, Wᵢ⟩ + allowancesᵢₗ ≥ 0, for i = 0 … n."""

    matrices: FloatArray
    domain: Domain
    costs: FloatArray
    limits: FloatArray
    allowances: FloatArray
    residual_sum: float
    """Σ ωᵢrᵢ² is at most this at an optimum of the problem before it is relaxed."""
    total: int | None = None
    """Σ E[ωᵢ], if it is fixed."""
    exact_total: bool = False
    """Also (Σ ωᵢ − total) z = 0, which forbids a mixture of larger and smaller sets."""
    squares: bool = False
    """Add Σ E[ωᵢ]² to the cost."""
    unit: float = 1.0
    """About the largest rᵢ² of a chosen match. It affects only the speed."""

    @property
    def stiffness(self) -> float:
        """κ, which weighs a residual against the length of z in `Blocks`."""
        return 0.7 / self.unit

    @property
    def matches(self) -> int:
        return len(self.matrices)

    @property
    def rows(self) -> int:
        return (self.matches + 1) * len(self.domain.normaliser)

    @property
    def resolvable(self) -> bool:
        """Whether an inlier's residual stands out from the rounding error of its Qᵢ."""
        return bool(np.abs(self.matrices).max() < 1e14 * self.unit)

    def weights(self, moments: FloatArray) -> FloatArray:
        """E[ω₁] … E[ωₙ]."""
        return np.tensordot(moments[1:], self.domain.normaliser, axes=2)

    def duality_gap(self, moments: FloatArray, bound: float) -> float:
        """How far the cost of these moments, which bounds nothing, is from the bound; relative."""
        cost = float(
            (self.costs * moments).sum() + self.squares * (self.weights(moments) ** 2).sum()
        )
        return abs(cost - bound) / (self.unit + abs(cost))


class Dual(NamedTuple):
    """Multipliers. Any values at all can be repaired into a valid bound."""

    matrix: FloatArray
    """Of X ⪰ 0, in the coordinates of `Blocks`."""
    limits: FloatArray
    prices: FloatArray
    """Of each ⟨N, Wᵢ⟩: they carry the normalisation, the total and the squares."""


class Iterate(NamedTuple):
    """What a solver has reached."""

    moments: FloatArray
    """W₀ … Wₙ; up to a factor while a solver aims at a given bound."""
    bound: float
    """No pose, with any choice of matches, costs less."""
    error: float
    """The larger of the moments' infeasibility and the duality gap, both relative."""
    cut_short: bool = False
    """Whether the solver stopped here because its share of the time was over."""


class Method(Protocol):
    """A way to solve the relaxation."""

    def __call__(
        self, program: Program, budget: Budget, aim: float | None = None
    ) -> Iterator[Iterate]:
        """Iterates, until more work is useless or the budget is spent.

        A caller that would be content with the bound `aim` says so, and stops when it is.
        """


def truncated_least_squares(lifting: Lifting) -> Program:
    """Σ ωᵢ(rᵢ² − 1): minus the gain. An optimum chooses no match with rᵢ > 1."""
    costs = lifting.matrices - lifting.domain.normaliser
    return _program(lifting, costs, len(costs))


def least_trimmed_squares(lifting: Lifting, kept: int, known_cost: float) -> Program:
    """Σ ωᵢrᵢ² over `kept` matches. Some pose must cost no more than `known_cost`."""
    program = _program(lifting, lifting.matrices, known_cost)
    return program._replace(total=kept, exact_total=True, unit=max(2 * known_cost / kept, 1e-4))


def maximum_consensus(
    lifting: Lifting, counted: Mask | None = None, total: int | None = None
) -> Program:
    """Minus the number of inliers, or of the `counted` ones among `total` inliers."""
    rewards = np.ones(len(lifting.matrices)) if counted is None else counted.astype(float)
    program = _inliers_only(lifting, -rewards[:, None, None] * lifting.domain.normaliser, False)
    return program._replace(total=total, exact_total=total is not None)


def list_decoding(lifting: Lifting, quorum: int, printed: bool = False) -> Program:
    """Σ E[ωᵢ]² over `quorum` inliers, which spreads the weight over every pose that has so many."""
    program = _inliers_only(lifting, np.zeros_like(lifting.matrices), printed)
    return program._replace(total=quorum, squares=True)


def _inliers_only(lifting: Lifting, costs: FloatArray, printed: bool) -> Program:
    """Add ωᵢrᵢ² ≤ 1 as the paper prints it, or ωᵢ(1 − rᵢ²) ≥ 0, which relaxes tighter."""
    program = _program(lifting, costs, len(costs))
    limit = _after_zero(-lifting.matrices + (0.0 if printed else lifting.domain.normaliser))
    allowance = _after_zero(np.full(len(costs), float(printed)))
    return program._replace(
        limits=np.concatenate([program.limits, limit[:, None]], axis=1),
        allowances=np.column_stack([program.allowances, allowance]),
    )


def _program(lifting: Lifting, costs: FloatArray, residual_sum: float) -> Program:
    limits = np.tile(lifting.domain.inequalities, (len(costs) + 1, 1, 1, 1))
    allowances = np.zeros(limits.shape[:2])
    return Program(
        lifting.matrices, lifting.domain, _after_zero(costs), limits, allowances, residual_sum
    )


def _after_zero(per_match: FloatArray) -> FloatArray:
    return np.concatenate([np.zeros_like(per_match[:1]), per_match])

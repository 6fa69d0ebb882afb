"""Closures that no optimum accepts, and a lower bound on the whole TLS cost.

Suppose that an optimum accepts k of the m closures, and e among them. The k all lie among those
not yet struck out, so one of them costs at least the k-th smallest of e's pair costs with those.
The other m − k cost c² each. If for every k that exceeds the cost of a known map, e is struck out.
"""

from typing import NamedTuple

import numpy as np

from ...core.budget import Budget
from ...core.pose import FloatArray, IndexArray, Mask
from ..algebra.network import Network
from .chains import Closures, pair_costs

# Pairs in memory at once; and the most that are looked at while none strikes a closure out.
_BLOCK, _MOST_IN_VAIN = 200_000, 3_000_000


class Struck(NamedTuple):
    wrong: Mask
    bound: float
    cut_short: bool


def struck(
    network: Network,
    closures: Closures,
    accepted: Mask,
    costs: tuple[float, float],
    budget: Budget,
) -> Struck:
    """`costs` are a known map's TLS cost, and a lower bound on that of its `accepted` edges."""
    sieve = _Sieve(network, closures, accepted, *costs)
    while sieve.strike():
        pass
    while sieve.compare(sieve.left & ~accepted, budget):
        pass
    if np.count_nonzero(sieve.left) ** 2 <= _MOST_IN_VAIN:
        sieve.compare(sieve.left & accepted, budget)
    wrong, bound = ~network.trusted & ~sieve.left, sieve.bound()
    if (wrong & accepted).any() or bound > (1 + 1e-6) * costs[0] + 1e-9:
        # The known map refutes the proof, which only rounding can cause.
        return Struck(np.zeros_like(wrong), 0.0, budget.spent())
    return Struck(wrong, bound, budget.spent())


class _Sieve:
    def __init__(
        self, network: Network, closures: Closures, accepted: Mask, cost: float, fit_bound: float
    ) -> None:
        self._closures, self._threshold = closures, network.threshold
        self._kept = accepted & ~network.trusted
        self._cost, self._fit_bound = cost * (1 + 1e-9) + 1e-12, fit_bound
        self.left = ~network.trusted
        self._count = int(np.count_nonzero(self.left))
        self._least = np.zeros(len(accepted))
        """No optimum that accepts a closure costs less."""

    def strike(self) -> bool:
        """Whether any went. Each that has gone adds c² to the cost of the others."""
        gone = self._count - int(np.count_nonzero(self.left))
        # An optimum accepts all that are left, the known map's among them, or pays for one more.
        at_least = np.maximum(self._closures.least, min(self._fit_bound, self._threshold))
        np.maximum(self._least, at_least + gone * self._threshold, out=self._least)
        going = self.left & (self._least > self._cost)
        self.left &= ~going
        return bool(going.any())

    def compare(self, chosen: Mask, budget: Budget) -> bool:
        """With all that are left, the most suspect first. Whether any went."""
        rows, in_vain, any_went = np.flatnonzero(chosen), 0, False
        rows = rows[np.argsort(-self._closures.least[rows], kind="stable")]
        while len(rows) and in_vain < _MOST_IN_VAIN and not budget.spent():
            columns = np.flatnonzero(self.left)
            block, rows = np.split(rows, [1 + _BLOCK // len(columns)])
            self._least[block] = np.maximum(self._least[block], self._least_with(block, columns))
            went = self.strike()
            in_vain, any_went = 0 if went else in_vain + len(block) * len(columns), any_went or went
            rows = rows[self.left[rows]]
        return any_went

    def _least_with(self, rows: IndexArray, columns: IndexArray) -> FloatArray:
        costs = np.sort(pair_costs(self._closures, rows, columns), axis=1)
        # If the known map has no closure, every choice accepts its edges.
        surely = costs[:, -1 if self._kept.any() else 0 :]
        np.maximum(surely, self._fit_bound, out=surely)
        return (costs + self._threshold * (self._count - 1 - np.arange(len(columns)))).min(axis=1)

    def bound(self) -> float:
        with_none = self._count * self._threshold + self._fit_bound * (not self._kept.any())
        return float(self._least[self.left].min(initial=with_none))

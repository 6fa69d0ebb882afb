"""A map grown from its surest closures outwards.

A wrong closure can fit only where the map is loose. So closures join in the order of how well the
map predicts them. Each right one stiffens the map, until the wrong ones no longer fit at all.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...core.budget import Budget
from ...core.pose import FloatArray, IndexArray, Mask
from ..algebra.network import Network
from .bridges import bridges, triangles_of
from .clusters import Clusters
from .maps import Map

# For each axis: a closure with less looseness is predicted within five times its own noise, so a
# wrong one that fits can do little harm.
_FIRM = 3.2
# Of the loose closures, a round takes those this near to the likeliest, and at least a share of
# them, which starts small and grows.
_WINDOW, _FIRST_SHARE, _LAST_SHARE = 3.0, 0.01, 0.25
# What a loose closure is set back by, if no neighbour agrees with it.
_UNSUPPORTED = 8.0
# A closure is atypical if it costs this many times the median of at least so many.
_ATYPICAL, _ENOUGH_TO_TELL = 60.0, 20
# Exact measurements leave only rounding, which says nothing of the noise.
_ALWAYS_USUAL = 1e-3
# Loose closures all join at once if no more than this share of them can be wrong.
_SAFE = 0.003
# Closures near the gate would come and go for ever: one leaves only beyond this many gates, and a
# round that changes no more than this share of the closures is the last.
_GRACE, _SETTLED = 1.3, 0.02
# For the progress alone.
_USUAL_ROUNDS = 6
# The wrong closures that would fit by luck as well as one that is then in doubt.
_LUCKY = 0.1
_MOST_ROUNDS, _MOST_ENTRIES, _SHAKE = 100, 2, 0.7
# As if they had entered so many times.
_SHUNNED = 10**9


class Growth:
    def __init__(
        self,
        network: Network,
        clusters: Clusters,
        budget: Budget,
        progress: Callable[[float], None] = lambda _: None,
        start: Map | None = None,
    ) -> None:
        """`start` is by default the map of the trusted edges alone."""
        self.network, self.clusters, self.budget = network, clusters, budget
        self.work, self.has_bridged = 0.0, False
        self._progress, self._rounds = progress, 0
        self.start = start or Map(network, network.trusted, None, budget)

    def changed(self, current: Map, active: Mask) -> Map:
        if np.array_equal(active, self.start.active):
            return self.start
        other = Map(self.network, active, current.poses, self.budget)
        self.work += other.work
        self._rounds += 1
        self._progress(self._rounds / (self._rounds + _USUAL_ROUNDS))
        return other

    def is_loose(self, looseness: FloatArray) -> Mask:
        return looseness > _FIRM * len(self.network.axes)

    def chance(self, cost: FloatArray, looseness: FloatArray, typical: float) -> FloatArray:
        """Twice the log of the room in which a wrong closure would fit as well."""
        freedoms = np.where(self.network.fixes, self.network.dimension, len(self.network.axes))
        return freedoms * np.log(cost + typical + 1e-12) + looseness

    def could_be_luck(self, best: Map, judged: Map) -> Mask:
        """Whether as many wrong closures as `best` rejects would fit as each does in `judged`.

        They are taken to be spread over the map, and over some radians.
        """
        edges, axes = self.network.edges, self.network.axes
        room = np.count_nonzero(axes >= 3) * np.log(2 * edges.kappa) * ~self.network.fixes
        room += np.count_nonzero(axes < 3) * np.log(edges.tau * best.radius**2 + 1.0)
        tries = 1 + len(np.unique(self.clusters.leader[~best.active]))
        chances = self.chance(*judged.marginals, self.typical_cost(best)[0])
        return chances > room + 2 * math.log(_LUCKY / tries)

    def typical_cost(self, current: Map, among: Mask | bool = True) -> tuple[float, float]:
        """The median cost of a right closure, and the most that is not atypical."""
        (cost, looseness), threshold = current.marginals, self.network.threshold
        counts = among & ~self.network.fixes  # The noise of a position is another sensor's.
        sample = cost[current.closures & counts & (looseness < _FIRM**2 * len(self.network.axes))]
        if len(sample) < _ENOUGH_TO_TELL:
            fitting = np.flatnonzero(~current.active & counts & (cost <= threshold))
            sample = np.r_[sample, cost[fitting[np.argsort(looseness[fitting])[:_ENOUGH_TO_TELL]]]]
        typical = float(np.median(sample)) if len(sample) else threshold
        usual = _ATYPICAL * typical + _ALWAYS_USUAL if len(sample) >= _ENOUGH_TO_TELL else threshold
        return typical, min(usual, threshold)

    def gates(self, current: Map) -> FloatArray:
        """For each edge, the most that it may cost and not be atypical."""
        usual, is_long = self.typical_cost(current)[1], ~self.clusters.is_short
        # Short closures may be many and nearly exact, and say nothing of a lap's drift.
        of_loops = max(usual, self.typical_cost(current, is_long)[1])
        gates = np.where(is_long, of_loops, usual)
        return np.where(self.network.fixes, self.network.threshold, gates)

    def grown(
        self,
        current: Map,
        strict: bool = True,
        rounds: int = _MOST_ROUNDS,
        seed: int = 0,
        shunned: Mask | bool = False,
    ) -> Map:
        """If `strict`, closures must fit the noise that the others show, not the stated one.

        A `seed` shakes the order in which parts are joined. `shunned` closures join only as a
        last resort.
        """
        entries, share = np.zeros(len(current.active), np.int64) + _SHUNNED * shunned, _FIRST_SHARE
        for _ in range(rounds):
            if self.budget.spent():
                break
            (cost, looseness), typical = current.marginals, self.typical_cost(current)[0]
            gate = self.gates(current) if strict else self.network.threshold
            loose = self.is_loose(looseness)
            strain = np.where(current.closures & np.isfinite(cost), cost, 0.0)
            leaving = (strain > _GRACE * gate) & (loose | (strain > strain.max() / 2))
            waiting = ~current.active & (entries < _MOST_ENTRIES) & np.isfinite(cost)
            joining = waiting & (np.fmin(cost, current.squared) <= gate)
            if (risky := joining & loose).any() and not self._are_safe(
                (cost / gate)[waiting & loose]
            ):
                chances = self.chance(cost, looseness, typical)
                joining[risky] = _likeliest(
                    (chances + _UNSUPPORTED * (self.clusters.support == 0))[risky], share
                )
                share = min(3 * share, _LAST_SHARE)
            changes = np.count_nonzero(joining | leaving)
            if (
                not (risky | (leaving & loose)).any()
                and changes <= _SETTLED * current.closures.sum()
            ):
                if not (across := self._bridges(current, entries, seed)).any() and not changes:
                    break
                joining, goes_on = joining | across, bool(across.any())
            else:
                goes_on = True
            entries += joining
            current = self.changed(current, (current.active | joining) & ~leaving)
            if not goes_on:
                break
        while not self.budget.spent() and (joining := self._bridges(current, entries, seed)).any():
            current, before = self.changed(current, current.active | joining), current
            if np.count_nonzero(current.active) <= np.count_nonzero(before.active):
                break
        return current

    def _are_safe(self, costs: FloatArray) -> bool:
        """Whether next to none of the loose closures that fit is wrong. `costs` are in gates.

        Wrong ones spread evenly, so nine times as many lie in a gate with ten times the room.
        """
        fitting = np.count_nonzero(costs <= 1)
        missing = np.count_nonzero(costs <= 10 ** (2 / len(self.network.axes))) - fitting
        is_narrow = 10 * missing < len(costs) - fitting
        return bool(is_narrow and missing + 3 < 9 * _SAFE * fitting)

    def _bridges(self, current: Map, entries: IndexArray, seed: int) -> Mask:
        """Any closure joins two parts at no cost, even one that has had to leave before."""
        tail, head = (current.parts[ends] for ends in self.network.edges[:2])
        if not (across := tail != head).any():
            return across
        self.has_bridged = True
        luck = np.random.default_rng(seed).lognormal(0.0, _SHAKE * bool(seed), len(across))
        return bridges(
            self.network, current.parts, current.poses, self._triangles, luck / (1 + entries)
        )

    @cached_property
    def _triangles(self) -> FloatArray:
        return triangles_of(self.network)


def _likeliest(chances: FloatArray, share: float) -> Mask:
    ranked = np.sort(chances)
    return chances <= max(ranked[0] + _WINDOW, ranked[int(share * len(ranked))])

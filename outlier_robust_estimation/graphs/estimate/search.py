"""The cheapest map that can be found, and the others that were met on the way."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...core.pose import FloatArray, IndexArray, Mask
from .anchoring import rejected_runs
from .bridges import lone_runs
from .growth import Growth
from .maps import CLEARLY, Map

# In thresholds: a near rival costs so much more, and so much for each closure that it drops.
NEAR_RIVAL, FOR_EACH_DROPPED = 2.0, 0.5
_MOST_RUNS_OF_FIXES = 6
_FEW_CLOSURES, _WORK_OF_EVERY_CHOICE = 6, 5_000_000
# What may be spent on other maps after the first: as a share of that one's work, and at least.
_MORE_WORK, _LEAST_WORK = 0.3, 2_500_000
# A closure is worth forcing in if it costs this many times its gate, and more for each neighbour.
# A map is still a rival if it costs three, and the first order can overstate that.
_TRIED_WITHIN, _FOR_EACH_NEIGHBOUR = 4.5, 3.0
# A closure with so many neighbours is tried where the log of the looseness is only half as large.
_RUN, _BENT_BY_A_RUN = 2, 2.0
_MOST_RESTARTS, _LENIENT_ROUNDS, _POLISHING_ROUNDS = 6, 2, 12
# Closures that fit the stated noise and not the observed one must gain this share of the cost.
_WORTH_THE_RISK = 0.0025
# With fewer of its closures rejected, a large graph has no other way to be joined as a whole.
_FEW_REJECTED = 0.02
# In poses: closures that lie further apart hardly affect each other.
_APART = 25


class Search:
    """Counts limit it, so the same graph gives the same map unless the budget ends."""

    def __init__(self, growth: Growth, least_costs: FloatArray, seed: Map | None = None) -> None:
        """`least_costs` are those of each edge's own cycle. It also grows a map from `seed`."""
        self._least_costs = least_costs
        self.growth, self._network = growth, growth.network
        self.best = growth.grown(growth.start)
        self.others: list[Map] = []
        if seed:
            self._consider(growth.grown(seed))
        self.rough = self.best
        """The best map before any closure is judged by the stated noise alone."""
        self.by_noise: list[tuple[Map, Map]] = []
        """A map under the noise that the closures show, and one under that which they state."""
        self._more_work = max(_MORE_WORK * growth.work, _LEAST_WORK)
        self._most_work = growth.work + self._more_work
        self._tried = np.zeros(len(self._network.trusted), dtype=bool)

    def improve(self) -> None:
        for seed in range(1, 1 + self._restarts()):
            if self._may_go_on(0.5):
                self._consider(self.growth.grown(self.growth.start, seed=seed))
        if self.growth.has_bridged:
            self._rejoin()
        self._swap_runs_of_fixes()
        while any(self._consider(other) for other in self._challengers()):
            pass
        self._polish()
        self._try_far_misses()
        self._try_every_choice()
        self.rough = self.best
        self._relax()

    def _relax(self) -> None:
        """Let in the closures that fit the stated noise, and not that which the others show."""
        growth, strict, threshold = self.growth, self.best, self._network.threshold
        fits = strict.marginals.cost[~strict.active] <= threshold
        if growth.typical_cost(strict)[1] >= threshold or not fits.any():
            return
        lenient, lucky = strict, growth.could_be_luck(strict, strict) & ~strict.active
        for _ in range(_LENIENT_ROUNDS):
            lenient = growth.grown(lenient, strict=False, rounds=1)
            if (lucky & lenient.active).any() and strict.differs_from(lenient, CLEARLY):
                break  # The doubt is settled, and further wrong closures only make fits slow.
        self.by_noise.append((strict, lenient))
        is_cheaper = lenient.cost < (1 - _WORTH_THE_RISK) * strict.cost
        if is_cheaper and not (lucky & lenient.active).any():
            self.best = lenient
            self._forget()

    def conclude(self, fitted: Map) -> Map:
        """With the best map's exact fit, which may have taken in more closures."""
        if not np.array_equal(fitted.active, self.best.active):
            self._forget()
            self.by_noise += [(strict, fitted) for strict, _ in self.by_noise]
        self.best = fitted
        return fitted

    def _restarts(self) -> int:
        """They join the parts in another order, and each costs as much as the first growth."""
        rejected, closures = (
            np.count_nonzero(~x) for x in (self.best.active, self._network.trusted)
        )
        is_futile = rejected < _FEW_REJECTED * closures and self.growth.work > _LEAST_WORK
        return _MOST_RESTARTS if self.growth.has_bridged and not is_futile else 0

    def _forget(self) -> None:
        for name in ("_alone", "weak", "core"):
            vars(self).pop(name, None)

    def _may_go_on(self, share: float = 1.0) -> bool:
        return (
            self.growth.work < self._most_work - (1 - share) * self._more_work
            and not self.growth.budget.spent()
        )

    def _consider(self, other: Map) -> bool:
        """Whether it takes the lead."""
        if np.array_equal(other.active, self.best.active) and other.cost > self.best.cost - 1.0:
            return False
        leads = other.cost < self.best.cost
        self.others.append(self.best if leads else other)
        self.others[-1].drop_factor()
        if leads:
            self.best = other
            self._forget()
        return leads

    def _rejoin(self) -> None:
        """Where one run of closures joins two stretches of odometry, others might instead."""
        growth, tried = self.growth, np.zeros_like(self._tried)
        for _ in range(_MOST_RESTARTS):
            runs = lone_runs(self._network, growth.start.parts, self.best.active)
            run = next((run for run in runs if (run & ~tried).any()), None)
            if run is None or growth.budget.spent():
                return
            tried |= run
            apart = growth.changed(self.best, self.best.active & ~run)
            self._consider(growth.grown(apart, shunned=run))

    def _swap_runs_of_fixes(self) -> None:
        """Positions err together, as under multipath. A map may have followed the wrong ones."""
        growth, rows = self.growth, np.flatnonzero(self._network.fixes)
        tried: set[tuple[int, int]] = set()
        while len(tried) < _MOST_RUNS_OF_FIXES and not growth.budget.spent():
            runs = [run for run in rejected_runs(self.best) if run not in tried]
            if not runs:
                return
            tried.add(runs[0])
            first, end = runs[0]
            active = self.best.active.copy()
            active[rows[max(first - _APART, 0) : end + _APART]] = False
            active[rows[first:end]] = True
            with_them = growth.changed(self.best, active)
            self._consider(with_them)
            self._consider(growth.grown(with_them))

    def _try_every_choice(self) -> None:
        """Of a few closures. First-order costs mislead most where so few hold the map."""
        rows, threshold = np.flatnonzero(~self._network.trusted), self._network.threshold
        if len(rows) > _FEW_CLOSURES:
            return
        first, most_work = self.best, self.growth.work + _WORK_OF_EVERY_CHOICE
        choices = np.array(list(itertools.product((False, True), repeat=len(rows))), dtype=bool)
        for choice in sorted(choices, key=lambda choice: (choice != first.active[rows]).sum())[1:]:
            dropped = np.count_nonzero(self.best.active[rows] & ~choice)
            least = self._least_costs[rows[choice]].max(initial=0.0) + threshold * (~choice).sum()
            if least > self.best.cost + threshold * (NEAR_RIVAL + FOR_EACH_DROPPED * dropped):
                continue
            if self.growth.work > most_work or self.growth.budget.spent():
                return
            active = self._network.trusted.copy()
            active[rows] = choice
            other = self.growth.changed(first, active)
            if len(np.unique(other.parts)) <= len(np.unique(first.parts)):
                self._consider(other)

    def _challengers(self) -> Iterator[Map]:
        """Maps with a rejected closure forced in: beside the best one's, then in their place."""
        best = self.best
        yield from self._with_each(best, self._held_loosely(best))
        if self._may_go_on() and self.core is not best:
            yield from self._with_each(self.core, self._held_loosely(self.core))

    def _try_far_misses(self) -> None:
        """A closure that is held firmly may still miss by a good part of a clear difference."""
        best, far = self.best, CLEARLY.share / 2 * self.best.radius
        is_far = (best.squared > self._network.edges.tau * far**2) & self._network.translates
        if any(self._consider(other) for other in self._with_each(best, is_far)):
            self._polish()

    def _with_each(self, base: Map, among: Mask) -> Iterator[Map]:
        growth = self.growth
        for forced in self._hopefuls(base, among):
            if not self._may_go_on():
                return
            if not self._tried[forced] or base is not self.best:
                cluster = growth.clusters.leader == growth.clusters.leader[forced]
                self._tried |= cluster
                with_it = growth.changed(base, base.active | cluster)
                # The growth may drop the closure again, and with it a near rival.
                yield from sorted([with_it, growth.grown(with_it)], key=lambda each: each.cost)

    def _held_loosely(self, base: Map) -> Mask:
        """Several closures side by side can pay for bending a map that one could not."""
        is_in_run = self.growth.clusters.support >= _RUN
        return self.growth.is_loose(
            base.marginals.looseness * np.where(is_in_run, _BENT_BY_A_RUN, 1)
        )

    def _hopefuls(self, base: Map, among: Mask) -> IndexArray:
        """One of each cluster that the best map rejects and this may take, likeliest first."""
        growth, (cost, looseness) = self.growth, base.marginals
        (typical, usual), support = growth.typical_cost(self.best), growth.clusters.support
        fits = cost <= growth.gates(self.best) * (_TRIED_WITHIN + _FOR_EACH_NEIGHBOUR * support)
        if usual < self._network.threshold:
            # Under overstated noise, a cluster that fits by luck would outweigh its strain.
            fits &= (cost <= growth.gates(self.best)) | ~growth.could_be_luck(self.best, base)
        fits |= np.isinf(cost) & (base is not self.best)
        rows = np.flatnonzero(fits & among & ~self.best.active)
        rows = rows[
            np.lexsort(
                (-support[rows], growth.chance(cost / (1 + support), looseness, typical)[rows])
            )
        ]
        return rows[np.sort(np.unique(growth.clusters.leader[rows], return_index=True)[1])]

    @cached_property
    def _alone(self) -> Map:
        """The best map with one closure of each cluster, so that none confirms itself."""
        best, rows = self.best, np.flatnonzero(self.best.closures)
        thinned = self._network.trusted.copy()
        thinned[rows[np.unique(self.growth.clusters.leader[rows], return_index=True)[1]]] = True
        return best if np.array_equal(thinned, best.active) else self.growth.changed(best, thinned)

    @cached_property
    def weak(self) -> IndexArray:
        """A closure of each accepted cluster that the others hold loosely, the loosest first."""
        looseness = self._alone.marginals.looseness
        rows = np.flatnonzero(self._alone.closures & self.growth.is_loose(looseness))
        return rows[np.argsort(-looseness[rows], kind="stable")]

    @property
    def lucky(self) -> Mask:
        """The closures of the weak clusters that could fit by luck."""
        rows = self.weak
        return self._clusters_of(rows[self.growth.could_be_luck(self.best, self._alone)[rows]])

    @cached_property
    def core(self) -> Map:
        """The best map without its weak clusters."""
        weak, best = self._clusters_of(self.weak), self.best
        return self.growth.changed(best, best.active & ~weak) if weak.any() else best

    def _clusters_of(self, rows: IndexArray) -> Mask:
        leader = self.growth.clusters.leader
        return self.best.closures & np.isin(leader, leader[rows])

    def _polish(self) -> None:
        """Closures near the threshold change sides, a few at a time, while that lowers the cost."""
        threshold, most = self._network.threshold, len(self._tried)
        most_work = self.growth.work + self._more_work
        for _ in range(_POLISHING_ROUNDS):
            best, (cost, looseness) = self.best, self.best.marginals
            gains = np.where(best.active, cost - threshold, threshold - cost)
            usual = cost <= self.growth.gates(best)
            movable = np.isfinite(cost) & (best.active | (usual & ~self.growth.is_loose(looseness)))
            chosen = self._scattered(gains, movable & (gains > 0))[:most]
            if not len(chosen) or self.growth.work > most_work or self.growth.budget.spent():
                return
            active = best.active.copy()
            active[chosen] ^= True
            other = self.growth.changed(best, active)
            if other.cost < best.cost:
                self.best = other
                self._forget()
            else:
                most = len(chosen) // 2

    def _scattered(self, gains: FloatArray, among: Mask) -> IndexArray:
        """The best of each place, best first."""
        rows = np.flatnonzero(among)
        rows = rows[np.argsort(-gains[rows], kind="stable")]
        for ends in self._network.edges[:2]:
            rows = rows[np.sort(np.unique(ends[rows] // _APART, return_index=True)[1])]
        return rows

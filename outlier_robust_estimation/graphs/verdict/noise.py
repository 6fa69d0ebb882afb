"""Warnings of edges whose noise is not what they state."""

import math
from dataclasses import replace

import numpy as np

from ..estimate.clusters import clusters_of
from ..estimate.growth import Growth
from ..estimate.maps import NOTICEABLY, Map
from ..estimate.search import Search
from ..proofs.chains import closures_of

# Noise is far below the stated if its variance is under this share. The scale that is offered
# leaves room for long tails, and grows by this factor until the map survives it.
_FAR_BELOW, _ROOM, _WIDER = 0.04, 3.0, 3.0
_MOST_TRIES, _LARGEST_OFFER = 3, 0.6
# Of its long closures. A map that is in doubt may hold wrong ones, and is meant to lose those.
_KEPT, _KEPT_IN_DOUBT = 0.98, 0.8
_LEAST_TO_TELL = 20
# In thresholds: a closure that would fit with three times the noise.
_NEAR_MISS = 9.0
# Honest noise misses in a few cases of a hundred. The other convention must mend most of them.
_LEAST_MISSED, _OFTEN_MISSED, _MENDED = 5, 0.08, 0.75


class Noise:
    def __init__(self, search: Search, noise_scale: float) -> None:
        self._growth, self._scale = search.growth, noise_scale
        self._map = next((strict for strict, _ in search.by_noise), search.rough)
        self._best = best = search.best
        is_short = search.growth.clusters.is_short & best.network.trusted.any()
        self._loops = best.closures & ~is_short
        """The accepted closures and positions that hold the map."""

    def overstated(self, is_ok: bool) -> str:
        share = self._share_of_stated_variance()
        is_about_no_loop = self._best.closures.any() and not self._loops.any()
        if is_about_no_loop or not 1e-18 < share < _FAR_BELOW:
            return ""
        seen = f"The residuals are {1 / math.sqrt(share):.0f} times smaller than the stated noise"
        if scale := self._survived_scale(_ROOM * math.sqrt(share), is_ok):
            return f"{seen}, so wrong closures fit too easily; try noise_scale {scale:.2g}."
        return (
            f"{seen}, so wrong closures fit too easily. Leave noise_scale as it is, since the "
            "loops were not seen to survive a smaller one; give each edge its true information."
        )

    def understated(self) -> str:
        found = self._map
        costs = found.marginals.cost[~found.fitting] / found.network.threshold
        near, kept = np.count_nonzero(costs < _NEAR_MISS), int(found.closures.sum())
        advice = "If the edges are noisier than they state, raise noise_scale."
        if near >= max(_LEAST_TO_TELL, kept / 2):
            return f"{near} rejected closures only just miss. {advice}"
        hardly_any = len(costs) >= _LEAST_TO_TELL * max(kept, 1)
        return f"Next to none of the closures fits. {advice}" if hardly_any else ""

    def of_quaternions(self) -> str:
        """Whether closures that only just miss would fit, were all turns twice as noisy."""
        found, network = self._map, self._map.network
        near = ~network.fixes & (found.marginals.cost < _NEAR_MISS * network.threshold)
        missed = near & ~found.fitting
        if missed.sum() < max(_LEAST_MISSED, _OFTEN_MISSED * near.sum()):
            return ""
        softer = replace(network, edges=network.edges._replace(kappa=network.edges.kappa / 4))
        again = Map(softer, found.active | missed, found.poses, self._growth.budget)
        if (again.marginals.cost[missed] <= network.threshold).mean() < _MENDED:
            return ""
        return (
            f"{missed.sum()} rejected closures only just miss, and would fit with twice the noise "
            "in rotation. If the file states the information of a quaternion's vector part, as "
            "g2o does, read it with rotation_information quaternion."
        )

    def _share_of_stated_variance(self) -> float:
        from scipy.special import chdtri

        found, network = self._map, self._map.network
        axes, edges = len(network.axes), found.active & ~network.fixes
        redundant = edges.sum() - network.count + 1
        if redundant < _LEAST_TO_TELL:
            return 1.0
        share = found.squared[edges].sum() / (axes * redundant)
        if np.count_nonzero(edges & ~network.trusted) >= _LEAST_TO_TELL:
            share = min(share, self._growth.typical_cost(found)[0] / chdtri(axes, 0.5))
        return float(share)

    def _survived_scale(self, least: float, is_ok: bool) -> float | None:
        """One at which the map keeps its loops."""
        found, needed = self._best, self._loops
        if needed.any():
            typical = np.median(np.nan_to_num(self._map.marginals.cost[needed], posinf=0.0))
            least = max(least, _ROOM * math.sqrt(typical / len(found.network.axes)))
        # Where each fits with the others and with none of them, none can be lost.
        opened = self._growth.changed(found, found.active & ~needed)
        strain = np.maximum(opened.marginals.cost, found.squared)[needed].max(initial=0.0)
        for attempt in range(_MOST_TRIES):
            scale = float(f"{least * _WIDER**attempt * self._scale:.2g}")
            if scale > _LARGEST_OFFER * self._scale:
                break
            if strain <= found.network.threshold * (scale / self._scale) ** 2:
                return scale
            again = self._grown_from(opened, scale / self._scale)
            if self._growth.budget.spent():
                break
            kept = np.count_nonzero(again.active & needed) >= needed.sum() * (
                _KEPT if is_ok else _KEPT_IN_DOUBT
            )
            if kept and not (is_ok and found.differs_from(again, NOTICEABLY)):
                return scale
        return None

    def _grown_from(self, opened: Map, scale: float) -> Map:
        network, budget = opened.network.with_noise_times(scale), self._growth.budget
        start = Map(network, opened.active, opened.poses, budget)
        growth = Growth(network, clusters_of(network, closures_of(network)), budget, start=start)
        return growth.grown(start)

"""Whether the edges pin a map down, and what its user should know."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.pose import Mask
from ...core.result import Certificate, Status, StopReason
from ..algebra.network import parts_of
from ..estimate.bridges import lone_runs
from ..estimate.maps import CLEARLY, NOTICEABLY, Map
from ..estimate.search import Search
from ..graph import Graph
from ..proofs.chains import Closures
from .slips import Slip, likeliest_slip

# In thresholds: a near rival costs so much more, and so much for each closure that it drops.
_NEAR, _FOR_EACH_DROPPED = 2.0, 0.5
# In thresholds too. The standard graphs' worst edges cost under half of this.
_CONTRADICTED = 10.0
# Noise is far below the stated if its variance is under this share. The scale that is offered
# leaves room for long tails.
_FAR_BELOW, _ROOM = 0.04, 3.0
_LEAST_TO_TELL = 20
# In thresholds: a closure that would fit with three times the noise.
_NEAR_MISS = 9.0
# So many rejected closures that agree are a sign of a slip, and in so many runs a cause for doubt.
_SLIPPED, _SLIPPED_RUNS = 10, 3
_MOST_NAMED, _MOST_DROPPED = 6, 4


class Verdict(NamedTuple):
    status: Status
    reason: str
    warnings: tuple[str, ...]


class Judge:
    def __init__(
        self, graph: Graph, search: Search, closures: Closures, noise_scale: float
    ) -> None:
        self._closures = closures
        self._graph, self._search, self._noise_scale = graph, search, noise_scale
        self._map, self._growth, self._network = search.best, search.growth, search.best.network

    def verdict(self, hurried: bool) -> Verdict:
        status, reason = self._status(hurried)
        warnings = [*self._graph.notes, *self._oddities(), self._noise_warning()]
        if status is Status.OK:
            warnings += [*self._unconfirmed(), self._slipped(1)]
        return Verdict(status, reason, tuple(filter(None, warnings)))

    def _status(self, hurried: bool) -> tuple[Status, str]:
        found, network = self._map, self._network
        late = (
            Status.AMBIGUOUS,
            "The solve ended before other maps were ruled out; raise time_limit.",
        )
        if hurried:
            return late
        # A long cycle shares its error out, so that no edge of it need look strained.
        strain = np.where(network.trusted, np.maximum(found.squared, self._closures.least), 0.0)
        if not (worst := strain.max()) <= _CONTRADICTED * network.threshold:
            return Status.NO_CONSENSUS, (
                f"The trusted edges contradict each other: {self._named(~(strain < worst))} costs "
                f"{worst / network.threshold:.0f} times what a wrong one would; trust fewer edges, "
                "or raise noise_scale."
            )
        if len(roots := np.unique(found.parts)) > 1:
            lowest = ", ".join(map(str, self._graph.ids[roots[:_MOST_NAMED]]))
            return Status.DEGENERATE, (
                f"The graph falls into {len(roots)} parts that no edge joins. Each is in the frame "
                f"of its own lowest id: {lowest}{' and more' * (len(roots) > _MOST_NAMED)}."
            )
        if (
            doubt := self._by_noise()
            or self._rival()
            or self._by_luck()
            or self._slipped(_SLIPPED_RUNS)
        ):
            return Status.AMBIGUOUS, doubt
        if self._growth.budget.spent():
            return late
        kept, closures = (np.count_nonzero(x & ~network.trusted) for x in (found.fitting, True))
        return Status.OK, (
            f"The map fits {kept} of the {closures} closures."
            if closures
            else "Every edge is trusted."
        )

    def _by_noise(self) -> str:
        for strict, lenient in self._search.by_noise:
            if strict.differs_from(lenient, CLEARLY):
                named = self._named(lenient.active & ~strict.active)
                return (
                    "Some closures fit the stated noise but not the far smaller noise of the "
                    f"others, and give a clearly different map: {named}. Check those, or lower "
                    "noise_scale."
                )
        return ""

    def _rival(self) -> str:
        """One that only lacks some closures is left to `_by_luck`: one right closure may do."""
        found, threshold = self._map, self._network.threshold
        for other in sorted(self._search.others, key=lambda other: other.cost):
            ours, theirs = found.active & ~other.active, other.active & ~found.active
            near = other.cost <= found.cost + threshold * (_NEAR + _FOR_EACH_DROPPED * ours.sum())
            if near and theirs.any() and found.differs_from(other, CLEARLY):
                costs = (each.cost / self._graph.cost_unit for each in (other, found))
                instead = f", and rejects {self._named(ours)}" * bool(ours.any())
                return (
                    "A clearly different map costs {:.6g}, against {:.6g}. ".format(*costs)
                    + f"It accepts {self._named(theirs)}{instead}; check those, or add edges."
                )
        return ""

    def _by_luck(self) -> str:
        if not (lucky := self._search.lucky).any():
            return ""
        found = self._map
        without = self._growth.changed(found, found.active & ~lucky)
        tail, head = (without.parts[ends] for ends in self._network.edges[:2])
        if (across := (tail != head) & ~found.active).any():
            return (
                f"Only {self._named(lucky & (tail != head))} joins some parts of the map, and "
                f"{self._named(across)} would join them otherwise; check those, or add edges."
            )
        if found.differs_from(without, CLEARLY):
            return (
                f"The map is clearly different without {self._named(lucky)}. The other edges hold "
                "it so loosely there that a wrong closure could fit as well; check those, or add "
                "edges."
            )
        return ""

    @cached_property
    def _slip(self) -> Slip | None:
        return likeliest_slip(self._map, self._closures)

    def _slipped(self, runs: int) -> str:
        if not ((slip := self._slip) and slip.closures.sum() >= _SLIPPED and slip.runs >= runs):
            return ""
        ids = self._graph.ids[np.concatenate([x[slip.suspects] for x in self._network.edges[:2]])]
        return (
            f"Rejected closures agree on a clearly different map: {self._named(slip.closures)}. "
            f"If the odometry slipped between {ids.min()} and {ids.max()}, do not trust it there."
        )

    def _unconfirmed(self) -> Iterator[str]:
        found, leader = self._map, self._growth.clusters.leader
        core, named = self._search.core, np.zeros_like(found.active)
        runs = lone_runs(self._network, self._growth.start.parts, found.active)
        for run in itertools.islice(runs, _MOST_DROPPED) if self._growth.has_bridged else ():
            rest = (ends[found.active & ~run] for ends in self._network.edges[:2])
            if parts_of(self._network.count, *rest).any():
                named |= run
                yield self._sole_link(run & found.active)
        if not (core.parts.any() or found.differs_from(core, NOTICEABLY)):
            return
        for row in self._search.weak[~named[self._search.weak]][:_MOST_DROPPED]:
            cluster = found.closures & (leader == leader[row])
            without = self._growth.changed(found, found.active & ~cluster)
            if len(np.unique(without.parts)) > 1:
                yield self._sole_link(cluster)
            elif found.differs_from(without, NOTICEABLY):
                distance, degrees = found.distance(without)
                moves = f"moves poses by up to {distance:.3g} and " * self._network.translates
                yield (
                    f"No other closure confirms {self._named(cluster)}, which {moves}turns "
                    f"{'them' if moves else 'poses'} by up to {degrees:.2g} degrees."
                )

    def _sole_link(self, closures: Mask) -> str:
        return f"Nothing but {self._named(closures)} joins two parts of the map."

    def _noise_warning(self) -> str:
        if self._growth.budget.spent():
            return ""
        found = next((strict for strict, _ in self._search.by_noise), self._search.rough)
        return self._overstated(found) or self._understated(found)

    def _overstated(self, found: Map) -> str:
        from scipy.special import chdtri

        axes, redundant = len(self._network.axes), found.active.sum() - len(found.parts) + 1
        if redundant < _LEAST_TO_TELL:
            return ""
        share = found.squared[found.active].sum() / (axes * redundant)
        if np.count_nonzero(found.closures) >= _LEAST_TO_TELL:
            share = min(share, self._growth.typical_cost(found)[0] / chdtri(axes, 0.5))
        if not 1e-18 < share < _FAR_BELOW:
            return ""
        scale = _ROOM * math.sqrt(share) * self._noise_scale
        return (
            f"The residuals are {1 / math.sqrt(share):.0f} times smaller than the stated noise, "
            f"so wrong closures fit too easily; try noise_scale {scale:.2g}."
        )

    def _understated(self, found: Map) -> str:
        costs = found.marginals.cost[~found.fitting] / self._network.threshold
        near, kept = np.count_nonzero(costs < _NEAR_MISS), int(found.closures.sum())
        advice = "If the edges are noisier than they state, raise noise_scale."
        if near >= max(_LEAST_TO_TELL, kept / 2):
            return f"{near} rejected closures only just miss. {advice}"
        hardly_any = len(costs) >= _LEAST_TO_TELL * max(kept, 1)
        return f"Next to none of the closures fits. {advice}" if hardly_any else ""

    def _oddities(self) -> Iterator[str]:
        graph = self._graph
        if loops := np.count_nonzero(graph.rows >= len(self._network.trusted)):
            yield f"Edges from a pose to itself say nothing of the map; this graph has {loops}."
        if repeats := len(graph) - len(self._network.trusted) - len(graph.loops.trusted):
            yield f"Edges that repeat another exactly count once; this graph has {repeats}."

    def _named(self, chosen: Mask) -> str:
        tail, head = (self._graph.ids[ends[chosen]] for ends in self._network.edges[:2])
        named = ", ".join(
            f"({i}, {j})" for i, j in zip(tail[:_MOST_NAMED], head[:_MOST_NAMED], strict=True)
        )
        more = f" and {len(tail) - _MOST_NAMED} more" * (len(tail) > _MOST_NAMED)
        return f"the edge{'s' * (len(tail) > 1)} {named}{more}"


def shortfall(certificate: Certificate, fit_certified: bool, accepted: Mask, wrong: Mask) -> str:
    """Why the whole cost is not certified, if more time would not help."""
    if certificate.stop_reason is not StopReason.STALLED:
        return ""
    if unproved := np.count_nonzero(~accepted & ~wrong):
        cause = (
            f"the trusted edges are too soft or too few to rule out {unproved} of the rejected ones"
        )
    elif not fit_certified:
        cause = "the fit could not be proved, as when edges are very noisy or very densely linked"
    else:
        cause = "a map without some of the accepted closures could not be ruled out"
    return f"The cost is not certified: {cause}."

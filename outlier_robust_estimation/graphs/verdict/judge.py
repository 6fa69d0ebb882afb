"""The status of a map, with its reason, its warnings and the poses that are in doubt."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.pose import Mask
from ...core.result import Certificate, Status, StopReason
from ..algebra.network import Network
from ..estimate.anchoring import rejected_runs
from ..estimate.maps import NOTICEABLY
from ..estimate.search import Search
from ..graph import Graph
from ..proofs.chains import Closures
from .bearings import Freedom, freedom_of
from .doubts import Doubts
from .moved import outside_largest
from .names import Names, listed
from .noise import Noise

# In thresholds. The standard graphs' worst edges cost under half of this.
_CONTRADICTED = 10.0
_MOST_DROPPED = 4
_LATE = "The solve ended before other maps were ruled out; raise time_limit."


class Verdict(NamedTuple):
    status: Status
    reason: str
    in_doubt: Mask
    """For each pose of the network."""
    warnings: tuple[str, ...] = ()


class Judge:
    def __init__(
        self, graph: Graph, search: Search, closures: Closures, noise_scale: float
    ) -> None:
        self._graph, self._search, self._closures = graph, search, closures
        self._map, self._growth, self._network = search.best, search.growth, search.best.network
        self._names = Names(graph.ids, self._network)
        self._doubts = Doubts(search, closures, self._names, graph.cost_unit)
        self._noise = Noise(search, noise_scale)
        self._everywhere = np.ones(self._network.count, dtype=bool)

    def verdict(self, hurried: bool) -> Verdict:
        late = Verdict(Status.AMBIGUOUS, _LATE, self._everywhere)
        checks = self._contradiction, self._in_parts, self._doubted, self._swinging
        verdict = late if hurried else next(filter(None, (check() for check in checks)), None)
        if not verdict:
            verdict = late if self._growth.budget.spent() else self._ok()
        is_ok = verdict.status is Status.OK
        warnings = [*self._graph.notes, *self._oddities(), self._noise_warning(is_ok)]
        if is_ok:
            warnings += [*self._of_fixes(), *self._unconfirmed(), self._doubts.slip_in_words()]
        return verdict._replace(warnings=tuple(filter(None, warnings)))

    def _contradiction(self) -> Verdict | None:
        network = self._network
        # A long cycle shares its error out, so that no edge of it need look strained.
        strain = np.where(network.trusted, np.maximum(self._map.squared, self._closures.least), 0.0)
        if (worst := strain.max()) <= _CONTRADICTED * network.threshold:
            return None
        reason = (
            f"The trusted edges contradict each other: {self._names.of(~(strain < worst))} costs "
            f"{worst / network.threshold:.0f} times what a wrong one would; trust fewer edges, "
            "or raise noise_scale."
        )
        return Verdict(Status.NO_CONSENSUS, reason, self._everywhere)

    def _in_parts(self) -> Verdict | None:
        parts, is_anchored = self._map.parts, self._network.is_anchored
        roots = np.unique(parts)
        if len(roots) > 1 and is_anchored:
            lowest = listed([str(name) for name in self._names.ids[roots[1:]]])
            reason = (
                "No edge or position joins some parts of the graph to the world. Each is in the "
                f"frame of its own lowest id: {lowest}."
            )
            return Verdict(Status.DEGENERATE, reason, parts != 0)
        if len(roots) > 1:
            lowest = listed([str(name) for name in self._names.ids[roots]])
            reason = (
                f"The graph falls into {len(roots)} parts that no edge joins. Each is in the frame "
                f"of its own lowest id: {lowest}."
            )
            return Verdict(Status.DEGENERATE, reason, outside_largest(parts))
        return None

    @cached_property
    def _freedom(self) -> Freedom:
        return freedom_of(self._map)

    def _swinging(self) -> Verdict | None:
        if not (self._network.is_anchored and (swinging := self._freedom.swinging).any()):
            return None
        reason = (
            "The accepted positions lie too close together, or too nearly on a line, to hold the "
            f"{self._freedom.way} of the part that starts at id {self._names.ids[swinging][0]}. "
            "Add some, or leave them out."
        )
        return Verdict(Status.DEGENERATE, reason, swinging)

    def _doubted(self) -> Verdict | None:
        if not (doubts := self._doubts.all()):
            return None
        poses = np.logical_or.reduce([doubt.poses for doubt in doubts])
        return Verdict(Status.AMBIGUOUS, doubts[0].reason, poses)

    def _ok(self) -> Verdict:
        network = self._network
        kinds = {"closures": ~network.trusted & ~network.fixes, "positions": network.fixes}
        fitted = " and ".join(
            f"{np.count_nonzero(self._map.fitting & chosen)} of the {chosen.sum()} {name}"
            for name, chosen in kinds.items()
            if chosen.any()
        )
        reason = f"The map fits {fitted}." if fitted else "Every edge is trusted."
        return Verdict(Status.OK, reason, ~self._everywhere)

    def _unconfirmed(self) -> Iterator[str]:
        found, leader = self._map, self._growth.clusters.leader
        core, named = self._search.core, np.zeros_like(found.active)
        for link in self._doubts.sole_links[:_MOST_DROPPED]:
            named |= link.closures
            yield self._sole_link(link.closures)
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
                    f"No other closure confirms {self._names.of(cluster)}, which {moves}turns "
                    f"{'them' if moves else 'poses'} by up to {degrees:.2g} degrees."
                )

    def _of_fixes(self) -> Iterator[str]:
        if self._network.is_anchored and self._freedom.tilt_degrees > NOTICEABLY.degrees:
            yield "The positions lie too nearly on a line, or too close, to hold the tilt well."
        ids = self._names.ids[self._network.edges.head[self._network.fixes]]
        for first, end in rejected_runs(self._map)[:1]:
            yield (
                f"All {end - first} positions from id {ids[first]} to {ids[end - 1]} are rejected, "
                "so the edges alone place those poses."
            )

    def _sole_link(self, closures: Mask) -> str:
        return f"Nothing but {self._names.of(closures)} joins two parts of the map."

    def _noise_warning(self, is_ok: bool) -> str:
        if self._growth.budget.spent():
            return ""
        convention = self._noise.of_quaternions() if self._graph.may_be_quaternion else ""
        return convention or self._noise.overstated(is_ok) or self._noise.understated()

    def _oddities(self) -> Iterator[str]:
        graph, edges = self._graph, len(self._graph.network.trusted)
        if loops := np.count_nonzero(graph.rows >= edges):
            yield f"Edges from a pose to itself say nothing of the map; this graph has {loops}."
        if repeats := len(graph) - edges - len(graph.loops.trusted):
            yield f"Edges that repeat another exactly count once; this graph has {repeats}."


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


def of_positions(network: Network, fit_certified: bool) -> str:
    """What the proofs make of measured positions."""
    covered = "The bound holds with the positions, though none of them can be proved wrong"
    if not fit_certified and (network.edges.height != 1).any():
        return f"{covered}. The fit has no proof, since their heights have weights of their own."
    return f"{covered}{', and so does the proof of the fit' if fit_certified else ''}."

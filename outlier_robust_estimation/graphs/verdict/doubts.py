"""Each reason to call a map ambiguous, with the poses that it is about."""

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.pose import Mask
from ..algebra.network import parts_of
from ..estimate.bridges import lone_runs
from ..estimate.clusters import NEAR
from ..estimate.maps import CLEARLY
from ..estimate.search import FOR_EACH_DROPPED, NEAR_RIVAL, Search
from ..proofs.chains import Closures
from .groups import contested_groups
from .loops import open_loops
from .moved import contested, moved_between, outside_largest
from .names import Names, listed
from .slips import Slip, likeliest_slip

# So many rejected closures that agree are a sign of a slip, and in so many runs a cause for doubt.
_SLIPPED, _SLIPPED_RUNS = 10, 3
# In thresholds: a closure that misses by this much is no mere tail of the noise.
_FAR_OFF = 9.0
_LONG_RUN = 5
# For speed: the rivals whose poses are compared.
_MOST_RIVALS = 20


class Doubt(NamedTuple):
    reason: str
    poses: Mask


class SoleLink(NamedTuple):
    closures: Mask
    poses: Mask


class Doubts:
    def __init__(self, search: Search, closures: Closures, names: Names, cost_unit: float) -> None:
        self._search, self._closures, self._names = search, closures, names
        self._map, self._network, self._cost_unit = search.best, search.best.network, cost_unit

        self._is_short = search.growth.clusters.is_short

    def all(self) -> list[Doubt]:
        """The one that a user should hear of comes first."""
        kinds = (
            self._of_positions,
            self._by_noise,
            self._rivals,
            self._by_luck,
            self._sole_runs,
            self._slipped,
            self._open_loops,
            self._contested,
        )
        return [doubt for kind in kinds for doubt in kind()]

    def slip_in_words(self) -> str:
        if not (slip := self._slip):
            return ""
        ids = self._names.ids[np.concatenate([x[slip.suspects] for x in self._network.edges[:2]])]
        return (
            f"Rejected closures agree on a clearly different map: {self._names.of(slip.closures)}. "
            f"If the odometry slipped between {ids.min()} and {ids.max()}, do not trust it there."
        )

    def _of_positions(self) -> Iterator[Doubt]:
        fixes = self._network.fixes
        if (kept := np.count_nonzero(fixes & self._map.active)) < fixes.sum() / 2:
            yield Doubt(
                f"The map fits only {kept} of the {fixes.sum()} positions. They or the trusted "
                "edges may be noisier than they state; check their information and their unit.",
                np.ones(self._network.count, dtype=bool),
            )

    def _by_noise(self) -> Iterator[Doubt]:
        for strict, lenient in self._search.by_noise:
            if strict.differs_from(lenient, CLEARLY):
                named = self._names.of(lenient.active & ~strict.active)
                yield Doubt(
                    "Some closures fit the stated noise but not the far smaller noise of the "
                    f"others, and give a clearly different map: {named}. Check those.",
                    moved_between(lenient, strict),
                )

    def _rivals(self) -> Iterator[Doubt]:
        """One that only lacks some closures is left to `_by_luck`: one right closure may do."""
        found, threshold, count = self._map, self._network.threshold, 0
        for other in sorted(self._search.others, key=lambda other: other.cost):
            ours, theirs = found.active & ~other.active, other.active & ~found.active
            # Any one position fits for nothing, so dropping the others must be paid in full.
            dropped = np.count_nonzero(ours & ~self._network.fixes)
            near = other.cost <= found.cost + threshold * (NEAR_RIVAL + FOR_EACH_DROPPED * dropped)
            if not (near and theirs.any() and count < _MOST_RIVALS):
                continue
            if found.differs_from(other, CLEARLY):
                count += 1
                cost, own = other.cost / self._cost_unit, found.cost / self._cost_unit
                instead = f", and rejects {self._names.of(ours)}" if ours.any() else ""
                yield Doubt(
                    f"A clearly different map costs {cost:.6g}, against {own:.6g}. It accepts "
                    f"{self._names.of(theirs)}{instead}; check those, or add edges.",
                    moved_between(found, other),
                )

    def _by_luck(self) -> Iterator[Doubt]:
        if not (lucky := self._search.lucky).any():
            return
        found, named = self._map, self._names.of
        without = self._search.growth.changed(found, found.active & ~lucky)
        tail, head = (without.parts[ends] for ends in self._network.edges[:2])
        if (across := (tail != head) & ~found.active).any():
            yield Doubt(
                f"Only {named(lucky & (tail != head))} joins some parts of the map, and "
                f"{named(across)} would join them otherwise; check those, or add edges.",
                outside_largest(without.parts),
            )
        if found.differs_from(without, CLEARLY):
            yield Doubt(
                f"The map is clearly different without {named(lucky)}. The other edges hold it so "
                "loosely there that a wrong closure could fit as well; check those, or add edges.",
                moved_between(found, without),
            )

    @cached_property
    def sole_links(self) -> list[SoleLink]:
        """Each run of closures that alone joins two parts, with the smaller of those."""
        found, growth, links = self._map, self._search.growth, []
        runs = (
            lone_runs(self._network, growth.start.parts, found.active) if growth.has_bridged else ()
        )
        for run in itertools.islice(runs, _MOST_RIVALS):
            rest = (ends[found.active & ~run] for ends in self._network.edges[:2])
            if (parts := parts_of(self._network.count, *rest)).any():
                links.append(SoleLink(run & found.active, outside_largest(parts)))
        return links

    def _sole_runs(self) -> Iterator[Doubt]:
        """Such a run fits whether it is right or not, so there must be no cause to fear it."""
        found, network = self._map, self._network
        is_wrong = ~found.active & ~network.fixes & (found.squared > _FAR_OFF * network.threshold)
        for link in self.sole_links:
            # Closures between poses that follow each other stand in for odometry.
            if self._is_short[link.closures].any() or link.poses.sum() <= NEAR:
                continue
            if is_wrong.any() or link.closures.sum() < _LONG_RUN:
                yield Doubt(
                    f"Nothing but {self._names.of(link.closures)} joins two parts of the map, and "
                    "would fit as well if it were wrong; check those, or add edges.",
                    link.poses,
                )

    @cached_property
    def _slip(self) -> Slip | None:
        slip = likeliest_slip(self._map, self._closures)
        return slip if slip and slip.closures.sum() >= _SLIPPED else None

    def _slipped(self) -> Iterator[Doubt]:
        if (slip := self._slip) and slip.runs >= _SLIPPED_RUNS:
            yield Doubt(self.slip_in_words(), self._after(self._closures.low[slip.suspects].min()))

    def _open_loops(self) -> Iterator[Doubt]:
        if (agreeing := open_loops(self._map, self._closures, self._search.growth.clusters)).any():
            yield Doubt(
                "The map rejects nearly every long closure, though they agree with each other: "
                f"{self._names.of(agreeing)}. If the odometry drifts by more than it states, "
                "raise noise_scale.",
                self._after(self._closures.low[agreeing].min()),
            )

    def _contested(self) -> Iterator[Doubt]:
        if (poses := contested(self._map) | contested_groups(self._map)).any():
            ids = listed([str(name) for name in self._names.ids[poses]])
            yield Doubt(
                f"Nearly as many closures put these poses clearly elsewhere: {ids}. Check their "
                "edges, or add some.",
                poses,
            )

    def _after(self, place: int) -> Mask:
        """The poses that come later along the paths."""
        return self._closures.places > place

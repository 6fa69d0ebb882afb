"""The poses that the clouds are asked about: those of the matches, and those that matches miss."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..assess.margin import margin_of
from ..core.budget import now
from ..core.pose import Pose, rotation_error_degrees
from ..estimate.point_pairs import strongest_among
from ..estimate.refine import scored
from ..estimate.selection import EXPLAINED_WITHIN, Proposal, Scored
from ..problems import Registration
from ..problems.upright import Up
from .agreement import Agreement, refined
from .following import settled
from .headings import voted_poses
from .matching import LEAST_MATCHES
from .passage import Landmarks, Passage, is_weakly_held, stands_still
from .scan import Scan
from .symmetry import turned_twins
from .twins import twins_elsewhere

# For speed: each takes some ten milliseconds to refine, and later ones have ever fewer matches.
_MOST_CANDIDATES = 5
# In a map, a scan's true matches may be few, lie far down that list, and give only a rough pose.
_MOST_DUG = 16
# Against the noise of the sample.
_TELLING_COVERAGE = 0.03
# For speed, as a share of the matches: the weakest right pose of the real pairs has about this.
_WEAKEST_SOUGHT = 0.012
# For speed: with this lead, 2.5 times the default min_margin, only the strongest rival of the
# matches is refined. Slides and twins are tried whatever the lead.
_PLAIN_LEAD = 4.0
# Against one pose counted twice: nine in ten right poses of the real pairs are refined by less.
_DIFFERENT_DEGREES, _DIFFERENT_VOXELS = 5.0, 4.0
# For speed: rings, their half turn, and the pose that the landmarks show.
_MOST_SLIDES = 3
# For speed: a flipped room, the room the right way up, and its twin.
_MOST_TWINNED = 3
# For speed: a pose that fails is tried turned only if it has this overlap.
_WALLS_MET = 0.5
# In degrees: an IMU's error, and that of a right pose which little overlap holds.
_MOST_TILT = 6.0


class Contender(NamedTuple):
    agreement: Agreement
    lead: float
    """Its margin in the matches alone."""
    doubt: Landmarks | None = None
    """If they fail to fix this pose along a passage."""

    @property
    def score(self) -> float:
        """Surfaces that fit count only where free space could have shown them wrong."""
        found = self.agreement
        return (self.lead + (0.0 if found.conflicts is None else found.support)) * found.trust


class Contest:
    """Poses join it as the leader of the moment is questioned."""

    def __init__(
        self,
        source: Scan,
        target: Scan,
        problem: Registration,
        proposal: Proposal,
        known: Sequence[Agreement] = (),
    ) -> None:
        """The `known` poses take part beside those of the matches."""
        self._scans, self._problem, self._proposal = (source, target), problem, proposal
        plain = margin_of(problem, proposal.decoys[:1], proposal).value > _PLAIN_LEAD
        plain &= not stands_still(source, target, proposal.decoys[0].pose)
        candidates = _candidates(problem, proposal, 2 if plain else _MOST_CANDIDATES)
        self._entries = [_Entry(refined(source, target, each.pose), each) for each in candidates]
        self._entries += [_Entry(each) for each in known if self._is_new(each)]
        self._may_dig = target.is_map_for(source)
        self._may_vote = bool(problem.up)
        self._slides = 0
        self._weighed: list[bool] = []
        self.matching_time = 0.0
        """The seconds spent on matching the clouds again."""
        self._weigh()

    def best_first(self, passes: Callable[[Contender], bool]) -> list[Contender]:
        """The first has been tried along its passage, and if it `passes`, against its twins."""
        while True:
            while entry := self._next_suspect():
                self._slide(entry)
            self._compare_landmarks()
            order = self._order()
            if self._may_dig and not passes(order[0].contender):
                self._dig()
                continue
            if self._may_vote and not passes(order[0].contender):
                self._vote()
                continue
            searched = sum(entry.twinned for entry in self._entries)
            # Each new leader beat the last, so by this limit its rivals are known.
            hopeful = passes(order[0].contender) or (not searched and self._may_be_turned(order[0]))
            if order[0].twinned or searched == _MOST_TWINNED or not hopeful:
                return [entry.contender for entry in order]
            self._add_twins(order[0])

    def _dig(self) -> None:
        """More candidates, each settled from afar. The better of that and its first pose stays."""
        self._may_dig, earlier = False, self._entries.copy()
        for each in _candidates(self._problem, self._proposal, _MOST_DUG):
            if not (start := settled(*self._scans, each.pose)):
                continue
            found = refined(*self._scans, start)
            same = (
                x for x in earlier if x.matches and np.array_equal(x.matches.inliers, each.inliers)
            )
            if not (entry := next(same, None)):
                self._entries.append(_Entry(found, each))
            elif found.coverage > entry.agreement.coverage + _TELLING_COVERAGE:
                self._entries[self._entries.index(entry)] = _Entry(found, each)
        self._weighed = []
        self._weigh()

    def _vote(self) -> None:
        assert self._problem.up
        self._may_vote, started = False, now()
        poses = voted_poses(*self._scans, self._problem.up)
        self.matching_time += now() - started
        for start in filter(None, (settled(*self._scans, pose) for pose in poses)):
            if self._is_new(found := refined(*self._scans, start)):
                self._entries.append(_Entry(found))

    def _is_new(self, found: Agreement) -> bool:
        return all(
            differ(found.pose, entry.agreement.pose, *self._scans)
            or found.coverage > entry.agreement.coverage + _TELLING_COVERAGE
            for entry in self._entries
        )

    def _may_be_turned(self, entry: "_Entry") -> bool:
        """The right room of a map, but turned, fits its walls and fails on what stands in it."""
        source, target = self._scans
        in_map = source.is_map_for(target) or target.is_map_for(source)
        return in_map and entry.agreement.overlap >= _WALLS_MET

    def _order(self) -> list["_Entry"]:
        left = [entry for entry in self._entries if not entry.outdone]
        upright = [entry for entry in left if not is_tilted(entry.agreement.pose, self._problem.up)]
        return sorted(upright or left, key=lambda entry: -entry.contender.score)

    def _weigh(self) -> None:
        """Matches that are owed to what moves with the sensor count against no one."""
        if (state := [each.outdone for each in self._entries]) == self._weighed:
            return
        self._weighed = state
        matched = [
            (each, each.matches) for each in self._entries if each.matches and not each.outdone
        ]
        among = self._proposal._replace(decoys=[matches for _, matches in matched])
        for entry, matches in matched:
            entry.lead = margin_of(self._problem, [matches], among).value

    @functools.cached_property
    def _passage(self) -> Passage:
        return Passage(*self._scans)

    def _next_suspect(self) -> "_Entry | None":
        order = self._order()
        # In a passage every pose fits the walls, so only landmarks tell the rivals from the best.
        in_passage = any(way.is_passage for entry in self._entries for way in entry.ways or ())
        for rank, entry in enumerate(order):
            found = entry.agreement
            if entry.ways is None and (
                stands_still(*self._scans, found.pose)
                or (in_passage and found.is_sound)
                or (rank == 0 and (self._slides or is_weakly_held(*self._scans, found)))
            ):
                return entry
        return None

    def _slide(self, entry: "_Entry") -> None:
        doubted = not entry.agreement.is_sound or any(each.outdone for each in self._entries)
        entry.ways = self._passage.landmarks(entry.agreement.pose, doubted)
        doubt = entry.doubt
        if doubt and doubt.fit_elsewhere and self._slides < _MOST_SLIDES:
            self._slides += 1
            there = refined(*self._scans, doubt.elsewhere)
            self._entries.append(_Entry(there, scored(self._problem, there.pose)))
            entry.outdone = doubt.fit_only_elsewhere
        judged = [each for each in self._order() if each.ways]
        for best, other in itertools.permutations(judged, 2):
            other.outdone |= not best.outdone and best.rules_out(other)
        self._weigh()

    def _compare_landmarks(self) -> None:
        """No slide finds a half turn. Free space cannot choose either: the vehicle conflicts."""
        places = [
            (way, *place)
            for entry in self._entries
            for way in entry.ways or ()
            for place in ((entry.agreement.pose, way.met), (way.elsewhere, way.met_elsewhere))
        ]
        for entry, (way, pose, met) in itertools.product(self._entries, places):
            if entry.ways and differ(entry.agreement.pose, pose, *self._scans):
                entry.ways = [ours.against(way, pose, met) for ours in entry.ways]

    def _add_twins(self, entry: "_Entry") -> None:
        entry.twinned, pose = True, entry.agreement.pose
        started = now()
        elsewhere = twins_elsewhere(*self._scans, pose)
        self.matching_time += now() - started
        for twin in turned_twins(*self._scans, pose) + elsewhere:
            rivals = differ(twin, pose, *self._scans) and not is_tilted(twin, self._problem.up, 3.0)
            found = refined(*self._scans, twin) if rivals else None
            if found and differ(found.pose, pose, *self._scans):
                self._entries.append(_Entry(found))


@dataclass(eq=False)
class _Entry:
    agreement: Agreement
    matches: Scored | None = None
    lead: float = 0.0
    ways: list[Landmarks] | None = None
    """None until it has been slid along them."""
    outdone: bool = False
    twinned: bool = False

    @property
    def doubt(self) -> Landmarks | None:
        doubted = self.agreement.has_conflicts
        failing = (x for x in self.ways or () if x.fit_elsewhere or not x.fix_the_pose(doubted))
        return max(failing, key=lambda each: each.fit_only_elsewhere, default=None)

    @property
    def contender(self) -> Contender:
        return Contender(self.agreement, self.lead, self.doubt)

    def rules_out(self, other: "_Entry") -> bool:
        ours, theirs = ([x for x in each.ways or () if x.is_passage] for each in (self, other))
        return (
            self.agreement.is_sound
            and not self.doubt
            and any(map(Landmarks.rule_out, ours, theirs))
        )


def _candidates(problem: Registration, proposal: Proposal, most: int) -> list[Scored]:
    """Each is the best pose of the matches that those before it leave."""
    known, left = list(proposal.decoys), problem.finite.copy()
    candidates: list[Scored] = []
    while known or (len(candidates) < most and np.count_nonzero(left) >= LEAST_MATCHES):
        if not known:
            entry = strongest_among(problem, left, _WEAKEST_SOUGHT * len(problem))
        elif 2 * np.count_nonzero((entry := known.pop(0)).inliers & left) < entry.inliers.sum():
            continue
        candidates.append(entry)
        left &= entry.squared > EXPLAINED_WITHIN**2
    return candidates


def is_tilted(pose: Pose, up: Up | None, times: float = 1.0) -> bool:
    """A rough pose is allowed some `times` the tilt of a refined one."""
    return up is not None and up.tilt(pose.rotation) > times * _MOST_TILT


def voxels_apart(first: Pose, second: Pose, source: Scan, target: Scan) -> float:
    """Measured at the middle of the smaller scan."""
    here, there = (
        pose.rotation @ source.origin + pose.translation
        if len(source.points) <= len(target.points)
        else (target.origin - pose.translation) @ pose.rotation
        for pose in (first, second)
    )
    return math.dist(here, there) / source.voxel_size


def differ(first: Pose, second: Pose, source: Scan, target: Scan) -> bool:
    return (
        rotation_error_degrees(first.rotation, second.rotation) > _DIFFERENT_DEGREES
        or voxels_apart(first, second, source, target) > _DIFFERENT_VOXELS
    )

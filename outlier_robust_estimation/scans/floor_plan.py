"""The places of a map whose walls and pillars fit a scan, whatever stands between them.

Descriptors match one car to another. So here the scan's structure and the map's upright surfaces
are both drawn from above, where the planar search misses no place. Each is then checked in space.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..clouds.alignment import Overlay, to_motion, to_pose
from ..clouds.coverage import COVERED, coverage
from ..clouds.fit import Fit
from ..core.budget import Budget
from ..core.pose import FloatArray, Pose
from ..core.result import Status
from ..kernels.rehearsal import rehearse
from ..planar import Plan
from ..planar.field import FULL
from ..planar.placing import in_field
from ..planar.rehearsals import REHEARSAL as PLANAR
from ..planar.shortlist import Reach, shortlist
from ..problems.upright import Up
from .contenders import differ
from .scan import Scan
from .structure import LEVEL, UPRIGHT, Structure, farthest_points, structure_of
from .symmetry import turned_twins

# For memory, in squared voxels: a plan takes 60 bytes for each.
_LARGEST = 2e6
# A list goes so far below the best gain, and no lower than 1 less the second.
_REACH = Reach(margin=0.1, most=0.3, places=40)
# A place is unique only if every pose that costs no more than this beyond it has been checked.
_LISTED = 0.04
# Against the other end of a nearly symmetric deck: the lead in the share of the structure.
_LEAD = 0.12
# Against a lead that furniture or a hole in the map gives: walls must be met in so many bearings.
_ALL_AROUND = 0.82
# In voxels: floors are sought so far about a place. Each has this share of the fullest one.
_FLOOR_RADIUS, _LEAST_FLOOR = 30.0, 0.1
# For speed: a place settles by so many points, and is dropped if less than this share is met.
_SAMPLE, _PROMISING = 300, 0.3
# A guess gives way to a place that covers the scan and is better by the first, or is better by the
# second. On a deck whose ends are alike, other cars favour the wrong end by less than that.
_NOISE, _MUCH_BETTER = 0.05, 0.2
_OUTDONE = (
    "Near the guess only the walls fit. What stands between them may fit another place, or the "
    "scan's mirror image."
)
_Z, _MIRROR = np.array([0.0, 0.0, 1.0]), np.diag([1.0, -1.0, 1.0])


class Candidate(NamedTuple):
    pose: Pose
    structure: Structure
    share: float
    """Of the whole scan."""


class _Found(NamedTuple):
    """Costs are those from above, as shares of the full cost."""

    candidates: list[Candidate]
    """The best first."""
    cost: float
    bound: float
    """No place that was left out costs less."""


class Placement(NamedTuple):
    poses: list[Pose]
    """Where the structure is as mapped, the best first."""
    is_unique: bool = False
    """Whether the first clearly leads every other place, and the scan's mirror image."""


class FloorPlan:
    def __init__(self, target: Scan) -> None:
        self._target = target

    def placed(self, scan: Scan, up: FloatArray, budget: Budget) -> Placement:
        """`up` is in the scan's frame."""
        if not (scan.sight and self._target.is_map_for(scan) and self._plan):
            return Placement([])
        source, target = Up(up, _Z).levels()
        level = target.T @ source
        found, cost, bound = self._candidates(scan, level, _REACH, budget)
        poses = [each.pose for each in found if each.structure.is_as_mapped]
        if len(poses) != 1 or not found[0].structure.is_as_mapped or bound < cost + _LISTED:
            return Placement(poses)
        best = found[0]
        if best.structure.around < _ALL_AROUND:
            return Placement(poses)
        # From above, furniture can make the other end of a bare room miss the list.
        turned = (self._checked(scan, pose) for pose in turned_twins(scan, self._target, best.pose))
        rivals = _distinct([*found, *filter(None, turned)], scan, self._target)[1:]
        if any(best.structure.share - each.structure.share < _LEAD for each in rivals):
            return Placement(poses)
        # In a mirrored scan of a deck with a line of symmetry, the cars would pass for changed.
        reach = _REACH._replace(most=cost + _LISTED)
        mirrors = self._candidates(scan, _MIRROR @ level, reach, budget).candidates
        is_mirrored = any(x.structure.is_as_mapped and x.share > best.share for x in mirrors)
        return Placement(poses, not (is_mirrored or budget.spent()))

    def vetted(self, scan: Scan, fit: Fit) -> Fit:
        """A guess that passes by its structure alone fails if the whole scan fits elsewhere."""
        if not (fit.has_changed and self._plan):
            return fit
        level, budget = fit.pose.rotation, Budget(math.inf)
        for turn in (level, _MIRROR @ level):
            shares = (
                each.share for each in self._candidates(scan, turn, _REACH, budget).candidates
            )
            best = max(shares, default=0.0)
            if best >= min(max(COVERED, fit.share + _NOISE), fit.share + _MUCH_BETTER):
                return replace(fit, status=Status.NO_CONSENSUS, reason=_OUTDONE, has_changed=False)
        return fit

    @cached_property
    def _plan(self) -> Plan | None:
        rehearse([PLANAR])
        target = self._target
        is_upright = target.normals.any(axis=1) & (np.abs(target.normals[:, 2]) < UPRIGHT)
        walls = target.points[is_upright, :2]
        if not len(walls) or np.prod(np.ptp(walls, axis=0)) > _LARGEST:
            return None
        plan = Plan(target.in_own_frame(is_upright)[:, :2], target.voxel_size, viewpoint=False)
        return None if plan.fault else plan

    def _candidates(self, scan: Scan, level: FloatArray, reach: Reach, budget: Budget) -> _Found:
        assert self._plan
        rows = farthest_points(scan, level)[0]
        rows = rows[np.abs(scan.normals[rows] @ level[2]) < LEVEL]
        levelled = scan.in_own_frame() @ level.T
        outline = Plan(levelled[rows, :2], scan.voxel_size, viewpoint=(0, 0, 0))
        if outline.fault:
            return _Found([], 1.0, 0.0)
        points, vicinity, in_map = in_field(outline, self._plan)
        listed = shortlist(self._plan.field, points, vicinity, reach, budget)
        ground, found = np.quantile(levelled[:, 2], 0.02), []
        for rotation, place, _ in map(in_map, listed.poses):
            for floor in self._floors(place):
                pose = Pose(rotation @ level, place + (floor - ground) * _Z)
                if not budget.spent() and (candidate := self._checked(scan, pose)):
                    found.append(candidate)
        full = FULL * len(points)
        return _Found(_distinct(found, scan, self._target), listed.cost / full, listed.bound / full)

    def _floors(self, place: FloatArray) -> list[float]:
        """The heights of the level surfaces about it, since a building may have several storeys."""
        target = self._target
        x, y, _ = (place - target.origin) / target.voxel_size
        level = self._level_points
        heights = level[np.hypot(level[:, 0] - x, level[:, 1] - y) < _FLOOR_RADIUS, 2]
        layers, counts = np.unique(np.round(heights / 2), return_counts=True)
        floors = 2 * layers[counts >= _LEAST_FLOOR * counts.max(initial=0)]
        return list(floors * target.voxel_size + target.origin[2])

    @cached_property
    def _level_points(self) -> FloatArray:
        return self._target.points[np.abs(self._target.normals[:, 2]) > LEVEL]

    def _checked(self, scan: Scan, guess: Pose) -> Candidate | None:
        start = to_motion(guess, scan, self._target)
        overlay = Overlay(scan, self._target, start, 4 * _SAMPLE, lenient=True)
        few = overlay.thinned(4)
        motion = few.settled(start, (3, 1))
        if coverage(few.contact(motion)) < _PROMISING:
            return None
        motion = overlay.refined(motion, 3, 0.35)
        share = coverage(overlay.contact(motion))
        return Candidate(to_pose(motion, scan, self._target), structure_of(overlay, motion), share)


def _distinct(found: list[Candidate], *scans: Scan) -> list[Candidate]:
    kept: list[Candidate] = []
    for each in sorted(found, key=lambda candidate: -candidate.structure.share):
        if all(differ(each.pose, other.pose, *scans) for other in kept):
            kept.append(each)
    return kept

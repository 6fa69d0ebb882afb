"""Whether anything fixes a pose along a tunnel, a corridor or a street. Lengths are in voxels.

A lidar draws the same rings on such walls wherever it is, and sees its own vehicle in the same
place. Both match themselves perfectly, and fake the normals that would hold a pose. So this asks
for neither matches nor normals. Only what juts in from the walls can show how far the sensor has
come, so those landmarks are slid along the passage, and counted where they meet the other scan.
"""

import math
from typing import NamedTuple

import numpy as np

from ..clouds.alignment import inverse, to_motion, to_pose
from ..clouds.grid import evenly
from ..core.pose import FloatArray, IndexArray, Mask, Pose
from ..problems.freedom import translation_along
from .agreement import Agreement
from .outline import marks_of
from .scan import Scan

# The thresholds here were set on the benchmark's tunnels, bodies and bends.
# Against the rings and the vehicle, which meet themselves when two sensors are this close.
_STILL = 1.5
# Against the rings in a map, which drew scans to poses that under this share of their points held.
WEAK_HOLD = 0.025
# Two scans of one surface have points this close. A landmark juts further, so no wall meets it.
_MET = 1.1
# Against stray points: bare tunnels had up to 7 landmarks, and one cabinet shows about 15 or more.
_LEAST_MET = 12
# Against a cabinet's side, which slides along itself: so many must tell a slide of so many voxels.
_LEAST_TELLING, _SHORT_SLIDE = 8, 2
# Against a passer-by taken for the world: a wrong place meets up to this share that the right one
# does not, by occlusion and chance.
_STRAY = 0.1
# Against a wrong place with some landmarks in common: a rival must meet the first share of them,
# and a pose the second. Right places mostly had over 0.8, and mirrored doorways up to 0.6.
_LEAST_SHARE, _FIXING_SHARE = 0.5, 0.7
# Against the noise of the sample: another place that meets this share of as many is as good.
_ALIKE = 0.85
# Against a half turn of the rings, which meets some landmarks by chance: up to about half of them.
_FAR_FEWER = 0.65
# For speed. After a longer step the motion is not found, and the landmarks still refute a halt.
_MOST_MARKS, _LONGEST_SLIDE = 100, 60


class Landmarks(NamedTuple):
    """What juts into the passage in one scan, and how many of those points the other scan has."""

    number: int
    """Of the way, among those of the scan."""
    way: str
    is_passage: bool
    """If not, so much juts that one scan may well see only a small part of it."""
    points: int
    met: float
    """At the pose."""
    telling: float
    """Of those, how many a short slide loses, whichever way it goes."""
    elsewhere: Pose
    """The best other place along the passage."""
    met_elsewhere: float
    met_here_alone: float

    def fix_the_pose(self, doubted: bool) -> bool:
        share = _FIXING_SHARE if self.is_passage else _LEAST_SHARE if doubted else 0.0
        return self.met >= max(_LEAST_MET, share * self.points) and self.telling >= _LEAST_TELLING

    @property
    def fit_elsewhere(self) -> bool:
        return self.met_elsewhere >= max(self._needed, _ALIKE * self.met)

    @property
    def fit_only_elsewhere(self) -> bool:
        """If some fit at each place, then something has moved, and it may be either."""
        better = self.met_elsewhere >= max(self._needed, self.met / _ALIKE)
        return better and self.met_here_alone < max(_LEAST_TELLING, _STRAY * self.points)

    def rule_out(self, other: "Landmarks") -> bool:
        """Whether nearly all are met at this pose, and far fewer at the other."""
        return self.met >= _ALIKE * self.points and other.met < _FAR_FEWER * self.met

    def against(self, other: "Landmarks", pose: Pose, met: float) -> "Landmarks":
        """With a place that `other` has found, if that is the best one elsewhere."""
        better = other.number == self.number and met > self.met_elsewhere
        return self._replace(elsewhere=pose, met_elsewhere=met) if better else self

    @property
    def _needed(self) -> float:
        return max(_LEAST_MET, _LEAST_SHARE * self.points)


def stands_still(source: Scan, target: Scan, pose: Pose) -> bool:
    """Whether the pose puts the two sensors in one place. One that is unknown is at its origin."""
    if any(not (scan.sight or scan.guessed) for scan in (source, target)):
        return False
    places = source.viewpoint, target.viewpoint
    ours, theirs = (np.zeros(3) if place is None else place for place in places)
    return math.dist(pose.rotation @ ours + pose.translation, theirs) < _STILL * source.voxel_size


def is_weakly_held(source: Scan, target: Scan, found: Agreement) -> bool:
    """Whether the rings of a sensor could be all that holds this pose."""
    return bool(source.sight or target.sight) and found.hold < WEAK_HOLD * found.touching


class Passage:
    """The landmarks of the scan that has a sensor, or else of the smaller one."""

    def __init__(self, source: Scan, target: Scan) -> None:
        self._scans = source, target
        seen, self._other = sorted(self._scans, key=lambda scan: (not scan.sight, len(scan.points)))
        self._swapped, self._marks = seen is not source, marks_of(seen)

    def landmarks(self, pose: Pose, doubted: bool) -> list[Landmarks]:
        """For each way. Outside a passage, only for a pose that is `doubted` or stands still."""
        doubted = doubted or stands_still(*self._scans, pose)
        return [self._slid(k, pose) for k, x in enumerate(self._marks) if doubted or x.is_passage]

    def _slid(self, number: int, pose: Pose) -> Landmarks:
        marks = self._marks[number]
        motion, way = to_motion(pose, *self._scans), marks.way
        placed = inverse(motion) if self._swapped else motion
        lengths = np.arange(-_LONGEST_SLIDE, _LONGEST_SLIDE + 1.0)
        slid = placed[:, :3] @ way.slides(lengths, marks.sensor)
        slid[:, :, 3] += placed[:, 3]
        near = _near(marks.points, slid, self._other)
        weight = len(marks.points) / max(near.shape[1], 1)
        here, best = near[_LONGEST_SLIDE], _other_peak(near.sum(axis=1))
        beside = near[[_LONGEST_SLIDE - _SHORT_SLIDE, _LONGEST_SLIDE + _SHORT_SLIDE]]
        return Landmarks(
            number=number,
            way=translation_along(way.ahead if self._swapped else motion[:, :3] @ way.ahead),
            is_passage=marks.is_passage,
            points=len(marks.points),
            met=weight * here.sum(),
            telling=weight * (here & ~beside).sum(axis=1).min(),
            elsewhere=to_pose(inverse(slid[best]) if self._swapped else slid[best], *self._scans),
            met_elsewhere=weight * near[best].sum(),
            met_here_alone=weight * (here & ~near[best]).sum(),
        )


def _near(marks: FloatArray, motions: FloatArray, other: Scan) -> Mask:
    """For each motion, which of a sample of the marks it lays on the other scan."""
    sample = marks[evenly(np.arange(len(marks)), _MOST_MARKS)]
    places = sample @ motions[:, :, :3].swapaxes(1, 2) + motions[:, None, :, 3]
    return other.distances(places.reshape(-1, 3)).reshape(places.shape[:2]) < _MET


def _other_peak(met: IndexArray) -> int:
    """The best slide that is no mere flank of the pose's own peak, which is in the middle."""
    middle = len(met) // 2
    if met.max() * _ALIKE > met[middle]:
        return int(met.argmax())
    apart = np.zeros(len(met), dtype=bool)
    for side in (slice(middle, None), slice(middle, None, -1)):
        apart[side] = np.minimum.accumulate(met[side]) < _ALIKE * met[side]
    # With no dip anywhere, the ends show whether the landmarks tell any place from another.
    apart[[0, -1]] = True
    return int(np.where(apart, met, -1).argmax())

"""Enclosing every pose that has a quorum of inliers. If the truth has one, it is among them."""

import math
from typing import NamedTuple

import numpy as np

from ....core.budget import Budget
from ....core.pose import FloatArray, Pose, rotation_error_degrees
from ....core.result import Enclosure
from .frame import Frame
from .horizon import Horizon
from .shells import Shells, on_threads
from .space import Space

# Each stage draws the horizon in by this much, in the angle or in the shift; by more while cheap.
_STEP, _BOLD_STEP, _CHEAP_PASSES = 0.8, 0.55, 20_000
# The angle matters more, and bounds the error far from the inliers too.
_SHIFT_PATIENCE = 3
# Work grows without end as a horizon nears a pose with a quorum, so it stays this far outside:
# with a translation, and without.
_CLEARANCE = {True: 1.1, False: 1.03}
# A stage that takes more passes over its list than this is the last of its kind.
_MOST_PASSES = 150_000
_LEAST_LIST = 50
# Each stage goes through the open cells, and cannot be interrupted while it does.
_MOST_CELLS = 60_000
# In noise bounds, at a typical source.
_FINEST = 0.01


class Consensus(NamedTuple):
    enclosure: Enclosure | None = None
    refuted: bool = False
    """Whether no pose has a quorum."""
    degrees_seen: float = 0.0
    """A pose with a quorum was met this far from every given one."""
    region: str = ""
    """The poses that all this speaks of, if not all."""


def enclose_in(
    space: Space, frame: Frame, quorum: int, poses: list[Pose], threads: int, budget: Budget
) -> Consensus:
    """How close each pose with `quorum` inliers lies to one of `poses`, at any deadline."""
    motions = [frame.to_motion(pose) for pose in poses]
    with on_threads(threads) as spread:
        shells = Shells(space, motions, frame.lever, spread)
        seen = _close_in(shells, frame, motions, quorum, budget)
    if shells.closed_bound >= quorum:  # A cell was too small to resolve, and its place is lost.
        return Consensus()
    if shells.finished:
        return Consensus(refuted=True)
    return Consensus(frame.enclosure(shells, poses), degrees_seen=math.degrees(seen))


def _close_in(
    shells: Shells, frame: Frame, motions: list[FloatArray], quorum: int, budget: Budget
) -> float:
    """Draw the horizon in, by whichever of angle and shift was cheaper. Returns the angle seen."""
    seen, cost = np.zeros(2), np.zeros(2)
    clearance = _CLEARANCE[frame.translates]
    finest = np.array([_FINEST / frame.lever, _FINEST])
    while not (shells.finished or budget.spent()):
        reach = np.array(shells.reach())
        cost[reach <= np.maximum(1.02 * clearance * seen, finest)] = np.inf
        # While a half turn is possible there is no contract, however small the shift.
        if (
            cost.min() == np.inf
            or not np.isfinite(reach).all()
            or len(shells.open_cells) > _MOST_CELLS
            or (cost[0] == np.inf and reach[0] > 0.999 * math.pi)
        ):
            break
        side, started = int((cost * (1, _SHIFT_PATIENCE)).argmin()), shells.work
        listed = len(shells.space.matches) + _LEAST_LIST
        cheap = cost[side] < _CHEAP_PASSES * listed
        limits = reach * np.where(np.arange(2) == side, _BOLD_STEP if cheap else _STEP, 1.0)
        shells.begin_stage(_horizon(shells, limits, seen, clearance), quorum - 1.0, budget)
        allowed = _MOST_PASSES * listed
        while not (shells.between_stages or budget.spent() or shells.work - started > allowed):
            inliers, motion, _ = shells.advance(quorum - 1.0, budget)
            if inliers >= quorum:
                seen = np.maximum(seen, _distance(motion, motions, frame.lever))
                shells.horizon = _horizon(shells, limits, seen, clearance)
        stuck = not shells.between_stages or shells.reach()[side] > 0.99 * reach[side]
        cost[side] = np.inf if stuck else shells.work - started + cost[side] / 2
    return float(seen[0])


def _horizon(shells: Shells, limits: FloatArray, seen: FloatArray, clearance: float) -> Horizon:
    angle, shift = np.maximum(limits, clearance * seen).tolist()
    return Horizon(shells.anchors, angle, shift, 0.0, 1.01 / clearance)


def _distance(motion: FloatArray, anchors: list[FloatArray], lever: float) -> FloatArray:
    """The angle and the shift from the nearest anchor."""
    apart = [
        (
            math.radians(rotation_error_degrees(motion[:, :3], anchor[:, :3])),
            math.dist(motion[:, 3], anchor[:, 3]),
        )
        for anchor in anchors
    ]
    return np.array(min(apart, key=lambda each: max(lever * each[0], each[1])))

"""Category pose. The search is over the inverse pose, and over the shapes' coefficients.

Seen from the object, the error Rᵀ(b − t) − Σ cₖ aₖ is linear in both. At the coefficients' centre
it is a point pair's, and they add a range to each s, and a rise to the sum of the lines.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ....core.goal import Goal
from ....core.pose import FloatArray, Pose, inverse
from ....core.result import Enclosure
from ....kernels.compiled import inlined, kernel, leaf, scratch
from ....kernels.vectors import Real, dot
from ....problems import CategoryPose
from ....problems.basis import Basis
from ..cells.block import ALONG, HIGH, LOW, MIDDLE, SLOPE, Plane, positive
from ..cells.branching import Order, Progress, branch_with, fit_nothing
from ..cells.cell import SUM_ROUNDING, WHOLE, Cell, Reach
from ..cells.frame import Frame
from ..cells.lists import (
    ARM,
    OFFSET,
    PADDING_RESIDUAL,
    ROWS,
    SCALE,
    MatchList,
    Singles,
    Stack,
    triple,
)
from ..cells.sway import PARTING, Sway, most_swaying, note_sway, vote_of, wants_votes
from ..cells.sweep import Sums
from ..cells.tree import Cells
from ..cells.verdict import Verdict
from ..pairs.view import view_pairs
from .bounding import judged, swept
from .chart import Chart, Sketch, right_handed, shrunk, tame
from .simplex import LAST_HALVED, fill_box, fill_centre, most_rise

SIZE, SHAPES = ROWS, ROWS + 1
"""From SHAPES on, each shape's error at the estimate takes three rows. SIZE is no less than their
lengths, and zero only in padding. OFFSET is their blend, and is written anew for each cell."""
_LOWS, _CENTRES, _HIGHS, _SLOPES, _LISTS = range(5)
"""The rows of `Stack.part`."""
_CENTRAL, _UP, _DOWN, _CORNER, _MOST, _LEAST = range(6)
_0 = np.float32(0)


@inlined
def view_shapes(
    stack: Stack, start: np.uint64, count: np.uint64, reach: Reach, aim: Real, work: Singles
) -> None:
    matches, centre = stack.matches, stack.part[_CENTRES]
    for axis in range(3):
        for k in range(count):
            work[LOW, k] = _0 if matches[SIZE, start + k] > _0 else np.float32(PADDING_RESIDUAL)
        for shape in range(len(centre)):
            share, row = np.float32(centre[shape]), SHAPES + 3 * shape + axis
            for k in range(count):
                work[LOW, k] += share * matches[row, start + k]
        for k in range(count):
            matches[OFFSET + axis, start + k] = work[LOW, k]
    view_pairs(stack, start, count, reach, aim, work)
    _widen(stack, start, count, work)


@leaf
def _widen(stack: Stack, start: np.uint64, count: np.uint64, work: Singles) -> None:
    """By the range of s over the part: within its box, and the simplex at its low corner."""
    matches, sums = stack.matches, scratch()
    low, centre, high = stack.part[_LOWS], stack.part[_CENTRES], stack.part[_HIGHS]
    for k in range(count):
        sums[_CENTRAL, k] = dot(triple(work, ALONG, k), triple(matches, OFFSET, start + k))
        sums[_UP, k] = sums[_DOWN, k] = sums[_CORNER, k] = sums[_MOST, k] = sums[_LEAST, k] = _0
    spare = room = _0
    for shape in range(len(centre)):
        down, up = np.float32(low[shape] - centre[shape]), np.float32(high[shape] - centre[shape])
        spare, room = spare - down, room + up - down
        for k in range(count):
            error = triple(matches, SHAPES + 3 * shape, start + k)
            slope = dot(triple(work, ALONG, k), error) - sums[_CENTRAL, k]
            sums[_UP, k] += slope * (up if slope > _0 else down)
            sums[_DOWN, k] += slope * (down if slope > _0 else up)
            sums[_CORNER, k] += slope * down
            sums[_MOST, k] = slope if slope > sums[_MOST, k] else sums[_MOST, k]
            sums[_LEAST, k] = slope if slope < sums[_LEAST, k] else sums[_LEAST, k]
    rounding = np.float32(2e-7 * (len(centre) + 4) + 2 * SUM_ROUNDING * room)
    moved = _0
    for k in range(count):
        slack = rounding * matches[SIZE, start + k]
        most = sums[_CORNER, k] + spare * sums[_MOST, k]
        least = sums[_CORNER, k] + spare * sums[_LEAST, k]
        most = positive(most if most < sums[_UP, k] else sums[_UP, k])
        least = least if least > sums[_DOWN, k] else sums[_DOWN, k]
        work[LOW, k] += least - slack
        work[MIDDLE, k] -= slack
        work[HIGH, k] += most + slack
        moved += vote_of(work, k) * (most - least)
    if wants_votes(stack):
        stack.notes[PARTING] += 0.5 * moved / max(len(centre) - 1, 1)


@inlined
def _note(stack: Stack, start: np.uint64, count: np.uint64, work: Singles) -> None:
    """The lines' slope in each coefficient."""
    note_sway(stack, start, count, work)
    slopes = stack.part[_SLOPES]
    for shape in range(len(slopes)):
        fall = _0
        for k in range(count):
            error = triple(stack.matches, SHAPES + 3 * shape, start + k)
            fall += work[SLOPE, k] * dot(triple(work, ALONG, k), error)
        slopes[shape] -= fall


@leaf
def bound_cell(
    stack: Stack,
    listed: MatchList,
    cell: Cell,
    reach: Reach,
    sway: Sway,
    width: float,
    goal: Goal,
    cutoff: float,
) -> tuple[Verdict, Sway, Cell]:
    low, centre, high = stack.part[_LOWS], stack.part[_CENTRES], stack.part[_HIGHS]
    slopes = stack.part[_SLOPES]
    fill_box(cell.part, stack.constants, low, high)
    fill_centre(low, high, centre)
    for shape in range(len(slopes)):
        slopes[shape] = 0.0
    sums = swept(view_shapes, _note, stack, listed, cell, reach, sway, width, goal)
    value, force, moment = sums.plane
    plane = Plane(value + most_rise(slopes, low, centre, high), force, moment)
    stack.notes[PARTING] *= cell.part < LAST_HALVED
    sums = Sums(plane, sums.separate, sums.at_centre)
    verdict, sway = judged(sums, stack, listed, reach, goal, cutoff)
    return verdict, sway, cell


@kernel
def _branch(
    stack: Stack, order: Order, heap: FloatArray, progress: Progress, later: FloatArray
) -> Progress:
    return branch_with(most_swaying, bound_cell, fit_nothing, stack, order, heap, progress, later)


@dataclass(frozen=True)
class _InverseFrame(Frame):
    weights: FloatArray = field(default_factory=lambda: np.ones(1))

    def to_motion(self, pose: Pose) -> FloatArray:
        return super().to_motion(inverse(pose))

    def to_pose(self, motion: FloatArray, part: float = WHOLE) -> Pose:
        low, centre, high = np.empty((3, len(self.weights)))
        fill_box(part, self.weights, low, high)
        fill_centre(low, high, centre)
        return inverse(super().to_pose(motion))._replace(parameters=centre)

    def enclosure(self, cells: Cells, poses: list[Pose]) -> Enclosure | None:
        found = super().enclosure(cells, [inverse(pose) for pose in poses])
        return found and Enclosure(found.degrees, found.inverse_metres, found.metres)


class Shapes(Chart[CategoryPose]):
    branch = staticmethod(_branch)

    def sketch(self, estimate: Pose) -> Sketch:
        problem, rows, back = self.problem, self.problem.finite, inverse(estimate)
        focus = self.focus(estimate)
        points = problem.target[focus][tame(problem.target[focus])]
        pivot, unit = points.mean(axis=0), float(np.median(problem.noise_bound[focus]))
        spokes = (points - pivot) / unit
        axes = right_handed(np.linalg.eigh(spokes.T @ spokes)[1].T)
        origins = np.array([pivot, back.rotation @ pivot + back.translation])
        basis = Basis(origins, unit, np.array([axes, axes @ estimate.rotation]))

        arms, bounds = (
            (problem.target[rows] - pivot) @ axes.T / unit,
            problem.noise_bound[rows] / unit,
        )
        shapes = (problem.shapes[:, rows] - origins[1]) @ (axes @ estimate.rotation).T / unit
        table = np.zeros((SHAPES + 3 * len(shapes), len(bounds)))
        table[ARM : ARM + 3], table[SCALE] = arms.T / bounds, 1 / bounds
        table[SHAPES:] = (arms - shapes).transpose(0, 2, 1).reshape(-1, len(bounds)) / bounds
        table[SIZE] = math.sqrt(3) * np.abs(table[SHAPES:]).max(axis=0)
        # An inlier lies within its bound of some blend, and that holds the shift.
        usual = tame(arms) & np.logical_and.reduce([tame(shape) for shape in shapes])
        usual |= not usual.any()
        radius = (np.hypot.reduce(arms, axis=1) + bounds)[usual, None] * (1 + 1e-9)
        low, high = (
            (shapes[:, usual] - radius).min(axis=(0, 1)),
            (shapes[:, usual] + radius).max(axis=(0, 1)),
        )
        reach = np.abs([low, high]).max()
        table = shrunk(table, np.maximum(np.abs(table).max(axis=0), reach * table[SCALE]))
        table[SIZE] += 1e-20

        apart = (shapes - shapes.mean(axis=0))[:, usual]
        weights = np.sqrt((apart * apart).sum(axis=(1, 2)))
        weights += weights.mean() + 1e-300
        lever = math.sqrt(2 / 3 * float(np.vdot(spokes, spokes)) / len(spokes))
        frame = _InverseFrame(basis, max(lever, 1.0), weights=weights)
        wild = float(np.count_nonzero(~usual))
        return Sketch(frame, table, low, high, weights, (_LISTS, len(shapes)), wild)

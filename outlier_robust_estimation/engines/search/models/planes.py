"""Point to plane. The residual is linear in the pose already, so s is it or its negative."""

import math

import numpy as np

from ....core.goal import Goal
from ....core.pose import FloatArray, Pose
from ....kernels.compiled import inlined, kernel, leaf
from ....kernels.vectors import Real, add, apply, dot, scale
from ....problems import PointToPlane
from ....problems.basis import Basis
from ..cells.block import AIMED, ALONG, MIDDLE, RESIDUAL, TURNED, put, put_range
from ..cells.branching import Order, Progress, branch_with, fit_nothing
from ..cells.cell import Cell, Reach
from ..cells.frame import Frame
from ..cells.lists import ARM, OFFSET, ROWS, SCALE, MatchList, Singles, Stack, triple
from ..cells.sway import Sway, most_swaying, note_sway
from ..cells.verdict import Verdict
from .bounding import judged, swept
from .chart import Chart, Sketch, right_handed, shrunk, tame

NORMAL = ROWS
"""The unit normals take three more rows. OFFSET is the height over the plane at the estimate."""
_0, _1 = np.float32(0), np.float32(1)


@inlined
def view_planes(
    stack: Stack, start: np.uint64, count: np.uint64, reach: Reach, aim: Real, work: Singles
) -> None:
    matches = stack.matches
    for k in range(count):
        source, normal = triple(matches, ARM, start + k), triple(matches, NORMAL, start + k)
        turned = apply(reach.turn, source)
        rise = dot(normal, add(turned, scale(matches[SCALE, start + k], reach.shift)))
        height = matches[OFFSET, start + k] + rise
        aimed = height - aim * rise
        sign = _1 if aimed >= _0 else -_1
        put(work, TURNED, k, add(source, turned))
        put(work, ALONG, k, scale(sign, normal))
        work[RESIDUAL, k], work[AIMED, k], work[MIDDLE, k] = abs(height), abs(aimed), sign * height
    for k in range(count):
        put_range(matches, start, k, reach, work)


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
    sums = swept(view_planes, note_sway, stack, listed, cell, reach, sway, width, goal)
    verdict, sway = judged(sums, stack, listed, reach, goal, cutoff)
    return verdict, sway, cell


@kernel
def _branch(
    stack: Stack, order: Order, heap: FloatArray, progress: Progress, later: FloatArray
) -> Progress:
    return branch_with(most_swaying, bound_cell, fit_nothing, stack, order, heap, progress, later)


class Planes(Chart[PointToPlane]):
    branch = staticmethod(_branch)

    def __init__(self, problem: PointToPlane, found: list[Pose]) -> None:
        super().__init__(problem, found)
        rows = problem.finite.nonzero()[0]
        rows = rows[tame(problem.source[rows]) & tame(problem.target[rows])]
        with np.errstate(all="ignore"):
            self._anchor, self._ball, self.region = problem.covered_region(rows, found)

    def sketch(self, estimate: Pose) -> Sketch:
        """Along the directions that the normals hold most and least firmly."""
        problem, rows, focus = self.problem, self.problem.finite, self.focus(estimate)
        points = problem.source[focus][tame(problem.source[focus])]
        pivot, unit = points.mean(axis=0), float(np.median(problem.noise_bound[focus]))
        axes = right_handed(np.linalg.eigh(problem.normals[focus].T @ problem.normals[focus])[1].T)
        origins = np.array([pivot, estimate.rotation @ pivot + estimate.translation])
        basis = Basis(origins, unit, np.array([axes @ estimate.rotation, axes]))

        # In the frame, where the estimate is the identity.
        bounds, normals = problem.noise_bound[rows], problem.normals[rows] @ axes.T
        arms = (problem.source[rows] - pivot) @ (axes @ estimate.rotation).T
        heights = ((arms - (problem.target[rows] - origins[1]) @ axes.T) * normals).sum(axis=1)
        table = np.zeros((NORMAL + 3, len(bounds)))
        table[ARM : ARM + 3], table[OFFSET] = arms.T / bounds, heights / bounds
        table[SCALE] = unit / bounds
        # The pivot stays as far from the anchor as it is.
        middle = axes @ (self._ball.centre - origins[1]) / unit
        reach = (self._ball.radius + math.dist(pivot, self._anchor)) * (1 + 1e-9) / unit
        sizes = np.maximum(np.abs(table).max(axis=0), reach * table[SCALE])
        table = shrunk(table, sizes)
        table[NORMAL:] = normals.T
        lever = math.sqrt(2 * np.mean(((points - pivot) / unit) ** 2))
        return Sketch(Frame(basis, max(lever, 1.0)), table, middle - reach, middle + reach)

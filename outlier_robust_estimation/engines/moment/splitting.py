"""One Douglas–Rachford step between the cone and the linear constraints of the relaxation."""

import contextlib
from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray
from .blocks import Blocks, times, transposed
from .program import Dual, Program

_FIRST_PENALTY, _LEAST_PENALTY, _LARGEST_PENALTY = 0.3, 0.1, 100.0


class Step(NamedTuple):
    """A point's two projections, which meet at a solution."""

    point: FloatArray
    conic: FloatArray
    affine: FloatArray
    stars: FloatArray
    """Of `affine`."""
    prices: FloatArray

    @property
    def mismatch(self) -> float:
        return float(np.linalg.norm(self.affine - self.conic) / (1 + np.linalg.norm(self.conic)))


class Splitting:
    """Points are flat: the scaled moment matrix, then one slack for each limit."""

    def __init__(self, program: Program, blocks: Blocks) -> None:
        self.program, self.blocks = program, blocks
        self.penalty = program.unit * _FIRST_PENALTY
        self.size = blocks.rows**2 + program.allowances.size
        normaliser = np.broadcast_to(program.domain.normaliser, program.costs.shape)
        self._weight = blocks.functionals(normaliser[:, None])[:, 0]
        self._cost = blocks.functionals(program.costs[:, None])[:, 0]
        limits = blocks.functionals(program.limits)
        lengths = np.linalg.norm(limits, axis=2)
        self._limit_scale = 1 / np.where(lengths > 0, lengths, np.inf)
        self._limits = limits * self._limit_scale[..., None]
        self._allowances = program.allowances * self._limit_scale
        curvature = np.eye(len(blocks.basis)) + transposed(self._limits) @ self._limits
        self._compliance = np.linalg.inv(curvature).astype(np.float64, copy=False)
        self._response = times(self._compliance, self._weight)
        self._give = (self._response * self._weight).sum(axis=1)
        self._rank = blocks.rows

    def step(self, point: FloatArray, aim: float | None) -> Step:
        """With an `aim`, seek multipliers that prove that bound, rather than the best ones.

        That fixes the normalisation's price, and so frees the moments from having to settle,
        which between two nearly equal poses takes thousands of steps.
        """
        matrix, slack = self._parts(point)
        conic = np.append(self._positive_part(self.blocks.on_face(matrix)), np.maximum(slack, 0.0))
        matrix, slack = self._parts(2 * conic - point)
        pull = self.blocks.stars(matrix) - self._cost / self.penalty
        pull += times(transposed(self._limits), slack - self._allowances)
        stars = times(self._compliance, pull)
        if aim is None:
            prices = self._prices((stars * self._weight).sum(axis=1))
        else:
            prices = np.append(-aim, np.zeros(self.program.matches))
        stars -= prices[:, None] / self.penalty * self._response
        slack = times(self._limits, stars) + self._allowances
        affine = np.append(self.blocks.assemble(stars, matrix), slack)
        return Step(point, conic, affine, stars, prices)

    def rebalanced(self, step: Step) -> FloatArray | None:
        """Change the penalty if it is far from its best, and then return the step's point anew.

        Steps are quickest when the multipliers, over the penalty, are as large as the moments.
        """
        multipliers = step.conic - step.point
        ratio = np.linalg.norm(multipliers) / (np.linalg.norm(step.conic) + 1e-9)
        limits = self.program.unit * _LEAST_PENALTY, self.program.unit * _LARGEST_PENALTY
        change = float(np.clip(self.penalty * ratio, *limits)) / self.penalty
        if 0.5 < change < 2.0:
            return None
        self.penalty *= change
        return step.conic - multipliers / change

    def dual(self, step: Step) -> Dual:
        matrix, slack = self._parts(self.penalty * (2 * step.conic - step.point - step.affine))
        return Dual(matrix, slack * self._limit_scale, step.prices)

    def _parts(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        rows = self.blocks.rows
        matrix, slack = point[: rows**2], point[rows**2 :]
        return matrix.reshape(rows, rows), slack.reshape(self._allowances.shape)

    def _positive_part(self, matrix: FloatArray) -> FloatArray:
        from scipy.linalg import LinAlgError, eigh

        # Rounding scatters the forbidden directions' zeros about this level.
        floor = 1e-13 * max(1.0, float(np.abs(matrix.diagonal()).max()))
        values = None
        if self._rank < len(matrix) // 8:
            with contextlib.suppress(LinAlgError):  # Tight clusters can defeat the quick way.
                values, axes = eigh(matrix, subset_by_value=(floor, np.inf), check_finite=False)
        if values is None:
            values, axes = np.linalg.eigh(matrix)
        factor = axes[:, values > floor] * np.sqrt(values[values > floor])
        self._rank = factor.shape[1]
        return factor @ factor.T

    def _prices(self, free: FloatArray) -> FloatArray:
        """Each price lowers its weight from `free` in proportion; the squares add 2E[ωᵢ] to it."""
        program, give = self.program, self._give / self.penalty
        prices = np.zeros(len(free))
        prices[0] = (free[0] - 1.0) / give[0]
        if program.total is not None:
            free, give = free[1:], give[1:]
            damping = 1 / (1 + 2 * program.squares * give)
            common = (free @ damping - program.total) / (give @ damping)
            prices[1:] = common + 2 * program.squares * damping * (free - common * give)
        return prices

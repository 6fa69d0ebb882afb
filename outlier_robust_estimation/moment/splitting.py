"""Douglas–Rachford splitting between the cone and the linear constraints, with Anderson steps."""

from typing import NamedTuple

import numpy as np

from ..pose import FloatArray
from .blocks import Blocks, times, transposed
from .program import Dual, Program

_RELAXATION = 1.6
_MEMORY = 10
SL=1.0

class Step(NamedTuple):
    stars: FloatArray
    prices: FloatArray
    conic: FloatArray
    affine: FloatArray


class Splitting:
    """Points are flat: the scaled matrix, then one slack for each limit."""

    def __init__(self, program: Program, blocks: Blocks, penalty: float) -> None:
        self.program, self.blocks, self.penalty = program, blocks, penalty
        normaliser = np.broadcast_to(program.domain.normaliser, program.costs.shape)
        self._weight = blocks.functionals(normaliser[:, None])[:, 0]
        self._cost = blocks.functionals(program.costs[:, None])[:, 0]
        limits = blocks.functionals(program.limits)
        lengths = np.linalg.norm(limits, axis=2)
        self._limit_scale = SL / np.where(lengths > 0, lengths, np.inf)
        self._limits = limits * self._limit_scale[..., None]
        self._allowances = program.allowances * self._limit_scale
        self._inverse = np.linalg.inv(np.eye(len(blocks.basis)) + transposed(self._limits) @ self._limits)
        self._weight_response = times(self._inverse, self._weight)
        self._weight_yield = (self._weight_response * self._weight).sum(axis=1)

    def parts(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        rows = self.blocks.rows
        return point[: rows**2].reshape(rows, rows), point[rows**2 :].reshape(self._allowances.shape)

    def start(self, vector: FloatArray | None) -> FloatArray:
        point = np.zeros(self.blocks.rows**2 + self._allowances.size)
        if vector is not None:
            matrix, slack = self.parts(point)
            scaled = times(self.blocks.scales, vector).ravel()
            matrix[:] = np.outer(scaled, scaled)
            slack[:] = times(self._limits, self.blocks.stars(matrix)) + self._allowances
        return point

    def step(self, point: FloatArray) -> Step:
        matrix, slack = self.parts(point)
        import scipy.linalg as sl
        values, axes = sl.eigh(self.blocks.on_face(matrix),subset_by_value=(1e-9,np.inf),check_finite=False)
        factor = axes[:, values > 0] * np.sqrt(values[values > 0])
        self.rank=factor.shape[1]
        conic = np.append(factor @ factor.T, np.maximum(slack, 0.0))
        matrix, slack = self.parts(2 * conic - point)
        pull = self.blocks.stars(matrix) - self._cost / self.penalty
        stars = times(self._inverse, pull + times(transposed(self._limits), slack - self._allowances))
        prices = self._prices((stars * self._weight).sum(axis=1))
        stars -= prices[:, None] / self.penalty * self._weight_response
        slack = times(self._limits, stars) + self._allowances
        return Step(stars, prices, conic, np.append(self.blocks.assemble(stars, matrix), slack))

    def _prices(self, free: FloatArray) -> FloatArray:
        """Each price lowers its weight from `free` in proportion; the squares add 2E[ωᵢ] to it."""
        program, give = self.program, self._weight_yield / self.penalty
        prices = np.zeros(len(free))
        prices[0] = (free[0] - 1.0) / give[0]
        if self.aim is not None:
            prices[0] = -self.aim
            return prices
        if program.total is not None:
            free, give = free[1:], give[1:]
            damping = 1 / (1 + 2 * program.squares * give)
            common = (free @ damping - program.total) / (give @ damping)
            prices[1:] = common + 2 * program.squares * damping * (free - common * give)
        return prices

    def dual(self, point: FloatArray, step: Step) -> Dual:
        matrix, slack = self.parts(self.penalty * (2 * step.conic - point - step.affine))
        return Dual(matrix, slack * self._limit_scale, step.prices)


class Anderson:
    def __init__(self, size: int) -> None:
        self._residuals = np.zeros((_MEMORY, size))
        self._images = np.zeros((_MEMORY, size))
        self._gram = np.zeros((_MEMORY, _MEMORY))
        self.reset()

    def reset(self) -> None:
        self._count = 0
        self._last = None

    def next(self, point, residual):
        size = float(np.linalg.norm(residual))
        image = point + residual
        if self._last is not None:
            last_image, last_residual, last_size = self._last
            if self._count and size > 2 * last_size:
                self.reset()
                return last_image
            slot = self._count % _MEMORY
            self._count += 1
            used = min(self._count, _MEMORY)
            np.subtract(residual, last_residual, out=self._residuals[slot])
            np.subtract(image, last_image, out=self._images[slot])
            self._gram[slot, :used] = self._gram[:used, slot] = self._residuals[:used] @ self._residuals[slot]
        self._last = image, residual, size
        used = min(self._count, _MEMORY)
        if not used:
            return image
        gram = self._gram[:used, :used]
        ridge = 1e-8 * np.trace(gram) + 1e-6*size**2 + 1e-300
        mix = np.linalg.solve(gram + ridge * np.eye(used), self._residuals[:used] @ residual)
        return image - mix @ self._images[:used]

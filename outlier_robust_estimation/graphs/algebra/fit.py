"""The least-squares poses of a set of edges."""

from functools import cached_property

import numpy as np

from ...core.budget import Budget
from ...core.pose import FloatArray, Mask
from .block_system import BlockSystem
from .blocks import Pattern, System
from .network import Network, Poses
from .residuals import dead_reckoned, descent_of, normal_blocks, pulls, squared_residuals, turned

_MOST_STEPS, _MOST_HALVINGS, _REMEMBERED = 100, 8, 8
# In radians, summed over the steps since the last factorisation.
_STALE = 0.1
# In radians too: an error from which steps are slow.
_FAR_OFF, _MOST_UNWINDING = 0.3, 10
# The weight that holds the world. Its z must stay up, since heights have weights of their own.
_IMMOVABLE = 1e100


class Fit:
    """The lowest pose of each part stays where it is."""

    def __init__(self, network: Network, active: Mask) -> None:
        self.network, self.active, self.edges = network, active, network.edges.only(active)
        self.pattern = Pattern(network.count, self.edges.tail, self.edges.head, network.is_anchored)
        # Without positions, the turns about each axis have the same equations.
        self._size = len(network.axes) if network.translates else 1
        self.factored_at: Poses | None = None
        self.work = 0.0

    @cached_property
    def system(self) -> System | BlockSystem:
        if self._size == 1 or self.pattern.is_dense(self._size):
            return System(self.pattern, self._size)
        return BlockSystem(self.pattern, self._size, self._of_positions)

    def cost(self, poses: Poses) -> float:
        return float(squared_residuals(self.edges, poses).sum())

    def start_near(self, poses: Poses | None) -> Poses:
        """Poses to descend from: near these, or with None from no guess at all."""
        if poses is not None:
            return self._unwound(poses)
        count, tree = self.network.count, len(self.edges.tail) + len(self.pattern.roots)
        reckoned = dead_reckoned(self.edges, count)
        if tree == count:
            return reckoned
        # The first is twisted where the drift exceeds a half turn, and the second in large graphs.
        return min(self._unwound(reckoned), self._unwound(self._relaxed()), key=self.cost)

    def _unwound(self, poses: Poses) -> Poses:
        """Large errors in rotation are shared out by their angles, which is exact in the plane."""
        turning, axes = self.edges._replace(tau=0 * self.edges.tau), self.network.axes
        is_far_off = squared_residuals(turning, poses) > 2 * _FAR_OFF**2 * turning.kappa
        if (is_far_off & ~self.network.fixes[self.active]).any():
            system, axes = self._laplacian(2 * turning.kappa), axes[axes >= 3]
            for _ in range(_MOST_UNWINDING):
                step = system.solve(descent_of(turning, poses, axes, True))
                poses = turned(poses, step, axes)
                if len(axes) == 1 or np.abs(step).max() < _STALE:
                    break
        return self._positioned(Poses(poses.rotation, poses.position.copy()))

    def _relaxed(self) -> Poses:
        """The rotations that fit best as mere matrices, made orthonormal."""
        count, size, edges = self.network.count, self.network.dimension, self.edges
        system, diagonal = System(self.pattern, size), self._pinned_sums(edges.kappa)
        across = -edges.kappa[:, None, None] * edges.rotation[:, :size, :size]
        system.factor(diagonal[:, None, None] * np.eye(size), across)
        sides = np.zeros((size, count, size))
        sides[:, self.pattern.roots] = np.eye(size)[:, None] * diagonal[self.pattern.roots, None]
        matrices = np.nan_to_num(np.stack([system.solve(side) for side in sides], axis=1))
        rotations = np.tile(np.eye(3), (count, 1, 1))
        rotations[:, :size, :size] = _nearest_rotations(matrices)
        return Poses(rotations, np.zeros((count, 3)))

    def descend(self, poses: Poses, enough: float, budget: Budget, factors: int) -> Poses:
        """Steps for the rotations, each with the best positions for them.

        They are Gauss and Newton's, but a factor serves until the poses have turned away from it.
        Meanwhile the last few steps correct it, as in L-BFGS. It ends when a step promises less
        than `enough`, or it would need more than so many `factors`.
        """
        cost, axes, turn = self.cost(poses), self.network.axes, np.inf
        history: list[tuple[FloatArray, FloatArray]] = []
        step = last = np.empty(0)
        for _ in range(_MOST_STEPS):
            if budget.spent():
                break
            descent = descent_of(self.edges, poses, axes, False)
            if turn > _STALE:
                if (factors := factors - 1) < 0:
                    break
                self.factor_at(poses)
                history, turn = [], 0.0
            elif np.vdot(step, change := last - descent) > 0:
                history = [*history[-_REMEMBERED:], (step, change)]
            step, last = self._step(descent, history), descent
            promise, before = abs(float(np.vdot(step, descent))), cost
            for _ in range(_MOST_HALVINGS if promise > enough else 1):
                trial = self._positioned(turned(poses, step, axes))
                if (lower := self.cost(trial)) < cost:
                    poses, cost = trial, lower
                    break
                step = step / 2
            if not promise > enough or (cost == before and not turn):
                break
            turn += np.abs(step[:, axes >= 3]).max() if cost < before else np.inf
        return poses

    def _step(
        self, descent: FloatArray, history: list[tuple[FloatArray, FloatArray]]
    ) -> FloatArray:
        if not history:
            return self.system.solve(descent)
        step, change = history[-1]
        curvature = np.vdot(step, change)
        share = np.vdot(step, descent) / curvature
        rest = self._step(descent - share * change, history[:-1])
        return rest + (share - np.vdot(change, rest) / curvature) * step

    def factor_at(self, poses: Poses) -> None:
        diagonal, across = normal_blocks(self.edges, poses, self.network.axes)
        roots, axes = self.pattern.roots[:, None], np.arange(diagonal.shape[1])
        own = diagonal[roots, axes, axes]
        diagonal[roots, axes, axes] = np.where(own > 0, 2 * own, 1.0)
        if self.network.is_anchored:
            diagonal[0, axes, axes] = _IMMOVABLE
        blocks = [each[:, : self._size, : self._size] for each in (diagonal, across)]
        try:
            self.system.factor(*blocks)
        except np.linalg.LinAlgError:
            # The slower factorisation takes pivots of either sign.
            self.system = System(self.pattern, self._size)
            self.system.factor(*blocks)
        self.factored_at, self.work = poses, self.work + self.system.work

    def _positioned(self, poses: Poses) -> Poses:
        if self.network.translates:
            pulled = pulls(self.edges, poses)
            poses.position[:, :2] += self._of_positions.solve(pulled[:2].T)
            if self.network.dimension == 3:
                poses.position[:, 2] += self._of_heights.solve(pulled[2])
        return poses

    @cached_property
    def _of_heights(self) -> System:
        if not self.network.is_anchored:
            return self._of_positions
        return self._laplacian(self.edges.tau * self.edges.height)

    @cached_property
    def _of_positions(self) -> System:
        return self._laplacian(self.edges.tau)

    def _laplacian(self, weights: FloatArray) -> System:
        system = System(self.pattern, 1)
        system.factor(self._pinned_sums(weights)[:, None, None], -weights[:, None, None])
        return system

    def _pinned_sums(self, weights: FloatArray) -> FloatArray:
        """Of each pose's edges. A root's is doubled, which holds its part in place."""
        ends, roots = np.r_[self.edges.tail, self.edges.head], self.pattern.roots
        sums = np.bincount(ends, np.tile(weights, 2), self.network.count).astype(np.float64)
        sums[roots] = np.where(sums[roots] > 0, 2 * sums[roots], 1.0)
        if self.network.is_anchored:
            sums[0] = _IMMOVABLE
        return sums


def _nearest_rotations(matrices: FloatArray) -> FloatArray:
    if matrices.shape[1] == 2:
        (xx, xy), (yx, yy) = matrices.transpose(1, 2, 0)
        angles = np.arctan2(yx - xy, xx + yy)
        cosine, sine = np.cos(angles), np.sin(angles)
        return np.array([[cosine, -sine], [sine, cosine]]).transpose(2, 0, 1)
    left, _, right = np.linalg.svd(matrices)
    left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
    return left @ right

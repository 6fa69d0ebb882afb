"""Small pose graphs, and their least cost by trying each subset of the closures.

It shares no code with the solver. Its fits are local, so each cost is one that some poses have.
"""

import itertools

import numpy as np
from scipy.spatial.transform import Rotation

from outlier_robust_estimation.graphs import PoseGraph, RotationGraph


def motions(numbers):
    """From (..., 3) or (..., 6): a shift, and then an angle or a rotation vector."""
    size = 2 if numbers.shape[-1] == 3 else 3
    turns = np.zeros((*numbers.shape[:-1], 3))
    turns[..., 6 - 2 * size :] = numbers[..., size:]
    matrices = np.zeros((*numbers.shape[:-1], size + 1, size + 1))
    rotations = Rotation.from_rotvec(turns.reshape(-1, 3)).as_matrix()
    matrices[..., :size, :size] = rotations.reshape(*turns.shape, 3)[..., :size, :size]
    matrices[..., :size, size], matrices[..., size, size] = numbers[..., :size], 1.0
    return matrices


class Oracle:
    def __init__(self, graph):
        self.graph, self._ends = graph, np.searchsorted(graph.ids, graph.edges)
        if isinstance(graph, RotationGraph):
            self.size, self.threshold = graph.rotations.shape[1], 1.0
            self._measured = self._padded(graph.rotations)
            tau, kappa = np.zeros(len(graph)), 1 / (8 * np.sin(graph.noise_bound / 2) ** 2)
        else:
            self.size = size = graph.measurements.shape[1] - 1
            self.threshold, self._measured = {2: 11.34, 3: 16.81}[size], graph.measurements
            shift, turn = (
                np.trace(np.linalg.inv(graph.information[:, rows, rows]), axis1=1, axis2=2)
                for rows in (slice(size), slice(size, None))
            )
            tau, kappa = size / shift, (2 * size - 3) / (2 * turn)
        self._roots = np.sqrt(np.c_[np.tile(kappa[:, None], self.size), tau])[:, None]

    def _padded(self, poses):
        if poses.shape[-1] > self.size:
            return poses
        padded = np.tile(np.eye(self.size + 1), (len(poses), 1, 1))
        padded[:, :-1, :-1] = poses
        return padded

    def _errors(self, poses):
        tails, heads = (poses[..., ends, :, :] for ends in self._ends.T)
        return (heads - tails @ self._measured)[..., :-1, :] * self._roots

    def squared(self, poses):
        return (self._errors(self._padded(poses)) ** 2).sum(axis=(-1, -2))

    def cost(self, poses):
        squared = self.squared(poses)
        return np.where(self.graph.trusted, squared, np.minimum(squared, self.threshold)).sum()

    def fits(self, chosen, starts, steps=25):
        """For each mask of edges, the least cost that Levenberg and Marquardt's steps reach."""
        masks = np.repeat(chosen, len(starts), axis=0)[:, :, None, None]
        poses = np.tile([self._padded(start) for start in starts], (len(chosen), 1, 1, 1))
        shape = len(self.graph.ids), 3 * self.size - 3
        nudges = motions(1e-7 * np.eye(np.prod(shape)).reshape(-1, 1, *shape))

        def errors(poses):
            return (self._errors(poses) * masks).reshape(*poses.shape[:-3], -1)

        damping, now = np.full(len(poses), 1e-3), errors(poses)
        for _ in range(steps):
            slopes = ((errors(poses @ nudges) - now) / 1e-7).transpose(1, 0, 2)
            normal = slopes @ slopes.transpose(0, 2, 1)
            normal += (damping[:, None, None] * normal + 1e-6) * np.eye(len(nudges))
            step = np.linalg.solve(normal, -slopes @ now[..., None])
            tried = poses @ motions(step.reshape(-1, *shape))
            better = (errors(tried) ** 2).sum(axis=1) < (now**2).sum(axis=1)
            poses[better], damping = tried[better], damping * np.where(better, 0.1, 10.0)
            now = errors(poses)
        return (now**2).sum(axis=1).reshape(len(chosen), -1).min(axis=1)

    def every_subset(self, starts):
        """The masks, and the TLS cost of fitting each and paying for the other closures."""
        closures = np.flatnonzero(~self.graph.trusted)
        chosen = np.tile(self.graph.trusted, (2 ** len(closures), 1))
        chosen[:, closures] = list(itertools.product((False, True), repeat=len(closures)))
        return chosen, self.fits(chosen, starts) + self.threshold * (~chosen).sum(axis=1)


def small_graph(seed):
    """With its true poses. Many of its closures are only just wrong, or only just right."""
    random = np.random.default_rng(seed)
    size, count, closures = 2 + seed % 2, random.integers(4, 7), random.integers(2, 5)
    freedoms = 3 * size - 3
    truth = motions(
        random.normal(size=(count, freedoms)) * np.repeat([3, 1], [size, freedoms - size])
    )
    path = random.permutation(count) if seed % 5 == 4 else np.arange(count)
    ends = [*itertools.pairwise(path), *(random.choice(count, 2, False) for _ in range(closures))]
    ends = np.array([pair[:: random.choice([1, -1])] for pair in ends])
    trusted = np.arange(len(ends)) < count - 1
    if seed % 7 == 6:
        trusted[random.integers(count - 1)] = False
    sigmas = 10 ** (
        random.uniform([-2, -2.5], [-0.5, -1]) + random.uniform(-0.3, 0.3, (len(ends), 2))
    )
    spread = np.repeat(sigmas, [size, freedoms - size], axis=1)
    errors = random.normal(size=spread.shape) * spread
    errors *= np.where(trusted, 0.5, random.choice([0.3, 1, 3, 6, 12, 100], len(ends)))[:, None]
    measured = np.linalg.inv(truth[ends[:, 0]]) @ truth[ends[:, 1]] @ motions(errors)
    if seed % 6 < 4:
        information = spread[:, None] ** -2 * np.eye(freedoms)
        return PoseGraph(ends, measured, information, trusted), truth
    return RotationGraph(ends, measured[:, :-1, :-1], 3 * sigmas[:, 1], trusted), truth

"""Seeded synthetic matches with known poses, for the demo, the tests and the benchmarks."""

from typing import NamedTuple

import numpy as np

from .pose import FloatArray, IndexArray, Pose
from .problems import Registration, RotationSearch
from .problems.point_pairs import PointPairs

SIGMA = 0.01
NOISE_BOUND = 0.046
"""Holds 99.99% of Gaussian noise of SIGMA in three dimensions."""


class Scene(NamedTuple):
    problem: PointPairs
    poses: list[Pose]
    """The true pose of each object."""
    labels: IndexArray
    """The object of each match; −1 for an outlier."""


def rotation_search(matches: int, outlier_rate: float, *, objects: int = 1, seed: int = 0) -> Scene:
    """Unit vectors. The objects share the inliers equally, and outliers point anywhere."""
    random = np.random.default_rng(seed)
    labels = shuffled_labels(random, matches, outlier_rate, objects)
    poses = [Pose(random_rotation(random), np.zeros(3)) for _ in range(objects)]
    source = _unit_vectors(random, matches)
    target = _moved(random, source, poses, labels)
    target[labels < 0] = _unit_vectors(random, int(np.sum(labels < 0)))
    return Scene(RotationSearch(source, target, NOISE_BOUND), poses, labels)


def registration(
    matches: int, outlier_rate: float, *, objects: int = 1, scattered: bool = True, seed: int = 0
) -> Scene:
    """Points in the unit cube. The objects share the inliers equally.

    Outliers lie in a ball of radius 5 if `scattered`, and otherwise take another point's target.
    """
    random = np.random.default_rng(seed)
    labels = shuffled_labels(random, matches, outlier_rate, objects)
    poses = [Pose(random_rotation(random), random.uniform(-1, 1, 3)) for _ in range(objects)]
    source = random.uniform(0, 1, (matches, 3))
    target = _moved(random, source, poses, labels)
    wrong = np.flatnonzero(labels < 0)
    if scattered:
        radius = 5 * random.uniform(0, 1, (len(wrong), 1)) ** (1 / 3)
        target[wrong] = radius * _unit_vectors(random, len(wrong))
    else:
        target[wrong] = target[(wrong + random.integers(1, max(matches, 2), len(wrong))) % matches]
    return Scene(Registration(source, target, NOISE_BOUND), poses, labels)


def random_rotation(random: np.random.Generator) -> FloatArray:
    """Uniform over all rotations."""
    axes, triangle = np.linalg.qr(random.normal(size=(3, 3)))
    axes = axes * np.sign(np.diag(triangle))
    return axes * np.sign(np.linalg.det(axes))


def rotation_error_degrees(first: FloatArray, second: FloatArray) -> float:
    """The angle of the rotation between two rotation matrices."""
    half_chord = np.linalg.norm(first - second) / np.sqrt(8)
    return float(np.degrees(2 * np.arcsin(min(half_chord, 1.0))))


def shuffled_labels(
    random: np.random.Generator, matches: int, outlier_rate: float, objects: int
) -> IndexArray:
    labels = np.arange(matches) % objects
    labels[matches - round(outlier_rate * matches) :] = -1
    return random.permutation(labels)


def _unit_vectors(random: np.random.Generator, count: int) -> FloatArray:
    vectors = random.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _moved(
    random: np.random.Generator, source: FloatArray, poses: list[Pose], labels: IndexArray
) -> FloatArray:
    """Each point under its object's pose, with noise. Outliers move with the first object."""
    target = random.normal(0, SIGMA, source.shape)
    for label, pose in enumerate(poses):
        members = np.maximum(labels, 0) == label
        target[members] += source[members] @ pose.rotation.T + pose.translation
    return target

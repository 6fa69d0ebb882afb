"""What the models' seeded scenes share."""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..core.pose import FloatArray, IndexArray, Pose
from .point_pairs import PointPairs
from .sampled import SampledModel

Model = TypeVar("Model", bound=SampledModel, covariant=True)

SIGMA = 0.01
NOISE_BOUND = 0.046
"""Holds 99.99% of Gaussian noise of SIGMA in three dimensions."""


class Scene(NamedTuple):
    problem: PointPairs
    poses: list[Pose]
    """The true pose of each object."""
    labels: IndexArray
    """The object of each match; −1 for an outlier."""


@dataclass(frozen=True)
class ModelScene(Generic[Model]):
    problem: Model
    poses: list[Pose]
    """The true pose of each object."""
    labels: IndexArray
    """The object of each match; −1 for an outlier."""


def random_rotation(random: np.random.Generator) -> FloatArray:
    """Uniform over all rotations."""
    axes, triangle = np.linalg.qr(random.normal(size=(3, 3)))
    axes = axes * np.sign(np.diag(triangle))
    return axes * np.sign(np.linalg.det(axes))


def shuffled_labels(
    random: np.random.Generator, matches: int, outlier_rate: float, objects: int
) -> IndexArray:
    labels = np.arange(matches) % objects
    labels[matches - round(outlier_rate * matches) :] = -1
    return random.permutation(labels)


def unit_vectors(random: np.random.Generator, count: int) -> FloatArray:
    vectors = random.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def moved_with_noise(
    random: np.random.Generator, source: FloatArray, poses: list[Pose], labels: IndexArray
) -> FloatArray:
    """Each point under its object's pose, with noise. Outliers move with the first object."""
    target = random.normal(0, SIGMA, source.shape)
    for label, pose in enumerate(poses):
        members = np.maximum(labels, 0) == label
        target[members] += source[members] @ pose.rotation.T + pose.translation
    return target


def moved(source: FloatArray, poses: list[Pose], labels: IndexArray) -> FloatArray:
    rotations = np.array([pose.rotation for pose in poses])[labels]
    translations = np.array([pose.translation for pose in poses])[labels]
    return np.einsum("nij,nj->ni", rotations, source) + translations

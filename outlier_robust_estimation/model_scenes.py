"""Seeded synthetic matches for the models beyond rotation search and registration."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from .pose import FloatArray, IndexArray, Pose
from .problems import AbsolutePose, CategoryPose, PointToPlane, RotationAveraging
from .problems.lifting import nearest_rotation
from .problems.sampled import SampledModel, unit_rows
from .scenes import NOISE_BOUND, SIGMA, random_rotation, shuffled_labels

Model = TypeVar("Model", bound=SampledModel, covariant=True)

_FOCAL_LENGTH = 500.0
CAMERA_MATRIX = np.array([[_FOCAL_LENGTH, 0, 320], [0, _FOCAL_LENGTH, 240], [0, 0, 1]])


@dataclass(frozen=True)
class ModelScene(Generic[Model]):
    problem: Model
    poses: list[Pose]
    """The true pose of each object."""
    labels: IndexArray
    """The object of each match; −1 for an outlier."""


def absolute_pose(
    matches: int, outlier_rate: float, *, objects: int = 1, seed: int = 0
) -> ModelScene[AbsolutePose]:
    """A cube of side 2, about 4 away, in a 640×480 image: 0.5 pixels of noise, and a bound of 2."""
    random = np.random.default_rng(seed)
    labels = shuffled_labels(random, matches, outlier_rate, objects)
    poses = [
        Pose(random_rotation(random), random.uniform([-0.5, -0.5, 3.5], [0.5, 0.5, 4.5]))
        for _ in range(objects)
    ]
    source = random.uniform(-1, 1, (matches, 3))
    seen = _moved(source, poses, labels) @ CAMERA_MATRIX.T
    pixels = seen[:, :2] / seen[:, 2:] + random.normal(0, 0.5, (matches, 2))
    pixels[labels < 0] = random.uniform(0, [640, 480], (matches, 2))[labels < 0]
    return ModelScene(AbsolutePose.from_pixels(source, pixels, CAMERA_MATRIX, 2.0), poses, labels)


def rotation_averaging(
    matches: int, outlier_rate: float, *, objects: int = 1, seed: int = 0
) -> ModelScene[RotationAveraging]:
    """Noise of SIGMA radians about each axis. Outliers are uniform over all rotations."""
    random = np.random.default_rng(seed)
    labels = shuffled_labels(random, matches, outlier_rate, objects)
    poses = [Pose(random_rotation(random), np.zeros(3)) for _ in range(objects)]
    skews = np.cross(np.eye(3), random.normal(0, SIGMA, (matches, 1, 3)))
    rotations = [
        nearest_rotation(np.eye(3) + skew) @ poses[label].rotation
        if label >= 0
        else random_rotation(random)
        for skew, label in zip(skews, labels, strict=True)
    ]
    return ModelScene(RotationAveraging(np.array(rotations), NOISE_BOUND), poses, labels)


def point_to_plane(
    matches: int, outlier_rate: float, *, objects: int = 1, seed: int = 0
) -> ModelScene[PointToPlane]:
    """Points in a cube of side 4 on random planes, whose targets lie about 0.3 to one side."""
    random = np.random.default_rng(seed)
    labels = shuffled_labels(random, matches, outlier_rate, objects)
    poses = [Pose(random_rotation(random), random.uniform(-1, 1, 3)) for _ in range(objects)]
    source = random.uniform(-2, 2, (matches, 3))
    normals = unit_rows(random.normal(size=(matches, 3)))
    aside = np.cross(normals, random.normal(0, 0.2, (matches, 3)))
    target = _moved(source, poses, labels) + aside + random.normal(0, SIGMA, (matches, 3))
    target[labels < 0] = random.uniform(-2, 2, (matches, 3))[labels < 0]
    return ModelScene(PointToPlane(source, target, normals, NOISE_BOUND), poses, labels)


def category_pose(
    matches: int, outlier_rate: float, *, objects: int = 1, shapes: int = 3, seed: int = 0
) -> ModelScene[CategoryPose]:
    """Keypoints in the unit cube, which differ by 0.1 along each axis from shape to shape."""
    random = np.random.default_rng(seed)
    labels = shuffled_labels(random, matches, outlier_rate, objects)
    mixes = random.dirichlet(np.ones(shapes), objects)
    poses = [Pose(random_rotation(random), random.uniform(-1, 1, 3), mix) for mix in mixes]
    library = random.uniform(0, 1, (matches, 3)) + random.normal(0, 0.1, (shapes, matches, 3))
    source = np.einsum("ik,kij->ij", mixes[labels], library)
    target = _moved(source, poses, labels) + random.normal(0, SIGMA, (matches, 3))
    target[labels < 0] = (poses[0].translation + random.uniform(-1, 1, (matches, 3)))[labels < 0]
    return ModelScene(CategoryPose(library, target, NOISE_BOUND), poses, labels)


SCENES: dict[str, Callable[..., ModelScene[SampledModel]]] = {
    scene.__name__: scene
    for scene in (absolute_pose, rotation_averaging, point_to_plane, category_pose)
}
"""By the problem's name."""


def _moved(source: FloatArray, poses: list[Pose], labels: IndexArray) -> FloatArray:
    rotations = np.array([pose.rotation for pose in poses])[labels]
    translations = np.array([pose.translation for pose in poses])[labels]
    return np.einsum("nij,nj->ni", rotations, source) + translations

"""The demo's scene: three objects in motion, each matched against its own model."""

import numpy as np

from ..core.pose import FloatArray, Pose
from ..core.transforms import euler2mat
from ..problems import Registration
from ..problems.synthetic import NOISE_BOUND, SIGMA, Scene

_SIZES = (260, 170, 130)
_OUTLIERS = 440
_ROOM = ((-2.4, -2.4, 0.0), (2.4, 2.4, 1.8))


def moving_objects(seconds: float, seed: int = 0) -> Scene:
    """1,000 matches: a crate (26%), a wheel (17%), a cone (13%), and wrong ones."""
    random = np.random.default_rng(seed)
    models = [
        shape(random, size) for shape, size in zip((_crate, _wheel, _cone), _SIZES, strict=True)
    ]
    poses = [_pose(index, seconds) for index in range(len(models))]
    seen = [
        model @ pose.rotation.T + pose.translation + random.normal(0, SIGMA, model.shape)
        for model, pose in zip(models, poses, strict=True)
    ]
    source = np.vstack([*models, random.choice(np.vstack(models), _OUTLIERS, replace=False)])
    target = np.vstack([*seen, random.uniform(*_ROOM, (_OUTLIERS, 3))])
    labels = np.repeat([0, 1, 2, -1], [*_SIZES, _OUTLIERS])
    order = random.permutation(len(labels))
    return Scene(Registration(source[order], target[order], NOISE_BOUND), poses, labels[order])


def _pose(index: int, seconds: float) -> Pose:
    bearing = 2.1 * index + 0.3 * seconds - 0.95
    rotation = euler2mat(
        (0.0, 1.2, 0.3)[index], 0.0, (0.3, 0.7, 0.0)[index] + 0.3 * (1 + index) * seconds
    )
    return Pose(rotation, np.array([1.5 * np.cos(bearing), 1.5 * np.sin(bearing), 0.7]))


def _crate(random: np.random.Generator, count: int) -> FloatArray:
    """Points on the edges of a box."""
    points = random.choice([-1.0, 1.0], (count, 3))
    points[np.arange(count), random.choice([0, 0, 1, 2], count)] = random.uniform(-1, 1, count)
    return points * (0.8, 0.45, 0.4)


def _wheel(random: np.random.Generator, count: int) -> FloatArray:
    turn = random.uniform(0, 2 * np.pi, count)
    return np.stack([0.6 * np.cos(turn), 0.6 * np.sin(turn), random.choice([-0.1, 0.1], count)], 1)


def _cone(random: np.random.Generator, count: int) -> FloatArray:
    turn, depth = random.uniform(0, 2 * np.pi, count), np.minimum(random.uniform(0, 1.4, count), 1)
    radius = 0.45 * depth
    return np.stack([radius * np.cos(turn), radius * np.sin(turn), 0.8 - 1.3 * depth], 1)

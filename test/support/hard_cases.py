"""Small seeded problems, each built to strain a bound in one way."""

import numpy as np
from scipy.spatial.transform import Rotation

from outlier_robust_estimation import Registration, RotationSearch

MODELS = (RotationSearch, Registration)
KINDS = (
    "plain",
    "crowded",
    "near_tie",
    "on_threshold",
    "per_match_bounds",
    "half_turn",
    "planar",
    "collinear",
    "duplicates",
    "mirror",
    "zero_noise",
    "millimetres",
    "far_origin",
    "no_inliers",
    "many_to_one",
    "one_to_many",
)


class Upright(Registration):
    """Neither side's up lies along an axis."""

    LEVELS = Rotation.from_rotvec([[0.3, -1.0, 0.5], [2.0, 0.4, -0.7]])

    def __init__(self, source, target, bound):
        super().__init__(source, target, bound, up=self.LEVELS.apply([0, 0, 1]) * [[3], [0.1]])


def hard_case(model, kind, seed):
    random = np.random.default_rng([seed, KINDS.index(kind)])
    count = int(random.integers(6, 13))
    bound = np.full(count, 0.4 if kind == "crowded" else 0.1)
    if kind == "per_match_bounds":
        bound *= 10 ** random.uniform(-0.7, 0.5, count)
    source = random.uniform(-1, 1, (count, 3))
    if kind in ("planar", "collinear"):
        source[:, 1 if kind == "collinear" else 2 :] = 0
        source = Rotation.random(random_state=seed).apply(source)

    def moved():
        turn = Rotation.from_quat(random.normal(size=4))
        if kind == "half_turn":
            turn = Rotation.from_rotvec(np.pi * _directions(random, 1)[0].round(seed % 2 * 9))
        if model is Upright:
            heading = np.pi if kind == "half_turn" else random.uniform(-np.pi, np.pi)
            turn = model.LEVELS[1] * Rotation.from_rotvec([0, 0, heading]) * model.LEVELS[0].inv()
        return turn.apply(source) + model.translates * random.uniform(-1, 1, 3)

    size = {"zero_noise": 0.0, "on_threshold": 1.0}.get(kind, random.uniform(0, 1.3, (count, 1)))
    noise = size * bound[:, None] * _directions(random, count)
    target = moved() + noise
    wrong = count if kind == "no_inliers" else int(random.integers(0, count // 2 + 1))
    target[:wrong] = random.uniform(-1, 1, (wrong, 3))
    if kind == "near_tie":
        half = count // 2
        source[half : 2 * half], noise[half : 2 * half] = source[:half], noise[:half] * 1.001
        target = np.where(np.arange(count)[:, None] < half, moved(), moved()) + 0.3 * noise
    if kind == "duplicates":
        source[-3:], target[-3:], target[1] = source[0], target[0], target[2]
    if kind in ("many_to_one", "one_to_many"):
        shared, free = (target, source) if kind == "many_to_one" else (source, target)
        leaders = np.arange(count) // 3 * 3
        shared[:], free[:] = shared[leaders], free[leaders] + 0.6 * noise
    if kind == "mirror":
        target[:, 0] *= -1
    if kind == "millimetres":
        source, target, bound = 1000 * source, 1000 * target, 1000 * bound
    if kind == "far_origin" and model.translates:
        source, target = source + np.array([1e6, -2e6, 3e5]), target + np.array([4e5, 5e6, 0])
    return model(source, target, bound)


def _directions(random, count):
    vectors = random.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

"""Residuals, hard cases and optima of the sampled models. Shares no code with the solvers."""

import itertools

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from outlier_robust_estimation import AbsolutePose, CategoryPose, PointToPlane, RotationAveraging
from outlier_robust_estimation.core.pose import Pose


def errors(problem, pose):
    """One row per match, whose length is the residual over its bound."""
    bound = problem.noise_bound[:, None]
    if isinstance(problem, RotationAveraging):
        return (problem.rotations - pose.rotation).reshape(-1, 9) / (8**0.5 * np.sin(bound / 2))
    if isinstance(problem, CategoryPose):
        source = np.tensordot(pose.parameters, problem.shapes, axes=1)
        return (source @ pose.rotation.T + pose.translation - problem.target) / bound
    moved = problem.source @ pose.rotation.T + pose.translation
    if isinstance(problem, PointToPlane):
        return (problem.normals * (moved - problem.target)).sum(axis=1, keepdims=True) / bound
    axis = np.cross(problem.target, moved)
    sine = np.linalg.norm(axis, axis=1, keepdims=True)
    angle = np.arctan2(sine, (problem.target * moved).sum(axis=1, keepdims=True))
    return axis / np.maximum(sine, 1e-300) * angle / bound


def squared(problem, pose):
    return (errors(problem, pose) ** 2).sum(axis=1)


def objective(problem, pose, solver, kept=0):
    values = squared(problem, pose)
    if solver == "lts":
        return np.sort(values)[:kept].sum()
    return np.minimum(values, 1).sum() if solver == "tls" else np.sum(values <= 1)


def least_squares_fit(problem, members, start):
    """SciPy's descent from `start`, turning about the members' centre."""
    rigid = not isinstance(problem, RotationAveraging)
    centre = problem.source[members].mean(axis=0) if rigid else np.zeros(3)
    size = np.ptp(problem.source, axis=0).max() if rigid else 0.0
    extra = 0 if start.parameters is None else len(start.parameters)

    def pose(step):
        rotation = Rotation.from_rotvec(step[:3]).as_matrix() @ start.rotation
        shift = start.translation + (start.rotation - rotation) @ centre + size * step[3:6]
        mix = (np.sqrt(start.parameters) + step[6:]) ** 2 if extra else None
        return Pose(rotation, shift, mix / mix.sum() if extra else None)

    def residuals(step):
        return errors(problem, pose(step))[members].ravel()

    return pose(least_squares(residuals, np.zeros(6 + extra), max_nfev=20).x)


def witnesses(problem, truths, dropped=1):
    """Real poses that no bound may beat: fits to each truth's near matches, less any few."""
    if isinstance(problem, RotationAveraging):
        return _every_subset_mean(problem)
    poses = list(truths)
    for truth in truths:
        near = np.flatnonzero(squared(problem, truth) < 9)
        for count in range(dropped + 1):
            for members in itertools.combinations(near, len(near) - count):
                poses.append(least_squares_fit(problem, list(members), truth))
    return poses


def _every_subset_mean(problem):
    """These include the exact optima of TLS and LTS."""
    members = np.array(list(itertools.product([0, 1], repeat=len(problem))))[1:]
    weights = members / np.sin(problem.noise_bound / 2) ** 2
    left, _, right = np.linalg.svd(np.tensordot(weights, problem.rotations, axes=1))
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    return [Pose(rotation, np.zeros(3)) for rotation in left @ right]


def directions(random, count):
    vectors = random.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def random_turn(random):
    return Rotation.from_quat(random.normal(size=4)).as_matrix()


def _noise_sizes(random, kind, count):
    fixed = {"zero_noise": 0.0, "on_threshold": 1 - 1e-6}.get(kind)
    return random.uniform(0, 1.2, count) if fixed is None else np.full(count, fixed)


AVERAGING_KINDS = (
    "plain",
    "wide",
    "near_tie",
    "on_threshold",
    "zero_noise",
    "per_match",
    "half_turn",
)


def hard_averaging(kind, seed):
    random = np.random.default_rng([seed, AVERAGING_KINDS.index(kind)])
    bound = np.full(8, 1.5 if kind == "wide" else 0.1)
    if kind == "per_match":
        bound *= 10 ** random.uniform(-1, 1, 8)
    truths = [np.diag([1.0, -1, -1]) if kind == "half_turn" else random_turn(random)] * 8
    truths[5:] = [random_turn(random) for _ in range(3)]
    if kind == "near_tie":
        truths[4:] = [truths[-1]] * 4
    noise = directions(random, 8) * (bound * _noise_sizes(random, kind, 8))[:, None]
    rotations = Rotation.from_rotvec(noise).as_matrix() @ np.array(truths)
    return RotationAveraging(rotations, bound), [Pose(truths[k], np.zeros(3)) for k in (0, -1)]


CAMERA_KINDS = (
    "plain",
    "on_threshold",
    "zero_noise",
    "per_match",
    "wide_bound",
    "among_the_points",
    "distant_plane",
    "behind",
    "duplicates",
    "millimetres",
    "far_origin",
)


def hard_camera(kind, seed):
    """Ten keypoints, of which two are wrong, and a region that holds the true camera."""
    random = np.random.default_rng([seed, CAMERA_KINDS.index(kind)])
    bound = np.full(10, {"wide_bound": 0.08, "distant_plane": 0.001}.get(kind, 0.01))
    if kind == "per_match":
        bound *= 10 ** random.uniform(-0.5, 0.5, 10)
    source = random.uniform(-1, 1, (10, 3)) * [1, 1, kind != "distant_plane"]
    distance = {"among_the_points": 0.3, "distant_plane": 20.0}.get(kind, 3.0)
    rotation, translation = random_turn(random), distance * directions(random, 1)[0]
    seen = source @ rotation.T + translation
    axes = np.cross(seen, directions(random, 10))
    axes *= (bound * _noise_sizes(random, kind, 10) / np.linalg.norm(axes, axis=1))[:, None]
    target = Rotation.from_rotvec(axes).apply(seen)
    target[:2] = -target[:2] if kind == "behind" else target[[1, 0]]
    if kind == "duplicates":
        source[-1], target[-1] = source[-2], target[-2]
    unit = 1000.0 if kind == "millimetres" else 1.0
    origin = np.array([1e6, -2e6, 3e5]) * (kind == "far_origin")
    region = (origin + unit * random.uniform(-1, 1, 3), unit * (2 * distance + 2))
    problem = AbsolutePose(unit * source + origin, target, bound, camera_region=region)
    return problem, [Pose(rotation, unit * translation - rotation @ origin)]


SHARED_KINDS = ("plain", "on_threshold", "zero_noise", "per_match", "millimetres", "far_origin")
PLANE_KINDS = (*SHARED_KINDS, "walls", "one_target_a_plane")
SHAPE_KINDS = (*SHARED_KINDS, "one_shape", "at_a_corner", "equal_shapes", "four_shapes")


def _placed(kind):
    """A unit, and an origin."""
    return 1000.0 if kind == "millimetres" else 1.0, np.array([1e6, -2e6, 3e5]) * (
        kind == "far_origin"
    )


def hard_planes(kind, seed):
    """Twenty matches, of which two are wrong."""
    random = np.random.default_rng([seed, PLANE_KINDS.index(kind)])
    bound = np.full(20, 0.05) * 10 ** (random.uniform(-0.5, 0.5, 20) * (kind == "per_match"))
    source, normals = random.uniform(-1, 1, (20, 3)), directions(random, 20)
    rotation, translation = random_turn(random), random.uniform(-1, 1, 3)
    if kind == "walls":
        normals = random_turn(random)[np.arange(20) % 3]
    heights = bound * _noise_sizes(random, kind, 20) * random.choice([-0.6, 0.6], 20)
    heights /= 0.6 if kind == "on_threshold" else 1
    target = source @ rotation.T + translation + heights[:, None] * normals
    if kind == "one_target_a_plane":
        target = normals * (target * normals).sum(axis=1, keepdims=True)
    target[:2] += normals[:2]
    unit, origin = _placed(kind)
    problem = PointToPlane(unit * source + origin, unit * target, normals, unit * bound)
    return problem, [Pose(rotation, unit * translation - rotation @ origin)]


def hard_shapes(kind, seed):
    """Nine keypoints, of which two are wrong."""
    random = np.random.default_rng([seed, SHAPE_KINDS.index(kind)])
    bound = np.full(9, 0.05) * 10 ** (random.uniform(-0.3, 0.3, 9) * (kind == "per_match"))
    count = {"one_shape": 1, "four_shapes": 4}.get(kind, 3)
    shapes = random.uniform(0, 1, (9, 3)) + random.normal(0, 0.1, (count, 9, 3))
    mix = np.eye(count)[0] if kind == "at_a_corner" else random.dirichlet(np.ones(count))
    if kind == "equal_shapes":
        shapes[1] = shapes[0]
    rotation, translation = random_turn(random), random.uniform(-1, 1, 3)
    noise = directions(random, 9) * (bound * _noise_sizes(random, kind, 9))[:, None]
    target = np.tensordot(mix, shapes, axes=1) @ rotation.T + translation + noise
    target[:2] = target[[1, 0]]
    unit, origin = _placed(kind)
    problem = CategoryPose(unit * shapes, unit * target + origin, unit * bound)
    return problem, [Pose(rotation, unit * translation + origin, mix)]


SEARCHED_CASES = [
    (make, kind)
    for make, kinds in (
        (hard_camera, CAMERA_KINDS),
        (hard_planes, PLANE_KINDS),
        (hard_shapes, SHAPE_KINDS),
    )
    for kind in kinds
]

"""A pose that beats the cutoff by a hair stays in an open cell, whose bound is at least its score.

The pose starts at a corner of its cell, where a bound is most easily wrong. Few matches leave no
slack for one of them to hide in.
"""

import itertools

import model_oracles as oracles
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from outlier_robust_estimation import AbsolutePose, CategoryPose, PointToPlane
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.core.goal import COUNT, GAIN, Goal
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.engines.search.cells import block, branching
from outlier_robust_estimation.engines.search.cells.cell import HALF_TURNS, WHOLE
from outlier_robust_estimation.engines.search.cells.horizon import NO_HORIZON
from outlier_robust_estimation.engines.search.models import CHARTS, shapes, simplex
from outlier_robust_estimation.engines.search.models.cameras import branching as cameras
from outlier_robust_estimation.engines.search.models.cameras import view, votes

ALARM = Budget(np.inf).alarm


def place_of(motion, signs):
    *vector, real = Rotation.from_matrix(motion[:, :3] * signs).as_quat()
    return np.r_[np.array(vector) / (real or 1e-300), motion[:, 3]]


def part_holds(part, frame, pose):
    if pose.parameters is None:
        return True
    low, high = np.empty((2, len(pose.parameters)))
    simplex.fill_box(part, frame.weights, low, high)
    return bool(((low - 1e-12 <= pose.parameters) & (pose.parameters <= high + 1e-12)).all())


def holding(cells, frame, pose):
    motion = frame.to_motion(pose)
    for cell in cells:
        offset = np.abs(place_of(motion, cell[1:4]) - np.r_[cell[4:7], cell[10:13]])
        inside = (offset <= np.r_[cell[7:10], cell[13:16]] * (1 + 1e-7) + 1e-12).all()
        if inside and part_holds(cell[16], frame, pose):
            yield cell


def cell_about(frame, pose, random):
    motion = frame.to_motion(pose)
    signs = min(HALF_TURNS, key=lambda signs: np.abs(place_of(motion, signs)[:3]).max())
    half = 10 ** (random.uniform(-2, 2.5) + random.uniform(-1.5, 0, 6))
    half[:3] = np.minimum(half[:3] / frame.lever, 0.25)
    centre, part = place_of(motion, signs) + half * np.clip(random.normal(0, 3, 6), -1, 1), WHOLE
    for _ in range(
        0 if pose.parameters is None or len(pose.parameters) < 2 else random.integers(14)
    ):
        part = 2 * part + (not part_holds(2 * part, frame, pose))
    return np.r_[np.inf, signs, centre[:3], half[:3], centre[3:], half[3:], part]


def lost(problem, pose, random, trials, compiled=True):
    """The first of so many cells that loses the pose, or None."""
    squared = oracles.squared(problem, pose) * (1 + 1e-6)
    chart = CHARTS[type(problem)](problem, [pose])
    for trial in range(trials):
        if trial % 10 == 0:
            turn = Rotation.from_rotvec(random.normal(0, 10 ** random.uniform(-3, 0.5), 3))
            rotation, middle = turn.as_matrix() @ pose.rotation, problem.origins[0]
            shift = pose.translation + (pose.rotation - rotation) @ middle
            estimate, counts = Pose(rotation, shift, pose.parameters), trial % 30 == 20
            worth = (random.random(len(problem)) < 0.7) | (not counts)
            held = squared <= 1
            goal = Goal(COUNT, int(held.sum())) if counts else Goal(GAIN, 0)
            score = float((held & worth).sum() if counts else (1 - squared[held]).sum())
            space, frame = chart.space_about(estimate, goal, np.inf, worth)
            assert any(True for _ in holding(space.cells, frame, pose))
            stack, branch = space.matches.new_stack(), space.matches.branch
        heap, cutoff = np.zeros((200, 17)), score - (1 if counts else 1e-4)
        heap[0] = cell_about(frame, pose, random)
        work = int(random.choice([1, 200, 1500 if compiled else 300]))
        order = branching.Order(goal, cutoff, work, np.inf, ALARM, NO_HORIZON, np.empty((3, 4)))
        start = branching.Progress(1, -np.inf, 0, -np.inf)
        progress = (branch if compiled else branch.py_func)(stack, order, heap, start, heap[-1:])
        kept = holding(heap[: progress.open_cells], frame, pose)
        if max([progress.closed_bound, *(cell[0] for cell in kept)]) < score:
            return trial
    return None


@pytest.mark.parametrize(("make", "kind"), oracles.SEARCHED_CASES)
def test_hard_cases(make, kind):
    problem, truths = make(kind, 0)
    for pose in oracles.witnesses(problem, truths, dropped=0):
        assert lost(problem, pose, np.random.default_rng(0), 90) is None


def tiny(model, seed):
    """One to three matches, from exact to nearly on the bound, with bounds of any width."""
    random = np.random.default_rng(seed)
    count, rotation = int(random.integers(1, 4)), oracles.random_turn(random)
    source, shift = random.normal(size=(count, 3)), random.normal(size=3)
    bound = 10 ** random.uniform(-3, -0.3) * random.uniform(0.5, 1, count)
    sizes = (bound * random.choice([0, 0.5, 0.99], count))[:, None]
    ways = oracles.directions(random, count)
    if model is AbsolutePose:
        shift *= random.choice([0.5, 3, 10])
        seen = source @ rotation.T + shift
        axes = np.cross(seen, ways)
        turns = Rotation.from_rotvec(sizes * axes / np.linalg.norm(axes, axis=1, keepdims=True))
        region = (-rotation.T @ shift + ways[0], 1.0001) if seed % 2 else None
        return AbsolutePose(source, turns.apply(seen), bound, camera_region=region), Pose(
            rotation, shift
        )
    if model is PointToPlane:
        target = source @ rotation.T + shift + sizes * ways
        return PointToPlane(source, target, ways, bound), Pose(rotation, shift)
    library = source + 5 * bound[0] * random.normal(size=(int(random.integers(2, 6)), count, 3))
    mix = random.dirichlet(np.full(len(library), 0.3))
    target = np.tensordot(mix, library, axes=1) @ rotation.T + shift + sizes * ways
    return CategoryPose(library, target, bound), Pose(rotation, shift, mix)


@pytest.mark.parametrize("model", CHARTS)
def test_single_matches(model):
    for seed in range(60):
        assert lost(*tiny(model, seed), np.random.default_rng(seed), 30) is None


def test_a_long_list_and_one_with_wild_matches():
    for model in CHARTS:
        scene = model.scene(600, 0.5)
        assert lost(scene.problem, scene.poses[0], np.random.default_rng(0), 60) is None
        arrays = {"target": scene.problem.target.copy(), "noise_bound": scene.problem.noise_bound}
        arrays["target"][:2] *= [[1e18], [3e38]]
        for name in {"shapes"} & set(vars(scene.problem)) or {"source", "normals"} & set(
            vars(scene.problem)
        ):
            arrays[name] = getattr(scene.problem, name).copy()
            arrays[name][..., 2:4, :] *= [[1e15], [1e30]]
        assert lost(model(**arrays), scene.poses[0], np.random.default_rng(0), 60) is None


@pytest.mark.parametrize("unit", [1e-155, 1e-158])
def test_a_camera_whose_squared_lengths_underflow(unit):
    seen, shift = np.random.default_rng(0).normal([0, 0, 5], 1, (10, 3)), np.array([0.1, 0.2, 5])
    arguments = seen + np.array([0.1, 0, 0]), 0.1
    problem = AbsolutePose(unit * (seen - shift), *arguments, camera_region=(-unit * shift, unit))
    pose = Pose(np.eye(3), unit * shift)
    assert (oracles.squared(problem, pose) < 1).all()
    assert lost(problem, pose, np.random.default_rng(0), 60) is None


def test_the_halves_of_a_part_cover_it_and_no_blend_rises_above_its_bound():
    random = np.random.default_rng(0)
    for count, _ in itertools.product((2, 3, 6), range(10)):
        mix, weights, part = (
            random.dirichlet(np.full(count, 0.4)),
            random.uniform(1, 2, count),
            WHOLE,
        )
        low, centre, high = np.empty((3, count))
        for _ in range(45):
            for part in (2 * part, 2 * part + 1):  # noqa: B020
                simplex.fill_box(part, weights, low, high)
                if ((low - 1e-15 <= mix) & (mix <= high + 1e-15)).all():
                    break
            else:
                raise AssertionError("neither half holds the blend")
            simplex.fill_centre(low, high, centre)
            slopes = random.normal(size=count)
            assert centre.sum() == pytest.approx(1)
            assert slopes @ (mix - centre) <= simplex.most_rise(slopes, low, centre, high) + 1e-14
        assert (high - low).max() < 0.02


def scaled(rule, *factors):
    return lambda *given: tuple(x * factor for x, factor in zip(rule(*given), factors, strict=True))


BROKEN_RULES = {
    "a plane moves less": (PointToPlane, block, "range_along", lambda f: scaled(f, 1, 0.8, 1)),
    "a point moves less": (AbsolutePose, view, "range_along", lambda f: scaled(f, 1, 0.8, 1)),
    "depth never changes": (AbsolutePose, view, "travel_rates", lambda f: scaled(f, 0, 0)),
    "narrow votes": (AbsolutePose, votes, "range_along", lambda f: scaled(f, 1, 0.5, 1)),
    "votes crop too much": (AbsolutePose, votes, "_between", lambda f: scaled(f, 1, 0.7)),
    "the region is left early": (
        AbsolutePose,
        cameras,
        "travel_rates",
        lambda f: scaled(f, 0.3, 0.3),
    ),
    "shapes add no range": (CategoryPose, shapes, "_widen", lambda _: lambda *_: None),
    "shapes add no rise": (CategoryPose, shapes, "most_rise", lambda f: lambda *x: 0.5 * f(*x)),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("rule", BROKEN_RULES)
def test_a_broken_rule_is_caught(rule, monkeypatch):
    """Run as plain Python, the same check passes as written and fails with one rule weakened."""
    model, owner, name, broken = BROKEN_RULES[rule]

    def fails(seed):
        return lost(*tiny(model, seed), np.random.default_rng(seed), 30, compiled=False) is not None

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, broken(getattr(owner, name)))
        caught = next(filter(fails, range(60)), None)
    assert caught is not None
    assert not fails(caught)

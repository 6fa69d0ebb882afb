"""No pose of a box scores above its ceiling, and no pose is in no box."""

import model_oracles as oracles
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from outlier_robust_estimation import RotationAveraging
from outlier_robust_estimation.core.goal import COUNT, GAIN, TRIMMED, Goal
from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.engines.search.boxes import frontier
from outlier_robust_estimation.kernels import boxes as box


def coordinates(boxes, pose):
    """The face and the three coordinates of a pose."""
    origin = boxes.centre(np.zeros(box.COLUMNS))
    options = []
    for face, signs in enumerate(box.base_rotations(np.eye(3))):
        quaternion = Rotation.from_matrix(pose.rotation @ origin.rotation.T @ signs).as_quat()
        options.append((abs(quaternion[3]), face, quaternion))
    _, face, quaternion = max(options)
    return face, quaternion[:3] / quaternion[3]


def boxes_holding(boxes, pose, random, count):
    """The pose sits at or near a corner of each, where a bound is most easily wrong."""
    face, place = coordinates(boxes, pose)
    rows = np.zeros((count, box.COLUMNS))
    rows[:, box.FACE], rows[:, box.CEILING] = face, np.inf
    halves = 10 ** (random.uniform(-4, -0.7, (count, 1)) + random.uniform(-1.5, 0, (count, 3)))
    sides = np.clip(random.normal(0, 3, (count, 3)), -1, 1)
    rows[:, box.CENTRE : box.HALF], rows[:, box.HALF : box.SPLIT] = place + sides * halves, halves
    return rows


def assert_ceilings_hold(problem, poses, goals, random):
    worth = random.random(len(problem)) < 0.7
    for pose in poses:
        other = pose._replace(rotation=oracles.random_turn(random))
        boxes = problem.boxes([other], worth)
        values = oracles.squared(problem, pose) * (1 + 1e-6)
        for goal in goals:
            true = {
                GAIN: np.maximum(1 - values, 0).sum(),
                COUNT: np.sum((values <= 1) & worth) * (np.sum(values <= 1) >= goal.quorum),
                TRIMMED: -np.sort(values)[: goal.quorum].sum(),
            }[goal.kind]
            rows = boxes_holding(boxes, pose, random, 1500)
            boxes.tighten(rows, goal)
            assert rows[:, box.CEILING].min() >= true - 1e-9
            assert rows[:, box.CEILING].min() <= true + 1 + 0.05 * abs(true)


@pytest.mark.parametrize("kind", oracles.AVERAGING_KINDS)
def test_rotation_ceilings(kind):
    problem, truths = oracles.hard_averaging(kind, 0)
    poses = truths + oracles.witnesses(problem, truths)[::40]
    goals = [Goal(GAIN, 0), Goal(COUNT, 3), Goal(TRIMMED, 4)]
    assert_ceilings_hold(problem, poses, goals, np.random.default_rng(0))


def test_halves_tile_their_box():
    whole = box.whole_space(5)[:1]
    whole[0, box.SPLIT] = 1
    halves = box.halved(whole)
    assert halves[:, box.CENTRE + 1].tolist() == [-0.5, 0.5]
    assert halves[:, box.HALF : box.SPLIT].tolist() == [[1, 0.5, 1]] * 2


def test_a_full_frontier_loses_no_box(monkeypatch):
    monkeypatch.setattr(frontier, "_MAX_QUEUED", 300)
    rows = np.zeros((2000, box.COLUMNS))
    rows[:, box.CEILING] = np.random.default_rng(0).permutation(2000)
    queue, left = frontier.Frontier(), set(range(100, 2000))
    queue.add(rows, cutoff=99)
    while queue:
        assert queue.bound == max(left)
        left -= set(queue.take(170, cutoff=99)[:, box.CEILING])
    assert not left
    assert queue.bound == 99


def lowest_ceiling(problem, pose, goal, shrink):
    """Of boxes that hold the pose, and are `shrink` times as wide as usual."""
    boxes = problem.boxes([pose], problem.finite)
    _, place = coordinates(boxes, pose)
    rows = boxes_holding(boxes, pose, np.random.default_rng(0), 1500)
    rows[:, box.CENTRE : box.HALF] = place + shrink * (rows[:, box.CENTRE : box.HALF] - place)
    rows[:, box.HALF : box.SPLIT] *= shrink
    boxes.tighten(rows, goal)
    return rows[:, box.CEILING].min()


@pytest.mark.parametrize("goal", [Goal(GAIN, 0), Goal(TRIMMED, 3)])
def test_rotation_ceilings_allow_for_the_rounding_of_a_tiny_residual(goal):
    random = np.random.default_rng(0)
    for _ in range(20):
        pose = Pose(oracles.random_turn(random), np.zeros(3))
        noise = Rotation.from_rotvec(random.normal(0, 3e-11, (4, 3))).as_matrix()
        problem = RotationAveraging(noise @ pose.rotation, 1e-10)
        squared = np.sort(problem.squared_residuals(pose))
        true = np.maximum(1 - squared, 0).sum() if goal.kind == GAIN else -squared[:3].sum()
        assert true <= lowest_ceiling(problem, pose, goal, shrink=1e-11) <= true + 1e-2

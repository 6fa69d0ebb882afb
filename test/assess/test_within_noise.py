from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.assess.within_noise import encloses_within_noise, lies_within_noise
from outlier_robust_estimation.core.result import Enclosure


@pytest.mark.parametrize("offset", [0.0, 30.0])
def test_a_pose_within_the_noise_moves_the_inliers_by_at_most_their_bound(offset):
    scene, random = scenes.registration(80, 0.3).problem, np.random.default_rng(0)
    problem = ore.Registration(scene.source + offset, scene.target, scenes.NOISE_BOUND)
    pose = ore.solve(problem, certify=False, time_limit=10).pose
    points, passed = problem.source[pose.inliers], []
    for _ in range(300):
        step = 10 ** random.uniform(-4, -1, (2, 1)) * random.normal(size=(2, 3))
        turn = Rotation.from_rotvec(step[0]).as_matrix()
        other = replace(pose, rotation=turn @ pose.rotation, translation=pose.translation + step[1])
        enclosure = Enclosure(
            np.degrees(np.linalg.norm(step[0])),
            np.linalg.norm(step[1]),
            np.linalg.norm(
                other.rotation.T @ other.translation - pose.rotation.T @ pose.translation
            ),
        )
        moved = points @ (other.rotation - pose.rotation).T + step[1]
        bounds = np.sqrt(np.mean(np.sum(moved**2, axis=1))) / scenes.NOISE_BOUND
        passed.append(encloses_within_noise(problem, pose, enclosure))
        near = lies_within_noise(problem, pose, other)
        assert bounds <= 1 if near else bounds > 0.5
        assert near or not passed[-1]
    assert 0 < sum(passed) < len(passed)

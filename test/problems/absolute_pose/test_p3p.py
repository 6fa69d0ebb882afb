import math

import model_oracles as oracles
import numpy as np

from outlier_robust_estimation.problems.absolute_pose.p3p import solve_p3p


def test_the_true_pose_is_among_the_solutions_and_all_of_them_fit(monkeypatch):
    # Run as plain Python, where a root that is not real must give NaN as it does when compiled.
    monkeypatch.setattr(math, "sqrt", lambda x: np.float64(x**0.5 if x >= 0 else np.nan))
    random = np.random.default_rng(0)
    for _ in range(300):
        source, rotation = random.uniform(-1, 1, (3, 3)), oracles.random_turn(random)
        seen = source @ rotation.T + 10 ** random.uniform(-1, 1.5) * oracles.directions(random, 1)
        bearings = seen / np.linalg.norm(seen, axis=1, keepdims=True)
        states = np.zeros((4, 4, 4))
        found = states[: solve_p3p(np.vstack([source.T, bearings.T]), states)]
        assert np.abs(found[:, :3, :3] - rotation).max(axis=(1, 2)).min() < 1e-4
        for state in found:
            moved = source @ state[:3, :3].T + state[:3, 3]
            assert np.allclose(moved / np.linalg.norm(moved, axis=1)[:, None], bearings, atol=1e-5)

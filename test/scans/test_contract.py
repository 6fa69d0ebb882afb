"""A contract on the matches' pose, carried over to the pose that the clouds refined."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.core.settings import Settings
from outlier_robust_estimation.scans.attempt import _carried_over


def errors(first, second):
    turn = Rotation.from_matrix(first.rotation @ second.rotation.T)
    inverses = [-each.rotation.T @ each.translation for each in (first, second)]
    shifts = first.translation - second.translation, inverses[0] - inverses[1]
    return np.array([np.degrees(turn.magnitude()), *map(np.linalg.norm, shifts)])


@pytest.mark.parametrize("seed", range(8))
def test_a_tight_contract_still_holds_the_truth_after_the_pose_has_moved(seed):
    solved = ore.solve(scenes.registration(20, 0.0).problem, certify=False, time_limit=30)
    random, matched = np.random.default_rng(seed), solved.hypotheses[0]
    truth, returned = (
        replace(
            matched,
            rotation=Rotation.from_rotvec(random.normal(0, size, 3)).as_matrix() @ matched.rotation,
            translation=matched.translation + random.normal(0, size, 3),
        )
        for size in (0.05, 0.2)
    )
    tight = replace(solved, contract=ore.Contract(0.5, "", *errors(matched, truth)))
    found = _carried_over(tight, (returned,), Settings())
    bounds = found.degrees, found.metres, found.inverse_metres
    assert (errors(returned, truth) <= bounds).all()
    assert bounds == pytest.approx(errors(matched, truth) + errors(matched, returned))

"""Contracts where most matches are wrong."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.core.pose import Pose


def contract_of(problem, rate, solver="tls"):
    result = ore.solve(
        problem, solver, certify=False, inlier_rate=rate, contract=True, time_limit=60
    )
    return result, result.contract


@pytest.mark.parametrize("scene", [scenes.rotation_search, scenes.registration])
def test_every_sampled_pose_with_a_quorum_is_covered_and_some_come_close(scene):
    problem, (truth,), _ = scene(100, 0.8)
    result, contract = contract_of(problem, 0.16)
    random, pose, farthest = np.random.default_rng(0), truth, 0.0
    for _ in range(6000):
        turn, centre = Rotation.from_rotvec(random.normal(0, 0.015, 3)).as_matrix(), np.full(3, 0.5)
        shift = (pose.rotation - pose.rotation @ turn) @ centre + random.normal(0, 0.004, 3)
        moved = Pose(pose.rotation @ turn, pose.translation + shift * problem.translates)
        if np.count_nonzero(problem.squared_residuals(moved) <= 1) >= 16:
            pose = moved
            farthest = max(
                farthest, scenes.rotation_error_degrees(pose.rotation, result.pose.rotation)
            )
            assert np.linalg.norm(pose.translation - result.pose.translation) <= contract.metres
    assert farthest <= contract.degrees < 2 * farthest


def test_a_list_holds_a_pose_near_each_object_and_one_pose_does_not():
    problem, truths, _ = scenes.rotation_search(90, 0.4, objects=3)
    result, contract = contract_of(problem, 0.17, "slide")
    assert "one of the 3 listed poses" in contract.reason
    for truth in truths:
        errors = [
            scenes.rotation_error_degrees(truth.rotation, each.rotation)
            for each in result.hypotheses
        ]
        assert min(errors) <= contract.degrees < 5
    result, contract = contract_of(problem, 0.17)
    assert "No tight contract exists" in contract.reason
    best = result.hypotheses[0].rotation
    assert (contract.degrees or 180) >= max(
        scenes.rotation_error_degrees(truth.rotation, best) for truth in truths
    )


@pytest.mark.parametrize("scene", [scenes.rotation_search, scenes.registration])
def test_the_search_refutes_a_rate_that_no_pose_reaches(scene):
    _, contract = contract_of(scene(100, 0.8).problem, 0.3)
    assert contract.degrees is None
    assert "assumption is false" in contract.reason


@pytest.mark.parametrize(("rate", "verdict"), [(0.9, "is false, unless"), (0.6, "not counting")])
def test_a_contract_names_the_rows_that_were_set_aside(rate, verdict):
    source = np.vstack([np.zeros((4, 3)), np.random.default_rng(0).uniform(-1, 1, (8, 3))])
    _, contract = contract_of(ore.Registration(source, source + 2.0, 0.01), rate)
    assert verdict in contract.reason
    assert "the 4 rows that were set aside as placeholders" in contract.reason
    assert (
        "placeholder"
        not in contract_of(ore.Registration(source[4:], source[4:], 0.01), rate)[1].reason
    )

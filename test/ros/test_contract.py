"""The contract on the running node."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from live_node import cloud_of, header, values

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.ros import pack_correspondences

SCENE = scenes.registration(60, 0.3)


@pytest.mark.parametrize("invert", [False, True])
def test_the_certificate_bounds_the_error_of_the_published_pose(node, invert):
    node.set(contract=True, inlier_rate=0.65, invert=invert)
    cloud = cloud_of(SCENE.problem)
    said = values(node.solve(cloud))
    rotation, translation, _ = SCENE.poses[0]
    if invert:
        rotation, translation = rotation.T, -rotation.T @ translation
    published = node.pose(cloud)
    assert (
        scenes.rotation_error_degrees(published[0], rotation) < float(said["contract_degrees"]) < 10
    )
    assert np.linalg.norm(published[1] - translation) < float(said["contract_metres"])
    contract = ore.solve(SCENE.problem, inlier_rate=0.65, contract=True, time_limit=60).contract
    expected = contract.inverse_metres if invert else contract.metres
    assert float(said["contract_metres"]) == pytest.approx(expected, rel=1e-3)


def test_it_comes_only_on_request_and_needs_a_rate(node):
    refusal = node.try_set(contract=True)
    assert not refusal.successful
    assert "inlier_rate is needed by contract" in refusal.reason
    node.set(inlier_rate=0.65)
    assert "contract_degrees" not in values(node.solve(cloud_of(SCENE.problem)))


def test_no_bound_is_nan_with_its_reason(node):
    node.set(contract=True, inlier_rate=0.95)
    said = values(node.solve(cloud_of(SCENE.problem)))
    assert (said["status"], said["contract_degrees"], said["contract_metres"]) == (
        "OK",
        "nan",
        "nan",
    )
    assert "assumption is false" in said["contract_reason"]
    refused = values(node.solve(pack_correspondences(header(), target=SCENE.problem.target)))
    assert (refused["status"], refused["contract_degrees"]) == ("REFUSED", "nan")


def test_up_is_set_one_side_at_a_time_and_the_contract_names_it(node):
    node.set(contract=True, inlier_rate=0.65, source_up=[0.0, 0.0, 1.0])
    assert values(node.solve(cloud_of(SCENE.problem)))["status"] == "REFUSED"
    node.set(target_up=SCENE.poses[0].rotation[:, 2].tolist())
    said = values(node.solve(cloud_of(SCENE.problem)))
    assert (said["status"], said["certified"]) == ("OK", "true")
    assert "upright" in said["region"]
    assert "upright" in said["contract_reason"]

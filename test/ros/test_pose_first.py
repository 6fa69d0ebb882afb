"""The pose goes out before its proof, on the running node."""

from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

import poor_estimate
from live_node import cloud_of, level, values

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes

PROBLEM = scenes.registration(200, 0.6).problem
# A plain pose, among matches so crowded that ruling out every other takes very long.
SOURCE, TARGET = np.random.default_rng(0).uniform(0, 0.25, (2, 3000, 3))
CROWDED = ore.Registration(SOURCE, np.vstack([SOURCE[:200], TARGET[200:]]), scenes.NOISE_BOUND)


def settled(node):
    """The counts, and the last certificate on /diagnostics, once nothing is pending."""
    node.report()
    said = values(node.report(lambda status: values(status)["pending"] == "0"))
    counts = np.array([int(said[key]) for key in ("received", "solved", "dropped")])
    return counts, node.heard["/diagnostics"][-1].status[1]


def test_each_pose_precedes_its_proof_which_the_next_frame_ends(node):
    before, _ = settled(node)
    node.set(queue="latest", time_limit=600.0)
    clouds = [cloud_of(CROWDED) for _ in range(4)]
    for cloud in clouds:
        node.publish(cloud)
        for topic in ("~/pose", "~/pose_with_covariance", "~/hypotheses"):
            node.answer(cloud, topic)
        node.wait(0.05)
        assert not node.stamped("~/certificate", cloud)
    node.report()
    frames = node.report()
    assert (values(frames)["pending"], level(frames)) == ("1", "OK")
    last = node.heard["/diagnostics"][-1].status[1]
    assert (level(last), values(last)["certified"]) == ("OK", "false")

    assert level(node.solve(closing := cloud_of(PROBLEM))) == "OK"
    for cloud in clouds:
        status = node.answer(cloud).status[0]
        assert (level(status), values(status)["stop_reason"]) == ("WARN", "cancelled")
        assert "next frame" in status.message
    assert (settled(node)[0] - before).tolist() == [5, 5, 0]
    for topic in ("~/pose", "~/pose_with_covariance", "~/hypotheses", "~/certificate"):
        heard = [message.header.stamp for message in node.heard[topic]]
        assert heard == [cloud.header.stamp for cloud in (*clouds, closing)]


@pytest.mark.parametrize(
    "choice", [{"queue": "all"}, {"wait_for_proof": True}, {"require_certified": True}], ids=str
)
def test_otherwise_a_proof_has_its_whole_time(node, choice):
    node.set(**{"queue": "latest", "time_limit": 0.5} | choice)
    node.publish(first := cloud_of(CROWDED))
    node.wait(0.2)
    node.solve(cloud_of(PROBLEM))
    assert values(node.answer(first).status[0])["stop_reason"] == "deadline"


def test_no_proof_is_no_warning_when_none_was_wanted(node):
    node.set(certify=False)
    status = node.solve(cloud_of(PROBLEM))
    assert (level(status), values(status)["enclosure_degrees"]) == ("WARN", "nan")
    assert level(settled(node)[1]) == "OK"


def test_a_beaten_pose_stands_and_its_certificate_carries_the_better_one(start_node):
    poor = f"""
import sys
sys.path.append({str(Path(poor_estimate.__file__).parent)!r})
from poor_estimate import SOLVE, shifted
from outlier_robust_estimation.ros.node import main
SOLVE.propose = shifted(0.01)
main()
"""
    node, best = start_node(module=["-c", poor]), ore.solve(PROBLEM, time_limit=10).pose
    node.publish(cloud := cloud_of(PROBLEM))
    summary, published, better = node.answer(cloud).status
    said = values(summary)
    assert (level(summary), said["certified"], said["stop_reason"]) == ("WARN", "false", "beaten")
    assert better.name.endswith(": better pose")
    assert float(values(better)["x"]) == pytest.approx(best.translation[0], abs=2e-3)
    assert float(values(published)["x"]) == node.pose(cloud)[1][0]
    assert node.pose(cloud)[1][0] == pytest.approx(best.translation[0] + 0.01, abs=2e-3)
    assert len(node.heard["~/pose"]) == len(node.heard["~/certificate"]) == 1

    node.set(wait_for_proof=True)
    said = values(node.solve(cloud := cloud_of(PROBLEM)))
    assert (said["certified"], said["enclosure_metres"]) == ("true", "0.0")
    np.testing.assert_allclose(node.pose(cloud)[1], best.translation, atol=2e-3)

"""Overload, signals and odd surroundings, on the real process."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray
from live_node import PATIENCE, cloud_of, command, level, values
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes

EASY = scenes.registration(40, 0.3).problem
# Almost every pose explains a few of these, so no search ends before its deadline.
ENDLESS = ore.Registration(*np.random.default_rng(0).uniform(0, 0.4, (2, 1000, 3)), 0.046)


def counts(node):
    """Once nothing is pending."""
    said = values(node.report(lambda status: values(status)["pending"] == "0"))
    return np.array([int(said[key]) for key in ("received", "solved", "dropped", "refused")])


def test_at_ten_times_its_rate_latest_stays_fresh_and_counts_every_frame(node):
    limit, sent = 0.4, {}
    node.set(queue="latest", time_limit=limit, wait_for_proof=True)
    before, latencies = counts(node), []

    def note(certificate):
        latencies.append(time.monotonic() - sent[certificate.header.stamp.sec])

    timing = node.peer.create_subscription(DiagnosticArray, f"{node.name}/certificate", note, 100)
    for _ in range(60):
        cloud = cloud_of(ENDLESS)
        sent[cloud.header.stamp.sec] = time.monotonic()
        node.publish(cloud)
        node.wait(limit / 10)
    # The last frame has no fresher one to give way to, so it waits out a whole solve.
    during_overload = list(latencies)
    node.peer.destroy_subscription(timing)
    node.answer(cloud)
    broken = cloud_of(EASY)
    broken.point_step = 1
    node.solve(broken)
    received, solved, dropped, refused = counts(node) - before
    assert (received, refused) == (61, 1)
    assert received == solved + dropped + refused
    assert solved + refused == len(node.heard["~/certificate"])
    assert dropped > 40
    assert limit < max(during_overload) < 2 * limit


def test_all_keeps_a_bounded_backlog_in_order(node):
    node.set(queue_size=5, time_limit=1.0)
    node.publish(first := cloud_of(ENDLESS))
    node.wait(0.3)
    clouds = [cloud_of(EASY) for _ in range(8)]
    for cloud in clouds:
        node.publish(cloud)
    node.answer(clouds[-1])
    answered = [certificate.header.stamp for certificate in node.heard["~/certificate"]]
    assert answered == [cloud.header.stamp for cloud in (first, *clouds[3:])]


def test_memory_is_flat_over_ten_thousand_frames(start_node):
    # Checking every field of every message would double the time, and other tests do it.
    node = start_node(
        env=os.environ | {"ROS_PYTHON_CHECK_FIELDS": "0"}, parameters={"certify": False}
    )
    data = serialize_message(cloud_of(scenes.registration(12, 0.0).problem))
    for subscription in list(node.peer.subscriptions):
        node.peer.destroy_subscription(subscription)
    answers = []
    topic = f"{node.name}/certificate"
    node.peer.create_subscription(
        DiagnosticArray, topic, lambda _: answers.append(0), 100, raw=True
    )
    node.wait(0.5)

    def resident_kilobytes_after(frames):
        while len(answers) < frames:
            expected = len(answers) + 50
            for _ in range(50):
                node.publish(data)
            node.until(lambda: len(answers) >= expected)  # noqa: B023
        status = Path(f"/proc/{node.process.pid}/status").read_text()
        return int(status.split("VmRSS:")[1].split()[0])

    early = resident_kilobytes_after(1000)
    assert resident_kilobytes_after(10_000) - early < 2000


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_long_solve_blocks_neither_diagnostics_nor_parameters_nor_exit(start_node, number):
    node = start_node(parameters={"time_limit": 600})
    node.publish(cloud_of(ENDLESS))
    node.report(lambda status: values(status)["pending"] == "1")
    node.set(noise_bound=1)
    node.until(lambda: len(node.heard["/diagnostics"]) >= 3)
    stamps = [r.header.stamp.sec + r.header.stamp.nanosec / 1e9 for r in node.heard["/diagnostics"]]
    assert np.diff(stamps).max() < 1.5
    assert not node.heard["~/certificate"]
    node.process.send_signal(number)
    assert node.process.wait(2) == 0
    assert "Stopped" in node.log
    assert "Traceback" not in node.log


def test_the_node_reports_and_can_be_stopped_while_it_compiles(start_node, tmp_path):
    node = start_node(connect=False, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert "Compiling" in node.report().message
    assert node.publishers["correspondences"].get_subscription_count() == 0
    node.process.terminate()
    assert node.process.wait(2) == 0


def test_a_parameter_change_applies_to_whole_frames(node):
    node.set(time_limit=0.7)
    node.publish(during := cloud_of(ENDLESS))
    node.wait(0.3)
    node.set(solver="mc", invert=True, source_frame="map", certify=False)
    node.solve(after := cloud_of(EASY))
    for cloud, solver, frame in ((during, "tls", "sensor"), (after, "mc", "map")):
        assert values(node.answer(cloud).status[0])["solver"] == solver
        assert node.answer(cloud, "~/hypotheses").header.frame_id == frame


def test_an_exception_in_the_solver_costs_one_frame(start_node):
    faulty = """
from outlier_robust_estimation import Registration
from outlier_robust_estimation.ros.node import main
sound = Registration.linearise
Registration.linearise = lambda self, *rest: 1 / 0 if len(self) == 41 else sound(self, *rest)
main()
"""
    node = start_node(module=["-c", faulty])
    status = node.solve(cloud_of(scenes.registration(41, 0.3).problem))
    assert level(status) == "ERROR"
    assert "ZeroDivisionError" in status.message
    assert level(node.solve(cloud_of(EASY))) == "OK"


def test_simulated_time_may_be_zero_pause_and_loop(start_node):
    node = start_node(parameters={"use_sim_time": True, "stale_timeout": 0.5})
    waiting = node.heard["/diagnostics"][-1]
    assert waiting.header.stamp.sec == 0
    assert [level(status) for status in waiting.status] == ["WARN", "WARN"]
    clock = node.peer.create_publisher(Clock, "/clock", 10)
    node.until(clock.get_subscription_count)
    for seconds in (0, 100, 101, 100, 101, 100):
        node.heard.clear()
        cloud = cloud_of(EASY, seconds=seconds)
        clock.publish(Clock(clock=cloud.header.stamp))
        assert level(node.solve(cloud)) == "OK"
    status = node.report(lambda status: values(status)["stale"] == "true")
    assert (level(status), values(status)["solved"]) == ("WARN", "6")
    assert node.heard["/diagnostics"][-1].header.stamp.sec == 100


def test_a_publisher_may_restart(node):
    for _ in range(2):
        publisher = command("demos.objects", node.namespace, {"frames": 1})
        ran = subprocess.run(
            publisher, capture_output=True, text=True, timeout=PATIENCE, check=True
        )
        assert "frame 1: OK, certified" in ran.stdout


def test_a_best_effort_publisher_is_reported(node):
    publisher = node.peer.create_publisher(PointCloud2, "correspondences", qos_profile_sensor_data)
    status = node.report(lambda status: "incompatible QoS" in status.message)
    node.peer.destroy_publisher(publisher)
    assert level(status) == "ERROR"
    assert f"qos_overrides.{node.namespace}/correspondences" in status.message


def test_an_input_can_be_remapped_and_made_best_effort(start_node):
    node = start_node(
        parameters={"qos_overrides./matches.subscription.reliability": "best_effort"},
        extra=["-r", "correspondences:=/matches"],
        connect=False,
    )
    publisher = node.peer.create_publisher(PointCloud2, "/matches", qos_profile_sensor_data)
    node.until(publisher.get_subscription_count)
    node.until(lambda: publisher.publish(cloud_of(EASY)) or node.wait(0.1) or node.heard["~/pose"])
    assert "incompatible" not in node.report().message


def test_a_bad_parameter_at_start_ends_the_node_with_its_reason(start_node):
    node = start_node(parameters={"solver": "lts"}, connect=False)
    assert node.process.wait(PATIENCE) == 2
    assert "inlier_rate is needed" in node.log
    assert "Traceback" not in node.log


def test_the_install_directory_may_be_read_only(start_node, tmp_path):
    package = Path(ore.__file__).parent
    # Root ignores permissions, so it gets a read-only mount. In place, the cache stays warm.
    mount = 'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && exec "$@"'
    wrapper = ["unshare", "--mount", "sh", "-c", mount, str(package)]
    arguments = {"wrapper": wrapper}
    if not shutil.which("unshare") or subprocess.run([*wrapper, "true"]).returncode:
        if os.geteuid() == 0:
            pytest.skip("root cannot be denied writing without a mount")
        package = shutil.copytree(package, tmp_path / package.name)
        subprocess.run(["chmod", "-R", "a-w", package], check=True)
        wrapper, arguments = [], {"cwd": tmp_path}
    probe = [*wrapper, sys.executable, "-c", f"open({str(package / 'probe')!r}, 'w')"]
    assert subprocess.run(probe, capture_output=True).returncode
    assert level(start_node(**arguments).solve(cloud_of(EASY))) == "OK"

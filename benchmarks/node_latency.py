"""The node at 20 Hz with its default parameters: how late the pose is, and what is dropped.

make bench-node                # synthetic matches
make bench-node ARGS=--real    # the pairs of real scans whose best pose is right
"""

import argparse
import subprocess
import sys
import time

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.ros import pack_correspondences
from outlier_robust_estimation.ros.loopback import stay_on_loopback

from .scan_pairs import DATA, scan_pairs

_TARGET_MS = 5.0
_PROOF_SECONDS = 0.5


class Probe:
    """Times each frame from before `publish` until its answers reach this other process."""

    def __init__(self) -> None:
        self.sent: dict[int, float] = {}
        self.arrived: dict[str, dict[int, float]] = {"pose": {}, "certificate": {}}
        self.summaries: dict[int, dict[str, str]] = {}
        self.healthy: dict[float, bool] = {}
        node = rclpy.create_node("probe")
        self.publisher = node.create_publisher(PointCloud2, "correspondences", 10)
        node.create_subscription(PoseStamped, "estimator/pose", self._on_pose, 10)
        node.create_subscription(DiagnosticArray, "estimator/certificate", self._on_certificate, 10)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_report, 10)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def spin_until(self, deadline: float) -> None:
        while (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def _on_pose(self, pose: PoseStamped) -> None:
        self.arrived["pose"][pose.header.stamp.sec] = time.monotonic()

    def _on_certificate(self, certificate: DiagnosticArray) -> None:
        frame = certificate.header.stamp.sec
        self.arrived["certificate"][frame] = time.monotonic()
        self.summaries[frame] = {pair.key: pair.value for pair in certificate.status[0].values}

    def _on_report(self, report: DiagnosticArray) -> None:
        self.healthy[time.monotonic()] = all(status.level == status.OK for status in report.status)


def _synthetic(matches: int) -> list[ore.Registration]:
    rates = enumerate(np.linspace(0.5, 0.95, 20))
    return [scenes.registration(matches, rate, seed=seed).problem for seed, rate in rates]


def _real() -> list[ore.Registration]:
    """Shuffled, so that a short run and the reports, one a second, sample every place."""
    problems = []
    for pair in scan_pairs():
        if pair.T is not None:
            problem = ore.Registration(*pair.matches())
            found = ore.solve(problem, time_limit=_PROOF_SECONDS).hypotheses
            problems += [problem] if found and pair.is_right(found[0]) else []
    if not problems:
        sys.exit(f"There are no pairs of scans in {DATA}; set ORE_DATA.")
    return [problems[index] for index in np.random.default_rng(0).permutation(len(problems))]


def _estimate_ms(problem: ore.Registration) -> float:
    times = [ore.solve(problem, certify=False, time_limit=0.1).solve_time for _ in range(3)]
    return 1e3 * float(np.median(times))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=400)
    parser.add_argument("--matches", type=int, default=1000)
    parser.add_argument("--rate", type=float, default=20.0)
    parser.add_argument("--real", action="store_true", help="Send the matches of real scans")
    parser.add_argument("--wait-for-proof", action="store_true")
    arguments = parser.parse_args()

    ore.warm_up()
    problems = _real() if arguments.real else _synthetic(arguments.matches)
    estimates = [_estimate_ms(problem) for problem in problems]
    clouds = [pack_correspondences(Header(), p.source, p.target, p.noise_bound) for p in problems]
    print(f"{len(clouds)} sets, with a median of {np.median([*map(len, problems)]):.0f} matches")
    stay_on_loopback()
    rclpy.init()
    probe, started = Probe(), time.monotonic()
    command = [sys.executable, "-m", "outlier_robust_estimation.ros.node", "--ros-args"]
    command += ["-p", "wait_for_proof:=true"] if arguments.wait_for_proof else []
    with subprocess.Popen(command) as node:
        try:
            while not probe.publisher.get_subscription_count():
                if node.poll() is not None:
                    return 2
                probe.spin_until(time.monotonic() + 0.02)
            print(f"start-up with cached kernels: {time.monotonic() - started:.1f} s")
            probe.spin_until(begin := time.monotonic() + 1)
            for frame in range(arguments.frames):
                cloud = clouds[frame % len(clouds)]
                cloud.header.stamp.sec = frame
                probe.sent[frame] = time.monotonic()
                probe.publisher.publish(cloud)
                probe.spin_until(begin + (frame + 1) / arguments.rate)
            probe.spin_until(time.monotonic() + 1)
        finally:
            node.terminate()
    rclpy.shutdown()
    return _report(probe, estimates)


def _report(probe: Probe, estimates: list[float]) -> int:
    sent, answered = probe.sent, probe.summaries.values()
    dropped = len(sent) - len(answered)
    certified = sum(said["certified"] == "true" for said in answered)
    beaten = sum(said["stop_reason"] == "beaten" for said in answered)
    print(
        f"{len(sent)} frames: {dropped} dropped, {len(probe.arrived['pose'])} with a pose, "
        f"{certified} certified ({certified / len(sent):.0%}), {beaten} beaten by their proof"
    )
    first, last = min(probe.arrived["certificate"].values()), max(sent.values())
    healthy = [ok for when, ok in probe.healthy.items() if first < when < last]
    print(f"/diagnostics: {sum(healthy)} of {len(healthy)} reports are OK")
    late = {
        name: {frame: 1e3 * (when - sent[frame]) for frame, when in arrivals.items()}
        for name, arrivals in probe.arrived.items()
    }
    over = [ms - estimates[frame % len(estimates)] for frame, ms in late["pose"].items()]
    series = {
        "the estimate, in this process": [estimates[f % len(estimates)] for f in late["pose"]],
        "pose": list(late["pose"].values()),
        "pose, over the estimate": over,
        "certificate": list(late["certificate"].values()),
    }
    for name, times in series.items():
        median, high = np.percentile(times, [50, 95])
        print(f"{name}: median {median:.1f} ms, 95th percentile {high:.1f} ms")
    met = not dropped and np.median(over) <= _TARGET_MS
    goal = f"none dropped, the median pose {_TARGET_MS:g} ms over the estimate"
    print(f"target ({goal}): {'met' if met else 'MISSED'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

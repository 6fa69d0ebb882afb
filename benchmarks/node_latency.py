"""The node at 20 Hz on 1,000 matches: frames dropped, and the time that it adds to the solve.

make bench-node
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

_TARGET_MS = 5.0


class Probe:
    """Times each frame from before `publish` until its answers reach this other process."""

    def __init__(self) -> None:
        self.sent: dict[int, float] = {}
        self.arrived: dict[str, dict[int, float]] = {"pose": {}, "certificate": {}}
        self.summaries: dict[int, dict[str, str]] = {}
        node = rclpy.create_node("probe")
        self.publisher = node.create_publisher(PointCloud2, "correspondences", 10)
        node.create_subscription(PoseStamped, "estimator/pose", self._on_pose, 10)
        node.create_subscription(DiagnosticArray, "estimator/certificate", self._on_certificate, 10)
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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=400)
    parser.add_argument("--matches", type=int, default=1000)
    parser.add_argument("--rate", type=float, default=20.0)
    arguments = parser.parse_args()

    ore.warm_up()
    clouds = []
    for seed in range(20):
        problem = scenes.registration(arguments.matches, 0.5 + 0.45 * seed / 19, seed=seed).problem
        clouds.append(pack_correspondences(Header(), problem.source, problem.target))
    stay_on_loopback()
    rclpy.init()
    probe, started = Probe(), time.monotonic()
    command = [sys.executable, "-m", "outlier_robust_estimation.ros.node", "--ros-args"]
    with subprocess.Popen([*command, "-p", f"noise_bound:={scenes.NOISE_BOUND}"]) as node:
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
    return _report(probe)


def _report(probe: Probe) -> int:
    solve_ms = {frame: float(said["solve_time_ms"]) for frame, said in probe.summaries.items()}
    dropped = len(probe.sent) - len(solve_ms)
    certified = sum(said["certified"] == "true" for said in probe.summaries.values())
    print(f"{len(probe.sent)} frames: {dropped} dropped, {certified} certified")
    series = {"solve": list(solve_ms.values())}
    for name, arrivals in probe.arrived.items():
        series[f"{name}, over the solve"] = [
            1e3 * (arrivals[frame] - probe.sent[frame]) - solve_ms[frame]
            for frame in solve_ms.keys() & arrivals
        ]
    for name, times in series.items():
        median, high = np.percentile(times, [50, 95])
        print(f"{name}: median {median:.1f} ms, 95th percentile {high:.1f} ms")
    met = not dropped and np.percentile(series["certificate, over the solve"], 95) <= _TARGET_MS
    print(f"target (none dropped, {_TARGET_MS:g} ms over the solve): {'met' if met else 'MISSED'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

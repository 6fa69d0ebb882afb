"""The tracking node on scans of 2 MB: how many get a pose, and whether tf2 could be served.

make bench-robot
make bench-robot ARGS="--rate 20"
make bench-robot ARGS="--seconds 600"    # for the memory
"""

import argparse
import bisect
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from outlier_robust_estimation.core.pose import Pose
from outlier_robust_estimation.formats.cloud import encode
from outlier_robust_estimation.formats.points.point_file import write_points
from outlier_robust_estimation.planar.plan import planar_pose
from outlier_robust_estimation.ros.conversion import make
from outlier_robust_estimation.ros.localizer.outputs import LATCHED
from outlier_robust_estimation.ros.loopback import stay_on_loopback
from outlier_robust_estimation.scenes.drive import round_the_yard
from outlier_robust_estimation.scenes.yard import ROAD_RADIUS, VOXEL_SIZE, Yard
from outlier_robust_estimation.stream.frames import nanoseconds
from outlier_robust_estimation.stream.messages import stamped_transform
from outlier_robust_estimation.stream.outcome import Link

_SCANS_A_LAP, _POINTS, _ODOMETRY_HZ = 200, 128 * 1024, 100
_LAP = math.tau * ROAD_RADIUS
_NAV2_WAITS_SECONDS = 0.1


class Robot:
    """It goes round and round the yard, with odometry that overstates the way by 3%."""

    def __init__(self) -> None:
        self.node = node = rclpy.create_node("robot")
        self.points = node.create_publisher(PointCloud2, "points", 5)
        self._moving = node.create_publisher(TFMessage, "/tf", 100)
        self._static = node.create_publisher(TFMessage, "/tf_static", LATCHED)
        node.create_subscription(PoseStamped, "localizer/pose", self._hear_pose, 100)
        node.create_subscription(TFMessage, "/tf", self._hear_transforms, 100)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._send(self._static, Link("base_link", "lidar", Pose(np.eye(3), np.array([0, 0, 1.8]))))
        self._scans = [self._scan(_LAP * k / _SCANS_A_LAP) for k in range(_SCANS_A_LAP)]
        self.sent: dict[int, tuple[float, ...]] = {}
        self.asked: list[int] = []
        self.poses: list[tuple[float, float]] = []
        """The latency and the error of each."""
        self.transforms: list[tuple[int, int]] = []
        """When each came, and its stamp."""

    def _scan(self, metres: float) -> PointCloud2:
        """Each return stands for several, as those of a denser lidar would."""
        points = np.resize(Yard().scan(*round_the_yard(metres))[0], (_POINTS, 3))
        columns = dict(zip(("x", "y", "z", "intensity"), (*points.T, points[:, 0]), strict=True))
        return encode(make, Header(frame_id="lidar"), columns, single=True)

    def tick(self, count: int, ticks_a_scan: int) -> None:
        metres = _LAP / _SCANS_A_LAP * count / ticks_a_scan
        reckoned = planar_pose(*round_the_yard(1.03 * metres))
        header = self._send(self._moving, Link("odom", "base_link", reckoned))
        self.asked.append(nanoseconds(header))
        if count % ticks_a_scan == 0:
            scan = self._scans[count // ticks_a_scan % _SCANS_A_LAP]
            scan.header.stamp = header.stamp
            self.sent[nanoseconds(header)] = round_the_yard(metres)[:2]
            self.points.publish(scan)

    def spin_until(self, deadline: float) -> None:
        while (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def _send(self, publisher, link: Link) -> Header:
        header = Header(stamp=self.node.get_clock().now().to_msg(), frame_id=link.parent)
        publisher.publish(TFMessage(transforms=[stamped_transform(make, header, link)]))
        return header

    def _hear_pose(self, message: PoseStamped) -> None:
        stamp, at = nanoseconds(message.header), message.pose.position
        self.poses.append(
            ((time.time_ns() - stamp) / 1e6, math.dist((at.x, at.y), self.sent[stamp]))
        )

    def _hear_transforms(self, message: TFMessage) -> None:
        ours = (link for link in message.transforms if link.child_frame_id == "odom")
        self.transforms += [(time.time_ns(), nanoseconds(link.header)) for link in ours]


def megabytes(process: subprocess.Popen) -> float:
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * 4096 / 1e6


def report(robot: Robot, memory: list[float]) -> bool:
    arrivals, stamps = zip(*robot.transforms, strict=True)
    asked = [at for at in robot.asked if at >= stamps[0]]
    newest = (stamps[bisect.bisect(arrivals, at + 1e9 * _NAV2_WAITS_SECONDS) - 1] for at in asked)
    served = sum(stamp >= at for stamp, at in zip(newest, asked, strict=True))
    latencies, errors = np.transpose(robot.poses)
    print(
        f"{len(robot.poses)} of {len(robot.sent)} scans got a pose, at most {max(errors):.2f} m off"
    )
    print(
        "From publishing to the pose, median and 95%:",
        np.percentile(latencies, [50, 95]).round(),
        "ms",
    )
    print(f"{served} of {len(asked)} lookups since the first transform's stamp were served")
    print("Resident MB after each fifth of the drive:", *(f"{each:.0f}" for each in memory))
    return len(robot.poses) >= 0.95 * len(robot.sent) and served == len(asked)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=int, default=10, choices=(10, 20, 25), help="scans a second")
    parser.add_argument("--seconds", type=int, default=60)
    arguments = parser.parse_args()
    stay_on_loopback()
    rclpy.init()
    robot, memory, ticks = Robot(), [], _ODOMETRY_HZ * arguments.seconds
    with tempfile.TemporaryDirectory() as folder:
        write_points(map_file := Path(folder, "yard.pcd"), Yard().map_points())
        preset = Path(__file__).parents[1] / "config" / "navigation.yaml"
        start = [sys.executable, "-m", "robust_pose_start", "localizer_node", "--ros-args"]
        settings = ["-p", f"map_file:={map_file}", "-p", f"voxel_size:={VOXEL_SIZE}"]
        with subprocess.Popen([*start, "--params-file", preset, *settings]) as node:
            try:
                while not robot.points.get_subscription_count() and node.poll() is None:
                    robot.spin_until(time.monotonic() + 0.5)
                robot.spin_until(started := time.monotonic() + 3)
                for count in range(ticks):
                    robot.tick(count, _ODOMETRY_HZ // arguments.rate)
                    robot.spin_until(started + (count + 1) / _ODOMETRY_HZ)
                    memory += [megabytes(node)] * ((count + 1) % (ticks // 5) == 0)
                robot.spin_until(time.monotonic() + 0.5)
            finally:
                node.terminate()
    return 0 if report(robot, memory) else 1


if __name__ == "__main__":
    sys.exit(main())

"""Publishes a seeded scene of moving objects, and prints what the estimator makes of it."""

import math
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.serialization import serialize_message
from std_msgs.msg import Header

from ...core.pose import Pose
from ...core.solvers import SOLVERS
from ...core.transforms import quat2mat
from ...formats.bags.writer import writing_bag
from ...scenes import rotation_error_degrees
from ...scenes.demo import moving_objects
from ...stream.frames import CORRESPONDENCES, nanoseconds
from ..conversion import pack_correspondences
from ..feeder import Feeder
from ..process import running
from .anchor import anchor

_PERIOD = 0.2


def main() -> None:
    with running("demo_publisher") as spinner, ExitStack() as stack:
        node = spinner.node

        def parameter(name: str, default: Any, description: str) -> Any:
            descriptor = ParameterDescriptor(description=description, read_only=True)
            return node.declare_parameter(name, default, descriptor).value

        frames = parameter("frames", 10, "How many frames to publish; 0 is without end")
        record = parameter("record", "", "A new bag to write the frames to")
        bag = stack.enter_context(writing_bag(Path(record))) if record else None
        anchor(node, "sensor")
        feeder = Feeder(spinner, [CORRESPONDENCES])
        feeder.connect()
        index = 0
        while index < (frames or math.inf):
            due = time.monotonic() + _PERIOD
            scene = moving_objects(index * _PERIOD, seed=index)
            header = Header(stamp=node.get_clock().now().to_msg(), frame_id="sensor")
            problem, stamp = scene.problem, nanoseconds(header)
            cloud = pack_correspondences(
                header, problem.source, problem.target, problem.noise_bound
            )
            if bag:
                topic = node.resolve_topic_name(CORRESPONDENCES)
                bag.write(topic, "sensor_msgs/PointCloud2", stamp, serialize_message(cloud))
            index += 1
            certificate = feeder.send({CORRESPONDENCES: cloud}, stamp)
            print(_describe(index, certificate, scene.poses), flush=True)
            spinner.wait(due - time.monotonic())


def _describe(index: int, certificate: Any, truths: list[Pose]) -> str:
    summary, *poses = ({pair.key: pair.value for pair in s.values} for s in certificate.status)
    lines = [
        f"frame {index}: {certificate.status[0].message}",
        f"  {summary['solver']} objective {float(summary['objective']):.2f}, "
        f"bound {float(summary['bound']):.2f}, in {float(summary['solve_time_ms']):.0f} ms",
    ]
    for pose in poses if SOLVERS[summary["solver"]].lists else poses[:1]:
        x, y, z, *wxyz = (float(pose[key]) for key in ("x", "y", "z", "qw", "qx", "qy", "qz"))
        truth = min(truths, key=lambda truth: float(np.linalg.norm(truth.translation - (x, y, z))))
        lines.append(
            f"  pose {pose['rank']}: xyz ({x:.3f}, {y:.3f}, {z:.3f}), "
            "quaternion xyzw ({1:.3f}, {2:.3f}, {3:.3f}, {0:.3f}), ".format(*wxyz)
            + f"{rotation_error_degrees(quat2mat(wxyz), truth.rotation):.2f}° from the truth"
        )
    return "\n".join(lines)


if __name__ == "__main__":
    main()

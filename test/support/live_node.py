"""A real estimator process, and a node that talks to it."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import rclpy
from builtin_interfaces.msg import Time
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from transforms3d.quaternions import quat2mat

from outlier_robust_estimation.ros import pack_correspondences
from outlier_robust_estimation.ros.conversion import message_type
from outlier_robust_estimation.ros.parameters import NodeOptions
from outlier_robust_estimation.scenes import NOISE_BOUND
from outlier_robust_estimation.stream.frames import INPUTS, nanoseconds
from outlier_robust_estimation.stream.messages import OUTPUTS

PATIENCE = 150
"""Seconds: long enough for the compiler on a busy machine."""
DEFAULTS = {"noise_bound": NOISE_BOUND, "time_limit": 10.0, "queue": "all"}
_numbers = itertools.count(1)


def header(frame_id="sensor", seconds=None):
    """A header with a stamp that no other has, unless one is given."""
    stamp = Time(sec=next(_numbers), nanosec=7) if seconds is None else Time(sec=seconds)
    return Header(stamp=stamp, frame_id=frame_id)


def cloud_of(problem, **arguments):
    return pack_correspondences(header(**arguments), problem.source, problem.target)


def values(status):
    return {pair.key: pair.value for pair in status.values}


def level(status):
    return ("OK", "WARN", "ERROR")[ord(status.level)]


def rigid(position, orientation):
    """The rotation matrix and the translation of a pose or a transform."""
    rotation = quat2mat([orientation.w, orientation.x, orientation.y, orientation.z])
    return rotation, np.array([position.x, position.y, position.z])


def command(module, namespace, parameters, extra=()):
    """`module` is one of the package's, or the arguments that make Python run something else."""
    start = ["-m", f"outlier_robust_estimation.ros.{module}"] if isinstance(module, str) else module
    settings = [part for name, value in parameters.items() for part in ("-p", f"{name}:={value}")]
    return [sys.executable, *start, "--ros-args", "-r", f"__ns:={namespace}", *settings, *extra]


class LiveNode:
    node_name, inputs, defaults = "estimator", INPUTS, None

    def __init__(self, parameters=None, extra=(), module="node", connect=True, wrapper=(), **popen):
        self.namespace = f"/test_{os.getpid()}_{next(_numbers)}"
        self.name = f"{self.namespace}/{self.node_name}"
        parameters = (self.defaults or DEFAULTS) | (parameters or {})
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [*wrapper, *command(module, self.namespace, parameters, extra)],
            stdout=self._log,
            stderr=subprocess.STDOUT,
            **popen,
        )
        self.peer = rclpy.create_node("peer", namespace=self.namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.peer)
        self._connect = connect
        self.heard = defaultdict(list)
        self.publishers = {
            name: self.peer.create_publisher(PointCloud2, name, 100) for name in self.inputs
        }
        for topic, kind in OUTPUTS.items():
            if topic != "/tf":
                self.listen(topic, kind)
        self.listen("/diagnostics", "diagnostic_msgs/DiagnosticArray")
        self._setter = self.peer.create_client(
            SetParametersAtomically, f"{self.name}/set_parameters_atomically"
        )

    def __enter__(self):
        try:
            if self._connect:
                self.until(
                    lambda: all(p.get_subscription_count() for p in self.publishers.values())
                )
                # A report shows that the node has discovered this side's subscriptions too.
                self.until(lambda: self.heard["/diagnostics"])
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(10)
        finally:
            self.process.kill()
            self._executor.shutdown()
            self.peer.destroy_node()
            self._log.close()

    @property
    def log(self):
        return Path(self._log.name).read_text()

    def listen(self, topic, kind):
        def keep(message):
            if topic != "/diagnostics" or message.status[0].hardware_id == self.name:
                self.heard[topic].append(message)

        return self.peer.create_subscription(
            message_type(kind), topic.replace("~", self.name), keep, 200
        )

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert self.process.poll() is None, f"the node ended:\n{self.log}"
            assert time.monotonic() < deadline, f"timed out:\n{self.log}"
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def wait(self, seconds):
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def call(self, client, request):
        self.until(client.service_is_ready)
        future = client.call_async(request)
        self.until(future.done)
        return future.result()

    def try_set(self, **changes):
        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in changes.items()]
        return self.call(
            self._setter, SetParametersAtomically.Request(parameters=parameters)
        ).result

    def set(self, **changes):
        result = self.try_set(**changes)
        assert result.successful, result.reason

    def reset(self):
        self.set(**vars(NodeOptions()) | DEFAULTS)
        self.heard.clear()

    def publish(self, cloud, topic="correspondences"):
        self.publishers[topic].publish(cloud)

    def stamped(self, topic, cloud):
        """What has come on `topic` with this cloud's stamp."""
        stamp = nanoseconds(cloud.header)
        return [message for message in self.heard[topic] if nanoseconds(message.header) == stamp]

    def answer(self, cloud, topic="~/certificate"):
        return self.until(lambda: self.stamped(topic, cloud))[-1]

    def solve(self, cloud):
        """Publish, and return the certificate's first status."""
        self.publish(cloud)
        return self.answer(cloud).status[0]

    def pose(self, cloud):
        pose = self.answer(cloud, "~/pose").pose
        return rigid(pose.position, pose.orientation)

    def gave_pose(self, cloud):
        """Whether a pose came for a frame that has been answered."""
        self.answer(cloud, "~/hypotheses")
        self.wait(0.05)
        return any(self.stamped(topic, cloud) for topic in ("~/pose", "~/pose_with_covariance"))

    def state(self, wanted):
        """The next status of the localiser's state on /diagnostics that has this one."""
        self.heard["/diagnostics"].clear()
        statuses = lambda: (report.status[2] for report in self.heard["/diagnostics"])  # noqa: E731
        return self.until(lambda: [x for x in statuses() if values(x)["state"] == wanted])[0]

    def report(self, condition=lambda _: True):
        """The next status of the frames on /diagnostics that meets the condition."""
        self.heard["/diagnostics"].clear()
        return self.until(
            lambda: [r.status[0] for r in self.heard["/diagnostics"] if condition(r.status[0])]
        )[0]

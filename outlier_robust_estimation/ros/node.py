"""The estimator: callbacks hand frames to one worker thread, which solves and publishes."""

import functools
import time
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from ..stream.frames import INPUTS, Assembler, Frame
from ..stream.solving import solve_frame
from .outputs import DEPTH, Outputs
from .parameters import Parameters
from .process import running
from .solver_node import SolverNode
from .subscribing import subscribe


class Estimator(SolverNode):
    def __init__(self, node: Node) -> None:
        self._inputs: list[Any] = []
        super().__init__(node, Parameters(node), Outputs(node), solve_frame)
        self._assembler = Assembler()
        self._every(0.25, self._tidy)

    def subscribe(self) -> None:
        for topic in INPUTS:
            receive = functools.partial(self._receive, topic)
            self._inputs.append(subscribe(self._node, PointCloud2, topic, receive, DEPTH))
        self.name_unknown_parameters()
        options = self._parameters.current
        self._log.info(
            f"Ready: {options.problem} by {options.solver} and {options.engine}, "
            f"on {self._inputs[0].topic_name}."
        )
        if not options.noise_bound:
            self._log.warning("noise_bound is not set, so each cloud must have a field for it.")

    def _watched(self) -> list[Any]:
        return self._inputs

    def _receive(self, topic: str, cloud: PointCloud2) -> None:
        arrived = time.monotonic()
        self._health.heard(arrived)
        self._route(self._assembler.add(topic, cloud, arrived))

    def _tidy(self) -> None:
        patience = self._parameters.current.pair_timeout
        self._route(self._assembler.expire(time.monotonic() - patience))
        self._outputs.follow_tf(self._parameters.current.publish_tf)

    def _route(self, frames: list[Frame]) -> None:
        for frame in frames:
            self.worker.submit(frame)


def main() -> None:
    with running("estimator") as spinner:
        estimator = Estimator(spinner.node)
        try:
            spinner.until(estimator.worker.ready.is_set)
            estimator.subscribe()
            spinner.wait()
        finally:
            estimator.worker.stop()


if __name__ == "__main__":
    main()

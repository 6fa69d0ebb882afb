"""Plays a bag's matches to the estimator, and waits for it rather than lose a frame."""

import time
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from ..formats.bags.reader import Bag
from ..formats.bags.types import serialise
from ..stream.frames import nanoseconds
from ..stream.options import Options
from ..stream.recorded import choose_topics, recorded_frames
from .feeder import Feeder
from .process import running


def main() -> None:
    with running("bag_player") as spinner:
        node, log = spinner.node, spinner.node.get_logger()

        def parameter(name: str, default: Any, description: str) -> Any:
            descriptor = ParameterDescriptor(
                description=description, read_only=True, dynamic_typing=True
            )
            return type(default)(node.declare_parameter(name, default, descriptor).value)

        path = parameter("bag", "", "A rosbag2 folder, or an .mcap, .db3 or ROS 1 .bag file")
        rate = parameter("rate", 1.0, "The most speed, relative to the recording; 0 is no limit")
        topic = parameter("topic", "", "The bag's topic of matches")
        source = parameter("source_topic", "", "The bag's topic of source clouds")
        target = parameter("target_topic", "", "The bag's topic of target clouds")
        if not path:
            raise ValueError("the parameter bag is not set")
        bag = Bag(Path(path))
        topics = choose_topics(bag, topic, source, target)
        clock = node.create_publisher(Clock, "/clock", 10)
        feeder = Feeder(spinner, topics.values())
        feeder.connect()

        played, last_sent, last_recorded = 0, 0.0, 0.0
        for frame in recorded_frames(bag, topics, Options.pair_timeout):
            if played and rate > 0:
                spinner.wait(last_sent + (frame.arrived - last_recorded) / rate - time.monotonic())
            last_sent, last_recorded = time.monotonic(), frame.arrived
            clock.publish(Clock(clock=Time(nanoseconds=round(frame.arrived * 1e9)).to_msg()))
            clouds = {name: serialise(cloud) for name, cloud in frame.clouds.items()}
            feeder.send(clouds, nanoseconds(frame.header))
            played += 1
        for damage in bag.damage:
            log.warning(damage)
        log.info(f"Played {played} frames, and each was answered.")


if __name__ == "__main__":
    main()

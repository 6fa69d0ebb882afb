"""`frame_on_map rviz2 -d CONFIG ...` waits for the localiser's map, and runs RViz framed on it.

RViz cannot fit its camera to what it shows, and a launch file cannot read every kind of map.
"""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from sensor_msgs.msg import PointCloud2

from ...formats.cloud import decode
from ..localizer.outputs import LATCHED
from ..process import running
from .framing import framing_of

_TOPIC = "localizer/map"
_PATIENCE_SECONDS = 60.0


def main() -> None:
    command, clouds = sys.argv[1:], list[Any]()
    with running("frame_on_map") as spinner:
        if "-d" not in command[1:-1]:
            raise ValueError("usage: frame_on_map rviz2 -d CONFIG [ARGUMENT...]")
        config = yaml.safe_load(Path(command[place := command.index("-d") + 1]).read_text("utf-8"))
        topic = spinner.node.create_subscription(PointCloud2, _TOPIC, clouds.append, LATCHED)
        print(f"RViz opens when the map is on {topic.topic_name}.", file=sys.stderr)
        if spinner.until(lambda: clouds, _PATIENCE_SECONDS):
            command[place] = _written(framed(config, clouds[0]))
        else:
            spinner.node.get_logger().warning("No map has come, so RViz opens without it.")
    if not spinner.is_signalled:
        try:
            os.execvp(command[0], command)
        except OSError as error:
            sys.exit(f"{command[0]} cannot be started: {error.strerror}")


def framed(config: dict[str, Any], cloud: PointCloud2) -> dict[str, Any]:
    columns = decode(cloud)
    framing = framing_of(np.column_stack([columns[axis] for axis in "xyz"]))
    config["Visualization Manager"]["Views"]["Current"] = framing.view()
    return config


def _written(config: dict[str, Any]) -> str:
    """RViz reads it after this process has gone, so it stays in the temporary folder."""
    with tempfile.NamedTemporaryFile("w", prefix="framed_", suffix=".rviz", delete=False) as file:
        yaml.safe_dump(config, file)
    return file.name

"""`make demo`: a node and a scene's publisher as two processes, with no need for ros2 launch."""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ...core.solvers import SOLVERS
from ...scenes.yard import VOXEL_SIZE
from ..loopback import stay_on_loopback
from .sensors import SENSORS


def main() -> int:
    parser = argparse.ArgumentParser(prog="make demo", description=__doc__)
    parser.add_argument(
        "--scene",
        choices=("objects", "scans", "laser"),
        default="objects",
        help="moving objects for the estimator, or a lidar or a planar laser for the localiser",
    )
    parser.add_argument(
        "--drive",
        action="store_true",
        help="track a robot that is blinded, carried off and taken out of its map, as laser does",
    )
    parser.add_argument("--solver", choices=SOLVERS, default="tls")
    parser.add_argument("--frames", type=int, help="10, or the whole drive; 0 is without end")
    parser.add_argument("--record", metavar="BAG", help="write the frames to this new bag")
    arguments = parser.parse_args()
    if arguments.drive and arguments.scene == "objects":
        parser.error("--drive needs the scene scans or laser")

    stay_on_loopback()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    solving = {"solver": arguments.solver, "inlier_rate": 0.1, "time_limit": 1.0}
    drive = "laser" if arguments.scene == "laser" else "lidar" * arguments.drive
    frames = (0 if drive else 10) if arguments.frames is None else arguments.frames
    feeding = {"frames": frames, "record": arguments.record}
    if arguments.scene == "objects":
        return _run(_start("estimator_node", **solving), _start("demo_publisher", **feeding))
    with tempfile.TemporaryDirectory() as folder:
        sensor = SENSORS[drive or "lidar"]()
        sensor.write_map(map_file := Path(folder, sensor.map_name))
        solving |= (
            {"tracking": True, "publish_tf": True, "base_frame": "base_link"} if drive else {}
        )
        size = None if drive == "laser" else VOXEL_SIZE
        node = _start("localizer_node", voxel_size=size, map_file=str(map_file), **solving)
        return _run(node, _start("scan_demo", drive=drive or None, **feeding))


def _run(node: subprocess.Popen[bytes], publisher: subprocess.Popen[bytes]) -> int:
    try:
        while node.poll() is None and publisher.poll() is None:
            time.sleep(0.1)
    except KeyboardInterrupt:
        pass
    finally:
        for process in (publisher, node):
            process.terminate()
    return 1 if any([publisher.wait(), node.wait()]) else 0


def _start(executable: str, **parameters: object) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "robust_pose_start", executable, "--ros-args"]
    for name, value in parameters.items():
        if value is not None:
            command += ["-p", f"{name}:={value!r}"]
    return subprocess.Popen(command)


if __name__ == "__main__":
    sys.exit(main())

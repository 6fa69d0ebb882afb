"""`make demo`: a node and a scene's publisher as two processes, with no need for ros2 launch."""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ...core.solvers import SOLVERS
from ...formats.points.point_file import write_points
from ...scenes.yard import VOXEL_SIZE, Yard
from ..loopback import stay_on_loopback


def main() -> int:
    parser = argparse.ArgumentParser(prog="make demo", description=__doc__)
    parser.add_argument(
        "--scene",
        choices=("objects", "scans"),
        default="objects",
        help="matches of moving objects for the estimator, or lidar scans for the localiser",
    )
    parser.add_argument("--solver", choices=SOLVERS, default="tls")
    parser.add_argument("--frames", type=int, default=10, help="0 is without end")
    parser.add_argument("--record", metavar="BAG", help="write the frames to this new bag")
    arguments = parser.parse_args()

    stay_on_loopback()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    solving = {"solver": arguments.solver, "inlier_rate": 0.1, "time_limit": 1.0}
    feeding = {"frames": arguments.frames, "record": arguments.record}
    if arguments.scene == "objects":
        return _run(_start("estimator_node", **solving), _start("demo_publisher", **feeding))
    with tempfile.TemporaryDirectory() as folder:
        map_file = Path(folder, "yard.pcd")
        write_points(map_file, Yard().map_points())
        # The publisher waits for each answer, so no scan may be lost.
        solving["qos_overrides./points.subscription.reliability"] = "reliable"
        node = _start("localizer_node", voxel_size=VOXEL_SIZE, map_file=str(map_file), **solving)
        return _run(node, _start("scan_demo", **feeding))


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

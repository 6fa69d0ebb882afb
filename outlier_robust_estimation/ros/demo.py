"""`make demo`: the node and the demo publisher as two processes, with no need for ros2 launch."""

import argparse
import signal
import subprocess
import sys
import time

from ..core.solvers import SOLVERS
from .loopback import stay_on_loopback


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=SOLVERS, default="tls")
    parser.add_argument("--frames", type=int, default=10, help="0 is without end")
    parser.add_argument("--record", metavar="BAG", help="write the frames to this new bag")
    arguments = parser.parse_args()

    stay_on_loopback()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    node = _start("node", solver=arguments.solver, inlier_rate=0.1, time_limit=1.0)
    publisher = _start("demo_publisher", frames=arguments.frames, record=arguments.record)
    try:
        while node.poll() is None and publisher.poll() is None:
            time.sleep(0.1)
    except KeyboardInterrupt:
        pass
    finally:
        for process in (publisher, node):
            process.terminate()
    return 1 if any([publisher.wait(), node.wait()]) else 0


def _start(module: str, **parameters: object) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", f"{__package__}.{module}", "--ros-args"]
    for name, value in parameters.items():
        if value is not None:
            command += ["-p", f"{name}:={value!r}"]
    return subprocess.Popen(command)


if __name__ == "__main__":
    sys.exit(main())

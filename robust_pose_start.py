"""Where each executable starts. `python -m robust_pose_start NAME` starts one too.

It lies outside the package, because importing any part of that takes a second, and a signal in
that second must end the process as quietly as a later one does.
"""

import importlib
import os
import signal
import sys
from collections.abc import Callable
from functools import partial

_INTERRUPTED = 130


def _main_of(module: str) -> Callable[[], int | None]:
    return importlib.import_module(f"outlier_robust_estimation.{module}").main


def _start_node(module: str) -> int | None:
    # Nothing needs cleaning up until the node has taken the signals over.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    return _main_of(module)()


def robust_pose() -> int | None:
    # An import can swallow a KeyboardInterrupt, or turn it into another error.
    if callable(usual := signal.getsignal(signal.SIGINT)):
        signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    main = _main_of("cli")
    signal.signal(signal.SIGINT, usual)
    return main()


estimator_node = partial(_start_node, "ros.node")
localizer_node = partial(_start_node, "ros.localizer")
amcl = partial(_start_node, "ros.amcl")
frame_on_map = partial(_start_node, "ros.views.frame_on_map")
bag_player = partial(_start_node, "ros.bag_player")
demo = partial(_start_node, "ros.demos.run")
demo_publisher = partial(_start_node, "ros.demos.objects")
scan_demo = partial(_start_node, "ros.demos.scans")

if __name__ == "__main__":
    sys.exit(globals()[sys.argv.pop(1)]())

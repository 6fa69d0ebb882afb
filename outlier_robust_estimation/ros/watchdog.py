"""Ends the process soon after it is told to, even if the middleware hangs.

Fast DDS can spin for ever while it shuts down, and rclpy holds the GIL meanwhile. So the thread
that watches runs compiled code, and hears of a signal from the interpreter's C handler.
"""

import os
import signal
import threading
from typing import Any

import numpy as np
from numba import types

from ..kernels.compiled import clock, kernel

# Under the 5 s after which `ros2 launch` sends the next signal.
GRACE_SECONDS = 3.0

_types: Any = types
_read = _types.ExternalFunction("read", _types.intp(_types.intc, _types.voidptr, _types.uintp))
_sleep = _types.ExternalFunction("usleep", _types.intc(_types.uintc))
_exit = _types.ExternalFunction("_exit", _types.void(_types.intc))


class Watchdog:
    """Make it on the main thread. Any signal that Python handles starts its countdown."""

    def __init__(self) -> None:
        reading, self._writing = os.pipe()
        os.set_blocking(self._writing, False)
        signal.set_wakeup_fd(self._writing, warn_on_full_buffer=False)
        self._status = np.zeros(1, np.intc)
        arguments = reading, np.zeros(1, np.uint8), self._status
        _watch(-1, *arguments[1:])  # Loaded here, as an exit could crash under the compiler.
        threading.Thread(target=_watch, args=arguments, name="watchdog", daemon=True).start()

    def count_down(self, status: int) -> None:
        self._status[0] = status
        os.write(self._writing, b"\0")

    def stand_down(self) -> None:
        self._status[0] = -1


@kernel
def _watch(pipe: int, byte: Any, status: Any) -> None:
    if pipe < 0:
        return
    while _read(pipe, byte.ctypes, 1) < 0:
        pass  # A signal has interrupted the read.
    deadline = clock() + GRACE_SECONDS
    while clock() < deadline:
        _sleep(10_000)
    if status[0] >= 0:
        _exit(status[0])

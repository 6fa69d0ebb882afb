"""Python processes that work for this one, and do not outlive it, however it ends."""

import fcntl
import os
import select
import signal
import subprocess
import sys
from typing import Any

from .threads import blas_limits

# A child may hold the GIL for seconds, so no thread of its own could watch the parent. Instead the
# kernel sends SIGIO, which is fatal, when the parent's end of the silent standard input closes.


def start_child(code: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """`code` must call `follow_parent`."""
    return subprocess.Popen(
        [sys.executable, "-c", code, *arguments],
        stdin=subprocess.PIPE,
        env={**os.environ, **blas_limits(), "PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C is for the parent to handle.
        **options,
    )


def follow_parent() -> None:
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(0, fcntl.F_SETFL, os.O_ASYNC)
    if select.select([0], [], [], 0)[0]:  # It ended while this one was starting.
        os._exit(0)

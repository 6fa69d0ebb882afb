"""Starting and ending a process that holds one node."""

import re
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import rclpy
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ..core.pipes import discard
from ..core.threads import limit_blas_threads
from .watchdog import Watchdog

try:
    # It waits in C++, so the main thread does not compete with the solver for the GIL. That gains
    # about 1 ms a pose. It is reported to crash when publishers or tasks are destroyed mid-spin.
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    from rclpy.executors import SingleThreadedExecutor as Executor

_POLL_SECONDS = 0.1
_BAD_SETTINGS = 2


class _Interrupted(Exception):
    pass


class Spinner:
    """Spins a node on the main thread. A signal ends the spin between two callbacks."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self._executor = Executor()
        self._executor.add_node(node)
        self.is_signalled = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)

    def until(self, done: Callable[[], object], seconds: float = float("inf")) -> bool:
        """Spin until `done()`, or return False after `seconds`."""
        deadline = time.monotonic() + seconds
        while not self.is_signalled:
            left = deadline - time.monotonic()
            if done():
                return True
            if left <= 0:
                return False
            self._executor.spin_once(timeout_sec=min(left, _POLL_SECONDS))
        raise _Interrupted

    def wait(self, seconds: float = float("inf")) -> None:
        self.until(lambda: False, seconds)

    def close(self) -> None:
        # launch may pass on a Ctrl-C that came here too, which would kill an exiting Python.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        self._executor.shutdown()

    def _on_signal(self, *_: object) -> None:
        self.is_signalled = True


@contextmanager
def running(name: str, create: Callable[[str], Node] = Node) -> Iterator[Spinner]:
    """A node for the life of the process. Bad settings end it with their cause and status 2."""
    limit_blas_threads()
    watchdog = Watchdog()
    spinner = Spinner(_started(name, create))
    status = 0
    try:
        yield spinner
    except _Interrupted:
        pass
    except BrokenPipeError:
        discard(sys.stdout)  # Its reader has seen enough, as `head` does.
    except (ValueError, OSError) as error:
        spinner.node.get_logger().fatal(str(error))
        sys.exit(status := _BAD_SETTINGS)
    except Exception:
        status = 1
        raise
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        watchdog.count_down(status)
        spinner.close()
        spinner.node.destroy_node()
        rclpy.shutdown()
    if not spinner.is_signalled:
        watchdog.stand_down()


def _started(name: str, create: Callable[[str], Node]) -> Node:
    try:
        # rclpy's own handlers shut the context down at once, under a worker that may be publishing.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        return create(name)
    except Exception as error:  # rclpy's have no common base, and some no public name.
        cause = re.sub(r"( Error: error not set)?, at \S+:\d+", "", str(error)).rstrip(".")
        if re.search(r":='|No value", cause):
            cause += ". A parameter needs a value: leave it out, or write '' for empty text"
        get_logger(name).fatal(f"The node cannot start: {cause}.")
        sys.exit(_BAD_SETTINGS)

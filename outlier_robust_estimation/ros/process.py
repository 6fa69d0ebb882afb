"""Starting and ending a process that holds one node."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ..core.pipes import discard
from ..core.threads import limit_blas_threads

try:
    # It waits in C++, so the main thread does not compete with the solver for the GIL. That gains
    # about 1 ms a pose. It is reported to crash when publishers or tasks are destroyed mid-spin.
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    from rclpy.executors import SingleThreadedExecutor as Executor

_POLL_SECONDS = 0.1


class _Interrupted(Exception):
    pass


class Spinner:
    """Spins a node on the main thread. A signal ends the spin between two callbacks."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self._executor = Executor()
        self._executor.add_node(node)
        self._signalled = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)

    def until(self, done: Callable[[], object], seconds: float = float("inf")) -> bool:
        """Spin until `done()`, or return False after `seconds`."""
        deadline = time.monotonic() + seconds
        while not self._signalled:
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
        self._signalled = True


@contextmanager
def running(name: str) -> Iterator[Spinner]:
    """A node for the life of the process. Bad settings end it with their cause and status 2."""
    limit_blas_threads()
    # rclpy's own handlers shut the context down at once, under a worker that may be publishing.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    spinner = Spinner(Node(name))
    try:
        yield spinner
    except _Interrupted:
        pass
    except BrokenPipeError:
        discard(sys.stdout)  # Its reader has seen enough, as `head` does.
    except (ValueError, OSError) as error:
        spinner.node.get_logger().fatal(str(error))
        sys.exit(2)
    finally:
        spinner.close()
        spinner.node.destroy_node()
        rclpy.shutdown()

"""A process for Clarabel, which cannot be interrupted but can be killed."""

import atexit
import contextlib
import os
from multiprocessing.connection import Connection, Pipe

from ...core.budget import Budget
from ...core.children import follow_parent, start_child
from .program import Iterate, Program

_POLL_SECONDS = 0.01


class _Worker:
    def __init__(self) -> None:
        self.pipe, far_end = Pipe()
        with far_end:
            command = f"from {__name__} import serve; serve({far_end.fileno()})"
            self.process = start_child(command, pass_fds=[far_end.fileno()])
        self.ready = False

    def has_spoken(self, budget: Budget) -> bool:
        while not budget.spent():
            if self.pipe.poll(min(_POLL_SECONDS, budget.remaining())):
                return True
        return False

    def end(self) -> None:
        self.process.kill()
        self.process.communicate()
        self.pipe.close()


# Importing cvxpy takes seconds, so a worker that is not mid-solve is kept for the next one.
_idle: list[_Worker] = []
os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().end()


def _take() -> _Worker:
    try:
        while (worker := _idle.pop()).process.poll() is not None:
            worker.end()
    except IndexError:
        return _Worker()
    return worker


def solve_in_worker(program: Program, budget: Budget) -> Iterate | None:
    """None if the budget ran out first, or Clarabel gave no multipliers."""
    worker, busy, answer = _take(), False, None
    try:
        if not worker.ready and worker.has_spoken(budget):
            worker.ready = worker.pipe.recv()
        if worker.ready and not budget.spent():
            busy = True
            worker.pipe.send((program, budget.deadline))
            if worker.has_spoken(budget):
                answer, busy = worker.pipe.recv(), False
    except (EOFError, OSError) as error:
        busy = True
        raise RuntimeError(
            "Clarabel's process ended early: check that cvxpy and clarabel are installed and "
            "that memory suffices, or use engine 'sdp'"
        ) from error
    finally:
        if busy:
            worker.end()
        else:
            _idle.append(worker)
    return answer


def serve(descriptor: int) -> None:
    """The worker's main loop."""
    follow_parent()
    from .conic import solve_with_clarabel

    with Connection(descriptor) as pipe, contextlib.suppress(EOFError, ConnectionError):
        pipe.send(True)
        while True:
            pipe.send(solve_with_clarabel(*pipe.recv()))

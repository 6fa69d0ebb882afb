"""Independent work on several processes, with the answers in order.

concurrent.futures cannot end a busy worker, and hangs if one dies half-way through its answer.
"""

import itertools
import multiprocessing
import signal
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_AHEAD_PER_JOB = 4


def map_in_order(
    work: Callable[[Item], Answer], items: Iterable[Item], jobs: int
) -> Generator[Answer, None, None]:
    """Like `map`, and only a few items a job ahead of its reader. Closing it ends the workers.

    One job runs in this process, and takes no item before the last answer has been read.
    """
    if jobs == 1:
        yield from map(work, items)
        return
    numbered = enumerate(items)
    workers: dict[Any, Any] = {}
    busy: dict[Any, int] = {}
    answers: dict[int, Answer] = {}
    with ExitStack() as stack:
        for due in itertools.count():
            while due not in answers:
                room = min(jobs, _AHEAD_PER_JOB * jobs - len(answers)) - len(busy)
                for index, item in itertools.islice(numbered, room):
                    if len(busy) == len(workers):
                        workers.update([_start(work, stack)])
                    pipe = next(pipe for pipe in workers if pipe not in busy)
                    busy[pipe] = index
                    with suppress(ConnectionError):  # Reading the answer reports it.
                        pipe.send(item)
                if not busy:
                    return
                for pipe in wait(list(busy)):
                    answers[busy.pop(pipe)] = _answer(pipe, workers[pipe], due)
            yield answers.pop(due)


def _start(work: Callable[[Any], Any], stack: ExitStack) -> tuple[Any, Any]:
    # A fork would inherit locks that other threads hold.
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(work, theirs))
    # Ctrl-C reaches the whole group, so workers start with it blocked. The tracker's start
    # would unblock it.
    resource_tracker.ensure_running()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        stack.enter_context(ours)
        with theirs:
            process.start()
        stack.callback(process.join)
        stack.callback(process.kill)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return ours, process


def _serve(work: Callable[[Any], Any], pipe: Connection) -> None:
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(work(pipe.recv()))


def _answer(pipe: Any, process: Any, done: int) -> Any:
    try:
        return pipe.recv()
    except (EOFError, OSError):
        process.join()
        code = process.exitcode
        how = f"signal {-code}" if code < 0 else f"status {code}"
        raise ChildProcessError(
            f"a worker process ended with {how} after {done} frames were done; "
            "if memory ran out, use fewer jobs"
        ) from None

"""A process per contender, on one core, so that its time and memory are its own."""

import multiprocessing
import os
import resource
import statistics
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from .cases import Matches, synthetic_warm_up
from .contenders import CONTENDERS, PEERS

PEER_TIMEOUT = 10.0
_ADDRESS_SPACE = 8 << 30
_REPEATS, _REPEAT_SECONDS = 7, 1.5


class Measurement(NamedTuple):
    seconds: float
    """CPU time: the median of up to seven runs."""
    right: bool
    """In most of those runs."""
    certified: bool
    left_open: float
    peak_megabytes: float


class Worker:
    def __init__(self, contender: str) -> None:
        self._contender = contender
        self._start()

    def measure(self, matches: Matches) -> Measurement | None:
        """None if the contender runs out of time or memory."""
        self._pipe.send(matches)
        patience = PEER_TIMEOUT if self._contender in PEERS else 2 * matches.time_limit
        try:
            if self._pipe.poll(patience + _REPEAT_SECONDS):
                return self._pipe.recv()
        except EOFError:
            pass
        self.close()
        self._start()
        return None

    def close(self) -> None:
        self._process.kill()
        self._process.join()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(self._contender, theirs), daemon=True)
        self._process.start()
        theirs.close()
        try:
            self._pipe.recv()
        except EOFError:
            raise SystemExit(f"{self._contender} could not start: see the error above") from None


def _serve(contender: str, pipe: Connection) -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    resource.setrlimit(resource.RLIMIT_AS, (_ADDRESS_SPACE, _ADDRESS_SPACE))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    run = CONTENDERS[contender]
    run(synthetic_warm_up())
    pipe.send("ready")
    while True:
        matches = pipe.recv()
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak of resident memory.
        seconds: list[float] = []
        right = 0
        while len(seconds) < _REPEATS and sum(seconds) < _REPEAT_SECONDS:
            started = time.process_time()
            try:
                answer = run(matches)
            except MemoryError:
                return
            seconds.append(time.process_time() - started)
            right += matches.accepts(answer.poses)
        peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
        pipe.send(
            Measurement(
                statistics.median(seconds),
                2 * right > len(seconds),
                answer.certified,
                answer.left_open,
                peak,
            )
        )

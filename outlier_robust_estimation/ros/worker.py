"""The thread that solves frames and publishes for them, whatever a frame holds."""

import gc
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rclpy.node import Node

from ..core.budget import Interrupt
from ..kernels.rehearsal import telling
from ..stream.frames import Frame
from ..stream.outcome import Outcome
from ..stream.preparation import is_prepared, prepare
from .health import COMPILING, Health
from .inbox import Inbox
from .outputs import Outputs
from .parameters import HasOptions, NodeOptions

SolveFrame = Callable[
    [Frame, NodeOptions, Callable[[Outcome], None], Interrupt, Interrupt | None], Outcome
]
"""With the arguments and the promises of `stream.solving.solve_frame`."""
_SHUTDOWN_SECONDS = 1.0
_SWITCH_SECONDS = 1e-4


class Worker:
    def __init__(
        self,
        node: Node,
        parameters: HasOptions,
        outputs: Outputs,
        health: Health,
        solve: SolveFrame,
    ) -> None:
        self.ready = threading.Event()
        self._log, self._parameters = node.get_logger(), parameters
        self._outputs, self._health, self._solve = outputs, health, solve
        self._inbox, self._cancel = Inbox(), Interrupt()
        self._thread = threading.Thread(target=self._work, name="solver", daemon=True)
        self._thread.start()

    def submit(self, frame: Frame) -> None:
        options = self._parameters.current
        if frame.fault:
            # Answered here, so that it neither displaces a good frame nor goes unreported.
            self._inbox.admit()
            refused = Outcome(frame, options, refusal=frame.fault)
            self._announce(refused)
            self._conclude(refused)
        else:
            self._inbox.put(frame, options.backlog)

    def counts(self) -> dict[str, int]:
        return self._inbox.counts()

    def stop(self) -> None:
        self._cancel.set()
        self._inbox.close()
        self._thread.join(_SHUTDOWN_SECONDS)
        counts = ", ".join(f"{name} {count}" for name, count in self.counts().items())
        self._log.info(f"Stopped: {counts}.")
        if self._thread.is_alive():
            # The compiler cannot be cancelled, and an ordinary exit could crash under it.
            os._exit(0)

    def _work(self) -> None:
        self._prepare(self._parameters.current)
        self.ready.set()
        while frame := self._inbox.take():
            options = self._parameters.current
            self._prepare(options)
            # A contract comes after the proof, and whoever asks for one needs it for every pose.
            hurried = options.queue == "latest" and not options.contract
            next_frame = self._inbox.calling if hurried else None
            self._conclude(self._solve(frame, options, self._announce, self._cancel, next_frame))

    def _prepare(self, options: NodeOptions) -> None:
        if is_prepared(options):
            return
        self._health.compiling, started = COMPILING, time.monotonic()
        try:
            with telling(self._say_compiling), _yielding_the_gil():
                prepare(options, self._cancel)
            self._log.info(f"Kernels ready in {time.monotonic() - started:.1f} s.")
        except Exception:
            self._log.error(f"The kernels could not be prepared.\n{traceback.format_exc()}")
        # numba leaves so many objects that each full collection would stall a frame.
        gc.collect()
        gc.freeze()
        self._health.compiling = ""

    def _say_compiling(self, text: str) -> None:
        self._health.compiling = text
        self._log.info(text)

    def _announce(self, outcome: Outcome) -> None:
        if self._cancel.is_set():
            return
        with self._publishing():
            self._outputs.publish_poses(outcome)
            self._health.announced(outcome)

    def _conclude(self, outcome: Outcome) -> None:
        if self._cancel.is_set():
            return
        with self._publishing():
            outcome = self._outputs.with_tf_conflict(outcome)
            self._outputs.publish_certificate(outcome)
            self._health.answered(outcome)
            self._outputs.show(outcome)
        self._inbox.settle("refused" if outcome.refusal else "solved")
        if outcome.is_fault:
            self._log.error(outcome.message, throttle_duration_sec=2.0)
        elif warnings := outcome.warnings:
            self._log.warning(" ".join(warnings), throttle_duration_sec=10.0)

    @contextmanager
    def _publishing(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            self._log.error(f"A frame could not be published.\n{traceback.format_exc()}")


@contextmanager
def _yielding_the_gil() -> Iterator[None]:
    """The compiler is Python. At the usual 5 ms a turn, a fast /clock holds the executor up."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)

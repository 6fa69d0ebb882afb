"""Compiling kernels ahead of their use, on two cores, and saying how far that is.

A rehearsal is a tiny piece of work that reaches some kernels. This process takes a list of them
from the front. If the cache lacks a kernel, a second process takes the list from the back, and
each loads what the other has compiled.
"""

import contextlib
import gc
import logging
import os
import pickle
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from numba.core import event

from ..core.children import follow_parent, start_child
from .cache import is_writable, remove_stale

_LOG = logging.getLogger(__name__)
_done: set[str] = set()


class Rehearsal(NamedTuple):
    name: str
    """What it compiles, in words that no other rehearsal uses."""
    run: Callable[[], object]
    """It is pickled for the second process."""


def rehearse(rehearsals: Sequence[Rehearsal]) -> None:
    """Run those that this process has not run yet."""
    due = [each for each in rehearsals if each.name not in _done]
    if not due:
        return
    with _Progress(due) as progress, event.install_listener("numba:compile", progress):
        for each in due:
            progress.advance()
            each.run()
            _done.add(each.name)
    remove_stale()


@contextlib.contextmanager
def telling(say: Callable[[str], None]) -> Iterator[None]:
    """Pass on what is being compiled, which is logged at level INFO. Loading is silent."""
    handler, level = _Teller(say), _LOG.level
    _LOG.addHandler(handler)
    _LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        _LOG.setLevel(level)
        _LOG.removeHandler(handler)


class _Teller(logging.Handler):
    def __init__(self, say: Callable[[str], None]) -> None:
        super().__init__()
        self._say = say

    def emit(self, record: logging.LogRecord) -> None:
        self._say(record.getMessage())


class _Progress(event.Listener, contextlib.ExitStack):
    """numba calls `on_start` only for what it must compile."""

    def __init__(self, rehearsals: Sequence[Rehearsal]) -> None:
        super().__init__()
        self._rehearsals, self._begun = rehearsals, 0
        self._started, self._compiles = time.monotonic(), False
        self._thread = threading.current_thread()

    def advance(self) -> None:
        self._begun += 1
        if self._compiles:
            self._say()

    def on_start(self, _: Any) -> None:
        if self._compiles or threading.current_thread() is not self._thread:
            return
        self._compiles = True
        _LOG.info("Compiling kernels, which takes up to a minute. Later runs find them cached.")
        self._say()
        self.enter_context(_helped(self._rehearsals[self._begun :]))
        self.enter_context(_not_collecting())

    def on_end(self, _: Any) -> None:
        pass

    def _say(self) -> None:
        name, seconds = self._rehearsals[self._begun - 1].name, time.monotonic() - self._started
        place = f"step {self._begun} of {len(self._rehearsals)}"
        _LOG.info("Compiling %s (%s, %.0f s so far).", name, place, seconds)


@contextlib.contextmanager
def _helped(rehearsals: Sequence[Rehearsal]) -> Iterator[None]:
    """Whatever the second process leaves undone, or fails at, this one does itself."""
    with contextlib.ExitStack() as stack:
        if rehearsals and is_writable() and len(os.sched_getaffinity(0)) > 1:
            with contextlib.suppress(OSError, pickle.PicklingError, AttributeError):
                code = f"import sys; from {__name__} import assist; assist(sys.argv[1:])"
                work = [pickle.dumps(each.run).hex() for each in reversed(rehearsals)]
                quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
                stack.callback(stack.enter_context(start_child(code, *work, **quiet)).kill)
        yield


def assist(work: list[str]) -> None:
    """The second process."""
    follow_parent()
    with _not_collecting():
        for each in work:
            pickle.loads(bytes.fromhex(each))()


@contextlib.contextmanager
def _not_collecting() -> Iterator[None]:
    """numba makes millions of objects, and the collector would go through them again and again."""
    collects = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            # This ages them all, so that no collection falls due at once, within a solve's time.
            gc.freeze()
            gc.unfreeze()
        if collects:
            gc.enable()

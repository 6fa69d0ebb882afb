"""The search of the whole map: one at a time, on a thread of its own or at once."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import NamedTuple

from ...core.budget import Interrupt
from ...core.pose import Pose
from ..views import View
from .sensor_model import Shortlist

Search = Callable[[threading.Event], Shortlist]
"""It ends early when its event is set."""


class Found(NamedTuple):
    view: View
    tracked: Pose | None
    """The track's pose at that view, if it had one."""
    wants_rivals: bool
    shortlist: Shortlist


class Searcher:
    def __init__(self, search_for: Callable[[View, bool], Search], thread: Executor | None) -> None:
        """With no `thread` a search ends within `start`, so that every run gives the same."""
        self._search_for, self._thread = search_for, thread
        self._running: Future[Found] | None = None
        self._cancel: Interrupt | None = None
        self._closed = False

    @property
    def is_busy(self) -> bool:
        """Whether a search is running, or waits to be collected."""
        return self._running is not None

    def start(self, view: View, tracked: Pose | None, wants_rivals: bool) -> None:
        search, cancel = self._search_for(view, wants_rivals), Interrupt()
        self._cancel = cancel
        if self._closed:
            cancel.set()

        def run() -> Found:
            return Found(view, tracked, wants_rivals, search(cancel))

        if self._thread:
            self._running = self._thread.submit(run)
        else:
            found, self._running = run(), Future()
            self._running.set_result(found)

    def result(self, wait: bool) -> Found | None:
        running = self._running
        if not (running and (wait or running.done())):
            return None
        self._running = None
        return running.result()

    def hurry(self) -> None:
        """From any thread: end the running search as its deadline would."""
        if cancel := self._cancel:
            cancel.set()

    def close(self) -> None:
        """The same for every search to come."""
        self._closed = True
        self.hurry()

    def abandon(self) -> None:
        self.hurry()
        self._running = None

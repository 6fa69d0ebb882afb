"""The frames that wait for the worker, and an account of what became of each."""

import threading
from collections import deque

from ..core.budget import Interrupt
from ..stream.frames import Frame


class Inbox:
    """At every moment, received = solved + dropped + refused + pending."""

    def __init__(self) -> None:
        self.calling = Interrupt()
        """Set while a frame waits, and once the inbox is closed."""
        self._changed = threading.Condition()
        self._waiting: deque[Frame] = deque()
        self._counts = dict.fromkeys(("received", "solved", "dropped", "refused", "pending"), 0)
        self._closed = False

    def put(self, frame: Frame, backlog: int) -> None:
        """Add a frame, and drop the oldest ones beyond `backlog`."""
        with self._changed:
            self.admit()
            self._waiting.append(frame)
            while len(self._waiting) > backlog:
                self._waiting.popleft()
                self.settle("dropped")
            self.calling.set()
            self._changed.notify()

    def admit(self) -> None:
        """Count a frame as received. It is pending until it is settled."""
        with self._changed:
            self._counts["received"] += 1
            self._counts["pending"] += 1

    def take(self) -> Frame | None:
        """Wait for the oldest frame. None means that the inbox is closed."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            if self._closed:
                return None
            if len(self._waiting) == 1:
                self.calling.clear()
            return self._waiting.popleft()

    def settle(self, fate: str) -> None:
        with self._changed:
            self._counts[fate] += 1
            self._counts["pending"] -= 1

    def counts(self) -> dict[str, int]:
        with self._changed:
            return dict(self._counts)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self.calling.set()
            self._changed.notify()

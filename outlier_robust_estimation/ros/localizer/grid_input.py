"""The topic `map`. A grid is prepared on a thread of its own, while the old one still serves."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from rclpy.node import Node

from ...formats.grids import decode_grid
from ...planar import Occupancy
from ...stream.solving import cause_of


class GridInput:
    def __init__(self, node: Node, use: Callable[[Occupancy, str], None]) -> None:
        """`use` gets each new grid and its frame, and may raise ValueError."""
        self._log, self._use = node.get_logger(), use
        self.fault = ""
        """Why the newest grid is not in use."""
        self._thread = ThreadPoolExecutor(1, "map")
        self._newest: Any = None
        self._preparing: Future[None] | None = None
        self._in_use: tuple[Occupancy, str] | None = None

    def receive(self, message: Any) -> None:
        self._newest = message
        self._preparing = self._thread.submit(self._prepare, id(message))

    @property
    def is_preparing(self) -> bool:
        return self._preparing is not None and not self._preparing.done()

    def then(self, act: Callable[[], None]) -> None:
        """At once, or after the grid that is being prepared."""
        if self.is_preparing:
            self._thread.submit(act)
        else:
            act()

    def forget(self, drop: Callable[[], None]) -> None:
        """`drop` is called now, and again after a grid that is being prepared."""

        def clear() -> None:
            self._in_use, self.fault = None, ""
            drop()

        self._newest = None
        drop()
        self._thread.submit(clear)

    def stop(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _prepare(self, wanted: int) -> None:
        if id(message := self._newest) != wanted:
            return
        try:
            grid, frame_id = decode_grid(message), message.header.frame_id
            if not self._is_in_use(grid, frame_id):
                self._use(grid, frame_id)
                self._in_use = grid, frame_id
                self._log.info(f"Using a grid of {message.info.width} by {message.info.height}.")
            self.fault = ""
        except Exception as error:
            kept = " The one before stays in use." if self._in_use else ""
            self.fault = f"The grid on map is refused: {cause_of(error).rstrip('.')}.{kept}"
            self._log.error(self.fault)

    def _is_in_use(self, grid: Occupancy, frame_id: str) -> bool:
        """Some servers send the same map again and again."""
        if not self._in_use:
            return False
        old, old_frame = self._in_use
        same = (old.resolution, old.origin, old_frame) == (grid.resolution, grid.origin, frame_id)
        return same and np.array_equal(old.cells, grid.cells)

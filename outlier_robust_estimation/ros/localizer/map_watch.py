"""With a map from a file, the topic `map` shows whether Nav2 plans on the same one."""

import contextlib
from typing import Any

import numpy as np
from rclpy.node import Node

from ...formats.grids import decode_grid
from ...planar import Occupancy
from .outputs import LATCHED

# Readers of an image round its shades differently.
_DIFFERING_WALLS = 0.01
_SAME_ORIGIN = 1e-3


class MapWatch:
    def __init__(self, node: Node, map_file: str, own: Occupancy | None) -> None:
        """A map of points has no grid of its `own`, so the first one heard is taken to suit it."""
        from nav_msgs.msg import OccupancyGrid

        self._log, self._map_file, self._own = node.get_logger(), map_file, own
        self._topic = node.resolve_topic_name("map")
        self.warning = ""
        with contextlib.suppress(RuntimeError):  # A remapping has given that name another type.
            node.create_subscription(OccupancyGrid, "map", self._hear, LATCHED)

    def _hear(self, message: Any) -> None:
        try:
            served = decode_grid(message)
        except ValueError:
            return  # No costmap can use it either.
        self._own = self._own or served
        warning = ""
        if how := difference(self._own, served):
            warning = (
                f"Another map is on {self._topic}: {how}. The poses are still in {self._map_file}. "
                "To follow map_server, start without a map file."
            )
        if warning and warning != self.warning:
            self._log.warning(warning)
        self.warning = warning


def difference(own: Occupancy, served: Occupancy) -> str:
    """In words, or empty for the same map."""
    if served.cells.shape != own.cells.shape:
        return "it has {1} by {0} cells, not {3} by {2}".format(
            *served.cells.shape, *own.cells.shape
        )
    if not np.isclose(served.resolution, own.resolution):
        return f"its cells measure {served.resolution:g} m, not {own.resolution:g} m"
    x, y, yaw = np.subtract(served.origin, own.origin)
    if max(abs(x), abs(y), abs(np.sin(yaw / 2))) > _SAME_ORIGIN:
        return "its origin lies elsewhere"
    ours, theirs = own.occupied(), served.occupied()
    share = (ours != theirs).sum() / max(int((ours | theirs).sum()), 1)
    return f"{share:.0%} of its walls differ" if share > _DIFFERING_WALLS else ""

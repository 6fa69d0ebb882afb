"""Edges and positions, as a reason or a warning names them."""

import numpy as np

from ...core.pose import Mask
from ..algebra.network import Network

_MOST_NAMED = 6


class Names:
    def __init__(self, ids: np.ndarray, network: Network) -> None:
        self.ids = np.r_[ids[:1], ids] if network.is_anchored else ids
        """For each pose of the network. The world is never named."""
        self._network = network

    def of(self, chosen: Mask) -> str:
        tail, head = (self.ids[ends] for ends in self._network.edges[:2])
        edges, fixes = chosen & ~self._network.fixes, chosen & self._network.fixes
        pairs = [f"({i}, {j})" for i, j in zip(tail[edges], head[edges], strict=True)]
        named = [f"the edge{_plural(pairs)} {listed(pairs)}"] if pairs else []
        if poses := [str(name) for name in head[fixes]]:
            named.append(f"the position{_plural(poses)} of {listed(poses)}")
        return " and ".join(named)


def listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _plural(names: list[str]) -> str:
    return "s" if len(names) > 1 else ""

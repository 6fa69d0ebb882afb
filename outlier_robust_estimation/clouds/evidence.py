"""What one scan says for and against one pose."""

from typing import NamedTuple


class Evidence(NamedTuple):
    """Shares of the scan's points. The rest end where the map knows nothing, and say nothing."""

    hits: float
    """Those that lie on the map, each by its TLS gain."""
    short: float
    """Those that end in the map's free space, as on a person or a new cupboard."""
    blocked: float
    """Those that could not have been seen, since the map has a wall in the way."""
    points: int

    @property
    def unknown(self) -> float:
        return max(1.0 - self.hits - self.short - self.blocked, 0.0)

"""What one scan says for and against one pose."""

from typing import NamedTuple


class Evidence(NamedTuple):
    """Shares of the scan's points. Those in none of the four repeat a blocked one."""

    hits: float
    """Those that lie on the map, each by its TLS gain."""
    short: float
    """Those that end in the map's free space, as on a person or a new cupboard."""
    blocked: float
    """Those that could not have been seen, since the map has a wall in the way."""
    unknown: float
    """Those that end where the map knows nothing."""

    @property
    def misses(self) -> float:
        """Every point that the map should have had, and has not."""
        return 1 - self.hits - self.unknown

"""Engine `search` for rotation search and registration."""

from .consensus import enclose
from .listing import prove_list
from .optimum import prove

__all__ = ["enclose", "prove", "prove_list"]

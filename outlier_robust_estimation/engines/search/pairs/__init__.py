"""Engine `search` for rotation search and registration."""

from .listing import prove_list
from .optimum import prove

__all__ = ["prove", "prove_list"]

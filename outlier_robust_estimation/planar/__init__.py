"""A planar scan in a planar map: every pose is searched, and the answer is proved on the map."""

from .occupancy import Occupancy
from .plan import Plan

__all__ = ["Occupancy", "Plan"]

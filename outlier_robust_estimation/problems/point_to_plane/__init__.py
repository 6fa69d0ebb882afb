"""Points registered to planes."""

from .model import PointToPlane

__all__ = ["PointToPlane"]

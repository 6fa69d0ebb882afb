"""An earlier name for a part of `scenes`."""

from .scenes import moving_objects

__all__ = ["moving_objects"]

"""The search for absolute pose."""

from .chart import Cameras

__all__ = ["Cameras"]

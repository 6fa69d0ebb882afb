"""The localiser as a node. Its logic is in `localization`, which knows no ROS."""

from .start import main

__all__ = ["main"]

"""The pose of a calibrated camera."""

from .model import AbsolutePose

__all__ = ["AbsolutePose"]

"""The pose and shape of an object of a known category."""

from .model import CategoryPose

__all__ = ["CategoryPose"]

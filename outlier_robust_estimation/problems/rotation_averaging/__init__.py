"""One rotation from many measurements."""

from .model import RotationAveraging

__all__ = ["RotationAveraging"]

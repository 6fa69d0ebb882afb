"""Measurement models: residuals, weighted fits and matrices."""

from .base import Problem
from .registration import Registration
from .rotation_search import RotationSearch

__all__ = ["Problem", "Registration", "RotationSearch"]

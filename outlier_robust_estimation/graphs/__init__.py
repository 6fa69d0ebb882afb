"""Many poses from a graph of measurements between them, some of which are wrong."""

from ..formats.graphs.g2o import read_g2o, write_g2o
from .graph import PoseGraph, RotationGraph
from .result import GraphResult
from .solving import solve

__all__ = ["GraphResult", "PoseGraph", "RotationGraph", "read_g2o", "solve", "write_g2o"]

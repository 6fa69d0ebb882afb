"""The ROS 2 node, and the one function that its Python publishers need."""

from .conversion import pack_correspondences

__all__ = ["pack_correspondences"]

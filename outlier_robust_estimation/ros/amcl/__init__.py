"""The localiser under the name, the parameters, the topics and the lifecycle of Nav2's AMCL."""

from .node import main

__all__ = ["main"]

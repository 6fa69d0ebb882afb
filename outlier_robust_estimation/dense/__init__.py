"""The paper's five general algorithms, on Lasserre's dense relaxation."""

from .solve import LinearResult, solve_linear

__all__ = ["LinearResult", "solve_linear"]

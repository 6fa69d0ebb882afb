"""The paper's general model and its five algorithms, on Lasserre's dense relaxation."""

from .problem import LinearProblem
from .solve import LinearResult, solve_linear

__all__ = ["LinearProblem", "LinearResult", "solve_linear"]

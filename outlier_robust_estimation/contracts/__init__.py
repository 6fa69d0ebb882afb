"""How far an estimate can be from the truth, and the conditions under which that holds."""

from .a_posteriori import a_posteriori_bound
from .a_priori import Guarantee, distance_guarantee, residual_guarantee
from .conditions import anti_concentration, hypercontractivity

__all__ = [
    "Guarantee",
    "a_posteriori_bound",
    "anti_concentration",
    "distance_guarantee",
    "hypercontractivity",
    "residual_guarantee",
]

"""Engine `search` for cameras, planes and shapes, each of which says how a cell sees a match."""

from .proofs import CHARTS, enclose, prove, prove_list, rehearse_on

__all__ = ["CHARTS", "enclose", "prove", "prove_list", "rehearse_on"]

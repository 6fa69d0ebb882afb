"""Engine `search` for the models that bound their own score over plain boxes of poses."""

from .proofs import prove, prove_list

__all__ = ["prove", "prove_list"]

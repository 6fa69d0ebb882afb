"""Engine `search` for absolute pose and rotation averaging: branch and bound over plain boxes."""

from .proofs import prove, prove_list

__all__ = ["prove", "prove_list"]

"""Engine `search` for rotation averaging, whose chords need float64 and no translation."""

from .proofs import prove, prove_list

__all__ = ["prove", "prove_list"]

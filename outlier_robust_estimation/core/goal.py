"""The three scores that the compiled kernels specialise on. Each is maximised."""

from typing import NamedTuple

GAIN, COUNT, TRIMMED = range(3)
"""The TLS gain, the worth of the inliers, and minus the LTS cost."""


class Goal(NamedTuple):
    kind: int
    quorum: int
    """The inliers that a pose needs to COUNT at all, or the residuals that TRIMMED keeps."""

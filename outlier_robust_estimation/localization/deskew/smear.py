"""What the covariance allows for a motion within the scan that is not known to be undone."""

from dataclasses import replace

import numpy as np

from ...core.pose import FloatArray
from ...core.result import Hypothesis

LONGEST_SWEEP = 0.2
"""The seconds of a scan that has no times, unless scans come faster."""
# A bent scan also settles aside and askew, by about this share of its smear.
_ASIDE = 0.25


def smeared(hypothesis: Hypothesis, smear: FloatArray) -> Hypothesis:
    """`smear` is one standard deviation, as a shift and a rotation vector in the map's frame."""
    added = np.outer(smear, smear)
    shift, turn = added[:3, :3].trace(), added[3:, 3:].trace()
    # A planar pose has no height, roll or pitch to be unsure of.
    is_unknown = [1, 1, smear[2] != 0, smear[3] != 0, smear[4] != 0, 1]
    aside = _ASIDE**2 * np.array([shift, shift, shift, turn, turn, turn]) * is_unknown
    return replace(hypothesis, covariance=hypothesis.covariance + added + np.diag(aside))

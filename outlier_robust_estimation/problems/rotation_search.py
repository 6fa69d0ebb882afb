"""Rotation search, also known as Wahba's problem."""

from .point_pairs import PointPairs


class RotationSearch(PointPairs):
    """Find R with target ≈ R @ source.

    `source` and `target` are (n, 3), of any length. `noise_bound` is the largest
    ‖target − R source‖ of an inlier: a scalar, or one value per match.
    """

    name = "rotation_search"
    minimal_size = 2
    translates = False

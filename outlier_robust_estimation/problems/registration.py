"""Rigid registration of matched 3D points."""

from .point_pairs import PointPairs


class Registration(PointPairs):
    """Find R and t with target ≈ R @ source + t.

    `source` and `target` are (n, 3). `noise_bound` is the largest ‖target − R source − t‖ of an
    inlier: a scalar, or one value per match.
    """

    name = "registration"
    minimal_size = 3
    translates = True

"""What we take from transforms3d, whose older releases cannot be imported beside a newer numpy."""

from .optional import require

try:
    require("transforms3d", "converting rotations")
except ValueError as _error:
    raise ImportError(str(_error), name="transforms3d") from None

from transforms3d.euler import euler2mat, mat2euler
from transforms3d.quaternions import mat2quat, quat2mat

__all__ = ["euler2mat", "mat2euler", "mat2quat", "quat2mat"]

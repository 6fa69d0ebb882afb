"""The region that a certificate covers, where it cannot cover every pose."""

import math
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray


class Ball(NamedTuple):
    centre: FloatArray
    radius: float

    def rounded_outwards(self) -> "Ball":
        """A ball with few digits, so that its description is short and exact, that holds this."""
        if not math.isfinite(self.radius):
            return self
        decimals = 2 - math.floor(math.log10(self.radius))
        radius = round(self.radius + 2 * 10.0**-decimals, decimals)
        return Ball(np.round(self.centre, decimals) + 0.0, radius)

    def __str__(self) -> str:
        return f"within {self.radius:.15g} of {coordinates(self.centre)}"


def coordinates(point: FloatArray) -> str:
    return "({:.15g}, {:.15g}, {:.15g})".format(*point)

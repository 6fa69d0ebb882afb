"""Anderson acceleration of a fixed-point iteration."""

from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray

_MEMORY = 10


class _Visit(NamedTuple):
    image: FloatArray
    residual: FloatArray
    distance: float


class Anderson:
    """Mixes the last few images so that their residuals cancel."""

    def __init__(self, size: int) -> None:
        self._residual_changes = np.zeros((_MEMORY, size))
        self._image_changes = np.zeros((_MEMORY, size))
        self._gram = np.zeros((_MEMORY, _MEMORY))
        self._stored = 0
        self._last: _Visit | None = None

    def advance(self, point: FloatArray, residual: FloatArray) -> FloatArray:
        """The next point, given that the plain iteration would go to point + residual."""
        last, visit = (
            self._last,
            _Visit(point + residual, residual, float(np.linalg.norm(residual))),
        )
        if last is not None and self._stored and visit.distance > 2 * last.distance:
            self._stored, self._last = 0, None
            return last.image
        self._last = visit
        if last is None or visit.distance == 0.0:
            return visit.image
        slot = self._stored % _MEMORY
        self._stored += 1
        used = min(self._stored, _MEMORY)
        np.subtract(residual, last.residual, out=self._residual_changes[slot])
        np.subtract(visit.image, last.image, out=self._image_changes[slot])
        changes, gram = self._residual_changes[:used], self._gram[:used, :used]
        gram[slot] = gram[:, slot] = changes @ changes[slot]
        ridge = 1e-8 * np.trace(gram) + 1e-6 * visit.distance**2
        mix = np.linalg.solve(gram + ridge * np.eye(used), changes @ residual)
        return visit.image - mix @ self._image_changes[:used]

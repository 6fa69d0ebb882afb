"""How close one axis of rotation can pass to many points."""

import numpy as np

from ..core.pose import FloatArray
from .boxes import BoxSearch, cube_faces

# Several times the error of a float32 sum of these ten products, relative to ‖a‖² + ‖p‖².
_ROUNDING = 1e-5
_ROWS, _COLUMNS = np.triu_indices(3)
_DIAGONAL = np.eye(3)[_ROWS, _COLUMNS]


class Axes:
    """Lines, each a direction u and the point p where it crosses a coordinate plane."""

    def __init__(self, points: FloatArray, units: FloatArray, through_origin: bool) -> None:
        """The distance to each point is measured in that point's own unit."""
        scale = np.abs(points).max() or 1.0
        # A larger unit only lowers the bound, and this one keeps the squares within float32.
        points, units = points / scale, np.maximum(units / scale, 1e-12)
        arms, ones = np.linalg.norm(points, axis=1), np.ones(len(points))
        products = points[:, _ROWS] * points[:, _COLUMNS] * (2 - _DIAGONAL)
        self._quadratic = (np.vstack([products.T, points.T, ones]) / units / units).astype("f4")
        self._linear = (np.vstack([points.T, ones]) / units).astype("f4")

        directions, spans = cube_faces(3)
        # A line that misses the points' hull can be moved nearer to all of them, so it is never
        # the closest. One that meets it, with slopes of at most 1, crosses within these limits.
        extent = np.abs(points).max(axis=0) * (not through_origin)
        self.search = BoxSearch(
            np.hstack([directions, np.zeros((3, 3))]),
            np.hstack([spans, (extent + extent[:, None]) * spans]),
            np.repeat([arms.mean() or 1.0, 1.0], 3),
        )

    def ranked_distance(
        self, rank: int, centres: FloatArray, halves: FloatArray
    ) -> tuple[FloatArray, float]:
        """Bound, over each box of lines, the `rank`-th smallest distance to a point."""
        direction, anchor = centres[:, :3], centres[:, 3:]
        # Normalising shrinks distances by at least the length of the shortest vector in the box.
        shortest = np.linalg.norm(np.maximum(np.abs(direction) - halves[:, :3], 0), axis=1)
        turn = np.linalg.norm(halves[:, :3], axis=1) / shortest
        cosine = np.maximum(1 - turn**2 / 2, 0)

        direction = direction / np.linalg.norm(direction, axis=1, keepdims=True)
        height = (direction * anchor).sum(axis=1, keepdims=True)
        foot = anchor - height * direction
        square = np.column_stack(
            [
                _DIAGONAL - direction[:, _ROWS] * direction[:, _COLUMNS],
                -2 * foot,
                (foot**2).sum(axis=1),
            ]
        )
        shrunk = square * cosine[:, None] ** 2
        shrunk[:, :6] -= _ROUNDING * _DIAGONAL
        shrunk[:, 9] -= _ROUNDING * (anchor**2).sum(axis=1)

        # A point at an angle φ from the line stays ‖a − p‖ sin(φ − δ) away when the line turns
        # by δ, which is cos δ times its distance, less sin δ times its place along the line.
        lower = shrunk.astype("f4") @ self._quadratic
        np.sqrt(np.maximum(lower, 0, out=lower), out=lower)
        along = (np.hstack([direction, -height]) * turn[:, None]).astype("f4") @ self._linear
        lower -= np.abs(along, out=along)
        if halves[:, 3:].any():
            shift = np.linalg.norm(halves[:, 3:], axis=1, keepdims=True) * (1 + _ROUNDING)
            lower -= np.multiply(shift.astype("f4"), self._linear[3], out=along)
        lower.partition(rank - 1, axis=1)
        bounds = lower[:, rank - 1].astype(float)
        at_centre = square[np.argmin(bounds)].astype("f4") @ self._quadratic
        return bounds, float(np.sqrt(max(np.partition(at_centre, rank - 1)[rank - 1], 0)))

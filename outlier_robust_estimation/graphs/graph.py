"""The graphs that users build: of poses, and of rotations."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..core.pose import FloatArray, IndexArray, Mask
from ..problems.arguments import real_array
from .algebra.network import Edges, Network
from .arguments import (
    MAX_POSES,
    Positions,
    checked_edges,
    checked_positions,
    exact,
    matrices,
    mean_weight,
    refuse,
    too_large,
)

THRESHOLDS = {1: 6.63, 3: 11.34, 6: 16.81}
"""The 99% point of χ², by the degrees of freedom of an edge."""
# GTSAM's keys hold a robot's letter in their top byte.
_LETTER = 56


class Graph:
    """Edges between ids. An exact repeat is the same measurement, and counts once."""

    notes: tuple[str, ...] = ()
    """What its reader had to say of a file. They become warnings of the result."""
    may_be_quaternion = False
    """Whether it is from a file whose writer may have meant g2o's information on rotations."""
    positions: Positions | None = None
    cost_unit = 1.0
    """The solver's cost of what users see as 1."""
    network: Network
    loops: Network
    """The edges from a pose to itself, which real files have."""
    rows: IndexArray
    """Where each edge is in `network`, or after those in `loops`."""

    def __init__(self, edges: ArrayLike) -> None:
        self.edges = checked_edges(edges)
        self.ids, ends = np.unique(self.edges, return_inverse=True)
        if len(self.ids) > MAX_POSES:
            raise ValueError(too_large(f"{len(self.ids):,} poses"))
        self._ends = ends.reshape(-1, 2).astype(np.int64)

    def __len__(self) -> int:
        return len(self.edges)

    def consecutive(self) -> Mask:
        """The edges between two ids of one robot that have no other between them."""
        letters = self.edges >> _LETTER if self.ids[0] >= 0 else 0 * self.edges
        return (np.abs(np.diff(self._ends)) == 1)[:, 0] & (letters[:, 0] == letters[:, 1])

    def _build(
        self,
        motions: tuple[FloatArray, FloatArray | None],
        weights: tuple[FloatArray, FloatArray],
        trusted: ArrayLike,
    ) -> None:
        self.trusted = np.array(trusted)
        if self.trusted.dtype != bool or self.trusted.shape not in ((), (len(self),)):
            raise ValueError(
                f"trusted must be True, False, or one of them for each of {len(self)} edges, "
                f"not {self.trusted.dtype} of shape {self.trusted.shape}"
            )
        self.trusted = np.broadcast_to(self.trusted, len(self)).copy()
        (turns, shifts), size = motions, motions[0].shape[1]
        rotation, translation = np.tile(np.eye(3), (len(self), 1, 1)), np.zeros((len(self), 3))
        rotation[:, :size, :size], translation[:, :size] = turns, 0.0 if shifts is None else shifts
        tail, head = self._ends.T
        edges = Edges(tail, head, rotation, translation, *weights, np.ones(len(self)))
        kept, self.rows = _in_order(edges, self.trusted)
        freedoms = size * (size - 1) // 2 + size * (shifts is not None)
        self.network, self.loops = (
            Network(
                len(self.ids),
                edges.only(rows),
                self.trusted[rows],
                size,
                shifts is not None,
                THRESHOLDS[freedoms],
            )
            for rows in np.split(kept, [np.count_nonzero(tail[kept] != head[kept])])
        )


class PoseGraph(Graph):
    """Poses in the plane or in space, and measurements of one in the frame of another.

    Args:
        edges: (m, 2) whole numbers, the ids i and j.
        measurements: (m, 4, 4) or (m, 3, 3): the pose of j in the frame of i.
        information: (m, 6, 6) or (m, 3, 3), or one such matrix for all. The translation comes
            first, and then the rotation vector or the angle.
        trusted: a mask of the edges that cannot be wrong, or True or False for all. By default
            they are those between consecutive ids.
        positions: measured positions of poses, as from GNSS, each of which may be wrong: ids (k,),
            points (k, 2) or (k, 3), and their information, as one matrix for each or for all.
            In space, (k, 2) points have no height. The result is then in their frame.
    """

    def __init__(
        self,
        edges: ArrayLike,
        measurements: ArrayLike,
        information: ArrayLike,
        trusted: ArrayLike | None = None,
        positions: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
    ) -> None:
        super().__init__(edges)
        self.measurements = matrices("measurements", measurements, len(self), (3, 4))
        size = self.measurements.shape[1] - 1
        freedoms, given = size * (size + 1) // 2, real_array("information", information)
        given = np.tile(given, (len(self), 1, 1)) if given.ndim == 2 else given
        self.information = matrices("information", given, len(self), (freedoms,))
        refuse(
            np.abs(self.measurements[:, size] - np.eye(size + 1)[size]).max(axis=1) > 1e-6,
            "is no rigid motion: its last row must be zeros and a one. Is it transposed?",
        )
        shift, turn = self.information[:, :size, :size], self.information[:, size:, size:]
        weights = mean_weight(shift, "translation"), mean_weight(turn, "rotation") / 2
        motions = exact(self.measurements[:, :size, :size]), self.measurements[:, :size, size]
        self._build(motions, weights, self.consecutive() if trusted is None else trusted)
        self.positions = checked_positions(positions, self.ids, size)


class RotationGraph(Graph):
    """Multiple rotation averaging: find rotations with R_j ≈ R_i @ rotations[k] for each edge k.

    Args:
        edges: (m, 2) whole numbers, the ids i and j.
        rotations: (m, 3, 3) or (m, 2, 2).
        noise_bound: the largest error of a right edge, in radians: a scalar, or one for each.
        trusted: a mask of the edges that cannot be wrong, or True or False for all. By default
            there are none, since such ids seldom follow a path.
    """

    def __init__(
        self,
        edges: ArrayLike,
        rotations: ArrayLike,
        noise_bound: ArrayLike,
        trusted: ArrayLike | None = None,
    ) -> None:
        super().__init__(edges)
        self.rotations = matrices("rotations", rotations, len(self), (2, 3))
        bounds = real_array("noise_bound", noise_bound)
        if (
            bounds.shape not in ((), (len(self),))
            or not ((bounds > 1e-12) & (bounds <= math.pi)).all()
        ):
            raise ValueError(
                "noise_bound must be a positive angle in radians, up to π: a scalar, or one for "
                f"each of {len(self)} edges"
            )
        self.noise_bound = np.broadcast_to(bounds, len(self)).copy()
        self.cost_unit = THRESHOLDS[3 if self.rotations.shape[1] == 3 else 1]
        weights = np.ones(len(self)), self.cost_unit / (8 * np.sin(self.noise_bound / 2) ** 2)
        self._build((exact(self.rotations), None), weights, False if trusted is None else trusted)


def _in_order(edges: Edges, trusted: Mask) -> tuple[IndexArray, IndexArray]:
    """The different edges, in an order that owes nothing to theirs, and each one's place."""
    low, high = np.minimum(edges.tail, edges.head), np.maximum(edges.tail, edges.head)
    order = np.lexsort((high, low, low == high))
    new = np.r_[True, (np.diff(low[order]) != 0) | (np.diff(high[order]) != 0)]
    shared = np.flatnonzero(~(new & np.r_[new[1:], True]))
    # Only edges between the same two poses need their numbers compared.
    table = np.column_stack(
        [
            field[order[shared]].reshape(len(shared), field[0].size)
            for field in (low == high, low, high, trusted, *edges)
        ]
    )
    finer = np.lexsort(table.T[::-1])
    order[shared] = order[shared[finer]]
    new[shared[1:]] = np.diff(table[finer], axis=0).any(axis=1)
    places = np.empty_like(order)
    places[order] = np.cumsum(new) - 1
    return order[new], places

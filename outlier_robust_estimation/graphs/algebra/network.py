"""A graph as the solver takes it: in space whatever its dimension, and in an order of its own."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray, IndexArray, Mask


class Edges(NamedTuple):
    """Each costs τ ‖t_head − t_tail − R_tail t‖² + κ ‖R_head − R_tail R‖²."""

    tail: IndexArray
    head: IndexArray
    rotation: FloatArray
    translation: FloatArray
    tau: FloatArray
    kappa: FloatArray
    height: FloatArray
    """The share of τ that z gets. It is 1 for all but measured positions."""

    def only(self, rows: Mask | IndexArray) -> "Edges":
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        return Edges._make(field.take(rows, axis=0) for field in self)


class Poses(NamedTuple):
    rotation: FloatArray
    position: FloatArray


@dataclass(frozen=True)
class Network:
    count: int
    """Of the poses, which are numbered from zero."""
    edges: Edges
    trusted: Mask
    dimension: int
    translates: bool
    threshold: float
    """c²: no other edge costs more."""
    is_anchored: bool = False
    """Whether pose 0 is the world, which stays put. Each edge from it is a measured position."""

    @cached_property
    def fixes(self) -> Mask:
        """The edges that are measured positions."""
        return (self.edges.tail == 0) & self.is_anchored

    @cached_property
    def axes(self) -> IndexArray:
        """Those that a pose has, of three shifts and then three turns."""
        shifts = range(self.dimension * self.translates)
        return np.array([*shifts, *((3, 4, 5) if self.dimension == 3 else (5,))])

    def cost(self, squared: FloatArray) -> float:
        """The TLS cost, from every edge's squared residual."""
        return math.fsum(
            np.sum(part)
            for part in (squared[self.trusted], np.fmin(squared[~self.trusted], self.threshold))
        )

    def with_noise_times(self, scale: float) -> "Network":
        tau, kappa = (weight / scale**2 for weight in (self.edges.tau, self.edges.kappa))
        return replace(self, edges=self.edges._replace(tau=tau, kappa=kappa))


def parts_of(count: int, tail: IndexArray, head: IndexArray) -> IndexArray:
    """For each pose, the lowest one that these edges join it to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(tail), dtype=bool), (tail, head)), (count, count))
    labels = connected_components(links, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]

"""What a picture of one result shows, in RViz and in a PNG alike."""

import textwrap
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.pose import FloatArray, IndexArray
from ..core.result import Hypothesis, Result
from ..stream.outcome import Solved
from ..stream.wording import enclosure_words, hypothesis_titles, proof_words

Colour = tuple[float, float, float]
# From Okabe and Ito's palette, which colour-blind readers can tell apart.
_PALETTE: tuple[Colour, ...] = (
    (0.0, 0.45, 0.7),
    (0.9, 0.62, 0.0),
    (0.0, 0.62, 0.45),
    (0.8, 0.47, 0.65),
    (0.34, 0.71, 0.91),
    (0.84, 0.37, 0.0),
    (0.94, 0.89, 0.26),
)
OUTLIER_COLOUR: Colour = (0.6, 0.6, 0.6)
AXIS_COLOURS: tuple[Colour, ...] = ((0.85, 0.1, 0.1), (0.1, 0.7, 0.1), (0.1, 0.2, 0.9))
_FARTHEST_AXES = 10
_LARGEST_COORDINATE = 1e30


class Drawing(NamedTuple):
    """Everything is in the target frame."""

    points: FloatArray
    rows: IndexArray
    """The match that each point stands for."""
    ranks: IndexArray
    """The first hypothesis that holds each point, from 1; 0 for an outlier."""
    axes: list[Hypothesis]
    titles: list[str]
    centre: FloatArray
    radius: float
    """A ball that holds the bulk of the points."""
    caption: str

    @property
    def axis_length(self) -> float:
        return 0.25 * self.radius

    def sample(self, rank: int, most: int) -> FloatArray:
        """The points of one rank, thinned evenly."""
        points = self.points[self.ranks == rank]
        return points[:: 1 + (len(points) - 1) // most] if len(points) else points


def colour(rank: int) -> Colour:
    return _PALETTE[(rank - 1) % len(_PALETTE)] if rank else OUTLIER_COLOUR


def draw(solved: Solved | None, refusal: str = "") -> Drawing:
    if solved is None:
        nothing, caption = np.zeros(0, np.int64), textwrap.fill(f"Refused: {refusal}", 60)
        return Drawing(np.zeros((0, 3)), nothing, nothing, [], [], np.zeros(3), 1.0, caption)
    problem, result = solved
    with np.errstate(invalid="ignore", over="ignore"):
        points = problem.drawn_points(result.hypotheses)
    rows = np.flatnonzero(problem.finite & (np.abs(points) < _LARGEST_COORDINATE).all(axis=1))
    ranks = np.zeros(len(problem), np.int64)
    for rank, hypothesis in enumerate(result.hypotheses, start=1):
        ranks[hypothesis.inliers & (ranks == 0)] = rank
    centre, radius = _bulk(points[rows], ranks[rows] > 0)
    # Map coordinates can put a frame's origin far out of sight; its axes then move to the data.
    axes = [
        entry
        if np.abs(entry.translation - centre).max() <= _FARTHEST_AXES * radius
        else replace(entry, translation=centre)
        for entry in result.hypotheses
    ]
    titles = hypothesis_titles(result)
    return Drawing(points[rows], rows, ranks[rows], axes, titles, centre, radius, _caption(result))


def _bulk(points: FloatArray, held: np.ndarray) -> tuple[FloatArray, float]:
    if not len(points):
        return np.zeros(3), 1.0
    centre = np.median(points, axis=0)
    distances = np.linalg.norm(points - centre, axis=1)
    return centre, float(max(np.quantile(distances, 0.9), distances[held].max(initial=0))) or 1.0


def _caption(result: Result) -> str:
    certificate = result.certificate
    return (
        f"{result.solver}: {result.status}, {proof_words(certificate)}\n"
        f"objective {certificate.objective:.6g}, bound {certificate.bound:.6g}, "
        f"gap {certificate.gap:.1e}\n{enclosure_words(certificate)}"
    ).rstrip()

"""The edges of a file: from the lines of each tag to arrays in one convention."""

import array
from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray, Mask
from .lines import miscounted, parse_id, parse_numbers
from .matrices import (
    QUATERNION_TO_VECTOR,
    TORO_ORDER,
    checked_motions,
    symmetric_of,
    triangle_length,
)
from .records import EDGES, MIXTURES, PLANAR, QUATERNION, TORO_VERTICES


class FileEdges(NamedTuple):
    lines: np.ndarray
    ends: np.ndarray
    motions: FloatArray
    information: FloatArray
    """On a rotation vector."""
    is_stated: Mask
    """Whether the line has information."""
    is_closure: Mask
    """Whether the tag says that it is no odometry."""


class EdgeLines:
    """Those of one tag."""

    def __init__(self, tag: str) -> None:
        self.tag = tag
        self.layout, extras, self._is_closure = EDGES[tag]
        self.has_toro_order = False
        self.notes: list[str] = []
        self._start = 3 + extras
        self._no_information = [0.0] * triangle_length(self.layout.freedoms)
        self._bare_length = self._start + self.layout.numbers
        self._length = self._bare_length + len(self._no_information)
        self._ends, self._numbers = array.array("Q"), array.array("d")
        self._lines = array.array("q")

    def add(self, line: int, words: list[str]) -> tuple[int, int]:
        """Returns the ids that it joins."""
        if len(words) != self._length and len(words) != self._bare_length:
            raise miscounted(words, self._length - 1)
        ends = parse_id(words[1]), parse_id(words[2])
        self._ends.extend(ends)
        self._numbers.fromlist(parse_numbers(words[self._start :]))
        if len(words) == self._bare_length:
            self._numbers.fromlist(self._no_information)
        self._lines.append(line)
        return ends

    def edges(self, of_quaternions: bool, unstated: FloatArray | None) -> FileEdges:
        """`unstated` is the information of the edges that have none, or only zeros."""
        lines = np.array(self._lines)
        numbers = np.array(self._numbers).reshape(len(lines), -1)
        poses, triangles = np.hsplit(numbers, [self.layout.numbers])
        motions = checked_motions(poses, lines, "edge")
        is_stated = np.count_nonzero(triangles, axis=1) > 0
        if self.tag in TORO_VERTICES and self.layout == PLANAR and is_stated.any():
            self._choose_order(triangles[is_stated])
        if self.has_toro_order:
            triangles = _from_toro(triangles)
        information = symmetric_of(triangles, self.layout.freedoms)
        if of_quaternions and self.layout == QUATERNION:
            information *= QUATERNION_TO_VECTOR
        if unstated is not None:
            information[~is_stated] = unstated
        elif not is_stated.all():
            raise ValueError(
                f"line {lines[is_stated.argmin()]}: {self.tag} has no information matrix, or one "
                "of zeros, and without its noise no edge can be judged: give the standard "
                "deviations, with --noise METRES RADIANS or noise=(metres, radians)"
            )
        ends = np.array(self._ends).reshape(-1, 2)
        is_closure = np.full(len(lines), self._is_closure)
        return FileEdges(lines, ends, motions, information, is_stated, is_closure)

    def _choose_order(self, triangles: FloatArray) -> None:
        """Tools differ. The wrong order puts a coupling on the diagonal, which shows."""
        by_toro, by_rows = _count_definite(_from_toro(triangles)), _count_definite(triangles)
        self.has_toro_order = by_toro >= by_rows
        if by_toro < by_rows:
            self.notes.append(
                f"The matrices of {self.tag} do not fit TORO's order. They are read as "
                "information row by row, as RTAB-Map writes it. From iSAM they would be its "
                "square roots, and need squaring first."
            )
        elif by_toro == by_rows:
            self.notes.append(
                f"The matrices of {self.tag} are read in TORO's order: xx, xy, yy, θθ, xθ, yθ. "
                "They would also fit row by row, as RTAB-Map writes them: if they are so, "
                "change the tag to EDGE_SE2."
            )


def in_file_order(parts: list[FileEdges]) -> FileEdges:
    if len(parts) == 1:
        return parts[0]
    order = np.argsort(np.concatenate([part.lines for part in parts]), kind="stable")
    return FileEdges._make(np.concatenate(field)[order] for field in zip(*parts, strict=True))


def mixture_components(words: list[str]) -> list[list[str]]:
    """Each different motion of a max-mixture, as the words of a line of its own.

    Of those with one motion the heaviest is taken, since the others stand for its being wrong.
    """
    tag = MIXTURES[words[0].upper()]
    layout = EDGES[tag].layout
    # Each has a tag, a weight and two ids before its numbers.
    length = 4 + layout.numbers + triangle_length(layout.freedoms)
    count = max(parse_id(words[3]), 1) if len(words) > 3 else 1
    if len(words) != 4 + count * length:
        raise miscounted(words, 3 + count * length)
    components = [words[start : start + length] for start in range(4, len(words), length)]
    components.sort(key=lambda component: -parse_numbers(component[1:2])[0])
    heaviest: dict[tuple[object, ...], list[str]] = {}
    for _, weight, tail, head, *numbers in components:
        motion = (tail, head, *parse_numbers(numbers[: layout.numbers]))
        heaviest.setdefault(motion, [tag, tail, head, weight, *numbers])
    return list(heaviest.values())


def _from_toro(triangles: FloatArray) -> FloatArray:
    return triangles[:, np.argsort(TORO_ORDER)]


def _count_definite(triangles: FloatArray) -> int:
    finite = triangles[np.isfinite(triangles).all(axis=1)]
    return int(np.count_nonzero(np.linalg.eigvalsh(symmetric_of(finite, 3))[:, 0] > 0))

"""The priors of a file, such as GNSS fixes, as measured positions."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...core.pose import FloatArray
from .lines import miscounted, parse_id, parse_numbers
from .matrices import checked_motions, symmetric_of, triangle_length
from .records import PRIORS

# Why a prior gives no position.
_NO_EDGE = "are of vertices with no edge to a pose"
_NO_POSITION = "have no information on x and y, as those on gravity or orientation"
_ONLY_FRAME = "only set the frame, and the poses are in that of the lowest id"


class Prior(NamedTuple):
    """As its line has it."""

    line: int
    tag: str
    pose: int
    offset: int | None
    numbers: list[float]


class FilePositions(NamedTuple):
    priors: list[Prior]
    points: list[FloatArray]
    information: list[FloatArray]
    notes: list[str]


def parse_prior(line: int, words: list[str]) -> Prior:
    tag = words[0].upper()
    layout, has_offset = PRIORS[tag]
    length = layout.numbers + triangle_length(layout.freedoms)
    # Some writers leave the offset out.
    if len(words) - length not in (2, 2 + has_offset):
        raise miscounted(words, 1 + has_offset + length)
    offset = parse_id(words[2]) if len(words) - length == 3 else None
    return Prior(line, tag, parse_id(words[1]), offset, parse_numbers(words[-length:]))


def positions_of(priors: list[Prior], ids: set[int], levers: set[int]) -> FilePositions:
    """`levers` holds the ids of the offsets that put a sensor away from its pose."""
    found = FilePositions([], [], [], [])
    unused: Counter[tuple[str, str]] = Counter()
    for prior, point, information in _measured(priors):
        if prior.pose not in ids:
            unused[prior.tag, _NO_EDGE] += 1
        elif not information[:2].any():
            unused[prior.tag, _NO_POSITION] += 1
        else:
            found.priors.append(prior)
            found.points.append(point)
            found.information.append(information)
    if len(found.priors) == 1 and PRIORS[found.priors[0].tag].has_rotation:
        unused[found.priors[0].tag, _ONLY_FRAME] += 1
        found = FilePositions([], [], [], [])
    for (tag, reason), count in unused.items():
        found.notes.append(f"Priors are passed over that {reason}: {count} {tag}.")
    for tag in sorted({prior.tag for prior in found.priors if PRIORS[prior.tag].has_rotation}):
        found.notes.append(f"Of {tag} the position is used, and the orientation is not.")
    found.notes.extend(_checked_offsets([p for p in found.priors if p.offset in levers]))
    return found


def _checked_offsets(displaced: list[Prior]) -> list[str]:
    for prior in displaced:
        if PRIORS[prior.tag].has_rotation:
            raise ValueError(
                f"line {prior.line}: {prior.tag} is of a sensor away from its pose, and no lever "
                f"arm is allowed for: give the pose's own position, or set offset {prior.offset} "
                "to zero if it is small beside the noise"
            )
    tags = sorted({prior.tag for prior in displaced})
    return [f"The sensor offset of {tag} is not applied, as in g2o." for tag in tags]


def _measured(priors: list[Prior]) -> list[tuple[Prior, FloatArray, FloatArray]]:
    """Each with its point and that point's information, in the file's order."""
    measured: list[tuple[Prior, FloatArray, FloatArray]] = []
    for tag in dict.fromkeys(prior.tag for prior in priors):
        alike = [prior for prior in priors if prior.tag == tag]
        measured.extend(zip(alike, *_points(alike), strict=True))
    return sorted(measured, key=lambda entry: entry[0].line)


def _points(priors: list[Prior]) -> tuple[FloatArray, FloatArray]:
    """Of priors with one tag, in the graph's dimension."""
    record = PRIORS[priors[0].tag]
    size, length, freedoms = record.layout
    lines, numbers = np.array([p.line for p in priors]), np.array([p.numbers for p in priors])
    if (faulty := ~np.isfinite(numbers).all(axis=1)).any():
        raise ValueError(f"line {lines[faulty.argmax()]}: the prior has NaN or inf")
    points, information = numbers[:, :length], symmetric_of(numbers[:, length:], freedoms)
    if not record.has_rotation:
        height = (0, size - length)
        return np.pad(points, ((0, 0), height)), np.pad(information, ((0, 0), height, height))
    # The Schur complement is what is known of the position once the orientation is dropped.
    coupling, turn = information[:, :size, size:], information[:, size:, size:]
    lost = coupling @ np.linalg.pinv(turn) @ coupling.transpose(0, 2, 1)
    local = information[:, :size, :size] - lost
    # g2o measures the error along the prior's own axes.
    axes = checked_motions(points, lines, "prior")[:, :size, :size]
    world = axes @ local @ axes.transpose(0, 2, 1)
    if size == 3:
        # With no height, a tilt would leave a singular matrix that is not level.
        has_no_height = ~local[:, 2].any(axis=1)
        world[has_no_height, 2, :] = world[has_no_height, :, 2] = 0
    return points[:, :size], world

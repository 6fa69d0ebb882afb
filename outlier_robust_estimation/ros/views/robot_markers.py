"""The localiser's state on its map: a caption, the places that fit, and where a lost robot was."""

import textwrap
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3
from visualization_msgs.msg import Marker, MarkerArray

from ...core.pose import Pose
from ...localization.reports.outcome import ScanOutcome
from ...localization.reports.situation import Situation
from ...localization.track import State
from ...plots.drawing import Colour, colour, draw
from ...stream.messages import pose_message
from ...stream.outcome import Level
from ...stream.wording import proof_words
from ..conversion import make
from .framing import Framing
from .markers import WHITE, Markers, points, rgba

_TINTS: dict[Level, Colour] = {
    Level.OK: (0.35, 0.95, 0.55),
    Level.WARN: (1.0, 0.85, 0.2),
    Level.ERROR: (1.0, 0.4, 0.35),
}
_COLUMNS, _LINES = 84, 5
# In pixels of the framed view.
_LETTER, _ARROW, _POINT, _RING = 20, 40, 4, 18


def robot_markers(
    header: Any,
    framing: Framing,
    situation: Situation,
    outcome: ScanOutcome | None,
    last_pose: Pose | None,
) -> MarkerArray:
    level = max(situation.level, Level.WARN if outcome and outcome.warnings else Level.OK)
    shown, pixel, tint = Markers(header), framing.pixel, _TINTS[level]
    if outcome and situation.state in (State.TRACKING, State.UNDECIDED):
        # The matches of a tracked or planar pose are the aligned scan over again.
        if outcome.verification or not outcome.accepted:
            shown.add_matches(draw(outcome.solved), _POINT * pixel)
        _add_places(shown, framing, outcome, tint)
    elif last_pose:
        _add_last_pose(shown, framing, last_pose, tint)
    text = caption(situation, outcome)
    shown.add_text("certificate", 0, text, tint, framing.caption, _LETTER * pixel)
    return shown.message()


def caption(situation: Situation, outcome: ScanOutcome | None) -> str:
    title, sentences = str(situation.state), [situation.reason]
    if outcome and outcome.solved and not outcome.tracked:
        certificate = outcome.solved.result.certificate
        title += f": {proof_words(certificate)}, gap {certificate.gap:.1e}"
    if outcome:
        sentences = [*outcome.warnings, *sentences]
    lines = textwrap.wrap(" ".join(sentences), _COLUMNS, max_lines=_LINES, placeholder=" ...")
    return "\n".join([title, *lines])


def _add_places(shown: Markers, framing: Framing, outcome: ScanOutcome, tint: Colour) -> None:
    length = _ARROW * framing.pixel
    for rank, pose in enumerate(outcome.places, start=1):
        shown.add_axes(rank, pose, 0.5 * length)
        _add_arrow(shown, "places", rank, pose, length, tint if outcome.accepted else colour(rank))
        if not outcome.accepted:
            beside = _in_front(framing, pose) - 0.5 * length * pose.rotation[:, 0]
            shown.add_text("ranks", rank, str(rank), WHITE, beside, _LETTER * framing.pixel)


def _add_last_pose(shown: Markers, framing: Framing, pose: Pose, tint: Colour) -> None:
    pixel, angles = framing.pixel, np.linspace(0, 2 * np.pi, 25)
    ring = _RING * pixel * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    fields = {"pose": pose_message(make, pose), "points": points(ring)}
    shown.add("last pose", 0, Marker.LINE_STRIP, rgba(tint), scale=Vector3(x=3 * pixel), **fields)
    _add_arrow(shown, "last pose", 1, pose, _RING * pixel, tint)
    below = _in_front(framing, pose) - framing.up * (_RING + _LETTER) * pixel
    shown.add_text("last pose", 2, "last pose", WHITE, below, _LETTER * pixel)


def _add_arrow(
    shown: Markers, namespace: str, rank: int, pose: Pose, length: float, tint: Colour
) -> None:
    scale = Vector3(x=length, y=0.2 * length, z=0.2 * length)
    shown.add(namespace, rank, Marker.ARROW, rgba(tint), pose=pose_message(make, pose), scale=scale)


def _in_front(framing: Framing, pose: Pose) -> np.ndarray:
    """Of the map, which would hide a label."""
    return pose.translation + np.array([0.0, 0.0, _LETTER * framing.pixel])

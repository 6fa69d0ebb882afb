"""Outcomes as rows of a CSV file. Later releases may add columns, so read them by name."""

import csv
import math
import re
from typing import Any, TextIO

from .messages import as_text, coordinates
from .outcome import Outcome

_POSE_COLUMNS = ("rank", "x", "y", "z", "qx", "qy", "qz", "qw")


class ResultsCsv:
    """One row per frame, or for `slide` one per pose. The pose's cells are empty if it has none."""

    def __init__(self, file: TextIO) -> None:
        self._writer = csv.writer(file)
        self._frames = 0

    def write(self, outcome: Outcome) -> None:
        stamp, (parent, child) = outcome.frame.header.stamp, outcome.frame_ids
        row = {
            "frame": self._frames,
            "stamp_sec": stamp.sec,
            "stamp_nanosec": stamp.nanosec,
            "frame_id": parent,
            "child_frame_id": child,
            **dict.fromkeys(_POSE_COLUMNS, ""),
            **outcome.summary(),
            "message": outcome.message,
        }
        if not self._frames:
            self._writer.writerow(row)
        self._frames += 1
        reported = outcome.hypotheses if outcome.accepted else ()
        poses = [
            {"rank": rank, **coordinates(hypothesis), "inliers": int(hypothesis.inliers.sum())}
            for rank, hypothesis in enumerate(reported, start=1)
        ]
        for pose in (poses if outcome.options.lists else poses[:1]) or [{}]:
            self._writer.writerow(map(_cell, (row | pose).values()))


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _inert(value)
    return "" if math.isnan(value) else as_text(value)


def _inert(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking text for a formula, a number or a date."""
    text = re.sub(r"[\x00-\x1f]", " ", text)
    # Where the list separator is a semicolon, a new cell starts after each.
    text = re.sub(r""";(?=[\s"]*[=+\-@])""", ";'", text)
    plain = re.match(r"[^\W\d]|/|$", text) and text.lower() not in ("true", "false")
    return text if plain else f"'{text}"

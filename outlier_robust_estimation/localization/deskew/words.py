"""The choice of a reading, in a sentence for the log."""

from ...formats.point_times import PointTimes
from .reading import Reading, Source


def choice_in_words(
    frame_id: str, reading: Reading, times: PointTimes, middle: float | None
) -> str:
    """`middle` is the seconds from the stamp to the sweep's middle, if they are known."""
    if reading.source is Source.NONE:
        return (
            f"The scans of {frame_id} are left as they are, since undoing the motion within them "
            "makes them fit no better."
        )
    said = [f"The motion within the scans of {frame_id} is undone by {reading.source.value}."]
    if not times.is_ordered:
        order = "from last to first" if reading.is_reversed else "from first to last"
        said += [f"The rays run {order}{', starting in the middle' if reading.has_seam else ''}."]
    if middle is None:
        said += ["Nothing has shown where in the sweep the stamp lies, so the covariance is wider."]
    elif not (times.is_dated and middle == times.middle):
        said += [f"The stamp lies {_place(0.5 - middle / times.seconds)}."]
    return " ".join(said)


def _place(sweeps: float) -> str:
    if sweeps > 1.25:
        return "after the sweep's end"
    return f"near the sweep's {'start' if sweeps < 0.3 else 'middle' if sweeps < 0.7 else 'end'}"

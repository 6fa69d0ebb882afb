"""What is solved at once, as it arrives: a single cloud, or two that share a stamp."""

from typing import Any, NamedTuple

CORRESPONDENCES, SOURCE, TARGET = INPUTS = ("correspondences", "source_points", "target_points")
_MOST_WAITING = 200


class Frame(NamedTuple):
    clouds: dict[str, Any]
    """By the input that each came on."""
    arrived: float
    """Seconds, on whichever clock the reader keeps."""
    fault: str = ""
    """Why the frame cannot be solved, if that is known already."""

    @property
    def header(self) -> Any:
        return self.clouds.get(TARGET, next(iter(self.clouds.values()))).header


def nanoseconds(header: Any) -> int:
    return int(header.stamp.sec) * 10**9 + int(header.stamp.nanosec)


class Assembler:
    """Turns clouds into frames. A cloud whose partner never comes is a frame with a fault."""

    def __init__(self) -> None:
        self._waiting: dict[int, Frame] = {}

    def add(self, topic: str, cloud: Any, arrived: float) -> list[Frame]:
        """The frames that this cloud completes, or pushes out."""
        frame = Frame({topic: cloud}, arrived)
        if topic == CORRESPONDENCES:
            return [frame]
        stamp = nanoseconds(cloud.header)
        earlier = self._waiting.pop(stamp, None)
        if earlier and topic not in earlier.clouds:
            return [Frame(earlier.clouds | frame.clouds, arrived)]
        self._waiting[stamp] = frame
        if not earlier and len(self._waiting) > _MOST_WAITING:
            earlier = self._waiting.pop(next(iter(self._waiting)))
        return [_orphan(earlier)] if earlier else []

    def expire(self, before: float) -> list[Frame]:
        """Give up on the clouds that arrived before this time."""
        stamps = [stamp for stamp, frame in self._waiting.items() if frame.arrived < before]
        return [_orphan(self._waiting.pop(stamp)) for stamp in stamps]


def _orphan(frame: Frame) -> Frame:
    present, absent = (SOURCE, TARGET) if SOURCE in frame.clouds else (TARGET, SOURCE)
    return frame._replace(
        fault=f"a cloud on {present} found no partner on {absent}; "
        "publish both, with exactly equal stamps"
    )

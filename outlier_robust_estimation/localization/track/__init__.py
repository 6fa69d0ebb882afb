"""The track: where the robot is in its map, from scan to scan.

Read `tracker.py` first. It is the state machine. `drive.py` keeps the evidence for each place,
`decisions.py` weighs it, and `thresholds.py` has every number. `in_plane.py` and `in_space.py`
are the two sensor models, and `track.py` is what the localiser calls.
"""

from .state import State
from .track import Track

__all__ = ["State", "Track"]

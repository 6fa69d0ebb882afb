"""A robot that moves fast while its odometry, which has never been seen to work, says otherwise.

One long step may as well be a robot that was carried to a twin of its place. Two like steps in a
row are a drive.
"""

from ...core.pose import Pose, chained, inverse
from ..views import View
from . import thresholds
from .belief import Belief, extent, independent, is_near
from .sensor_model import Match, SensorModel


def first_leap(model: SensorModel, last: Match, view: View) -> list[Match]:
    """The last scan and this one, if this one lies within a guess's reach of that. Else nothing."""
    loose = independent(thresholds.GUESS_LEAST_METRES, thresholds.GUESS_LEAST_RADIANS)
    match = model.match_guess(view, Belief(chained(_body(last), view.mount), loose))
    return [last, match] if match.is_convincing and not match.free else []


def second_leap(model: SensorModel, leap: list[Match], view: View) -> Match | None:
    """This scan, if it has gone on as far again."""
    first, second = map(_body, leap)
    step = chained(inverse(first), second)
    expected = chained(second, step, view.mount)
    metres, radians = (each / 2 for each in extent(step))
    match = model.match(view, Belief(expected, independent(*thresholds.SLIPPED)))
    has_gone_on = is_near(match.pose, expected, metres, radians + thresholds.SLIPPED[1])
    return match if has_gone_on and match.is_convincing and not match.free else None


def _body(match: Match) -> Pose:
    return chained(match.pose, inverse(match.view.mount))

"""What `solve` asks of an engine."""

from typing import NamedTuple, Protocol

from ..core.budget import Budget
from ..core.pose import Pose
from ..core.result import Enclosure
from ..core.settings import Settings
from ..problems.base import Problem


class Proof(NamedTuple):
    """An engine's answer for `tls`, `mc` or `lts`."""

    poses: list[Pose]
    """Poses met on the way, which may beat the estimate."""
    bound: float
    """No pose has a better objective. It holds whenever the engine stops."""
    region: str = ""
    """The poses that the bound covers, if not all."""
    ruled_out: int = 0
    cut_short: bool = False
    """Whether the work stopped for lack of time, even if some of the budget is left."""
    enclosure: Enclosure | None = None
    """About the last of `poses`, if there are any."""
    estimate_enclosure: Enclosure | None = None
    """About the estimate."""


class ListProof(NamedTuple):
    """An engine's answer for `slide`."""

    poses: list[Pose]
    """The whole list. `complete` speaks of exactly these poses."""
    objective: float
    bound: float
    complete: bool
    """No pose has a quorum of inliers of which half are unexplained by the list."""
    region: str = ""
    ruled_out: int = 0
    cut_short: bool = False


class Engine(Protocol):
    """An engine is a module with these functions."""

    def check(self, problem: Problem, settings: Settings) -> None:
        """Raise ValueError, naming the alternative, if this is unsupported or too large."""

    def prove(self, problem: Problem, settings: Settings, estimate: Pose, budget: Budget) -> Proof:
        """Bound the objective, until it meets the best pose or the budget is spent."""

    def prove_list(
        self, problem: Problem, settings: Settings, listed: list[Pose], budget: Budget
    ) -> ListProof:
        """Extend the list, until it is proved complete or the budget is spent."""

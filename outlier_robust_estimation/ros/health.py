"""What /diagnostics says once a second."""

import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ..stream.messages import status_message
from ..stream.outcome import Level, Outcome
from .conversion import make
from .parameters import NodeOptions

COMPILING = "Compiling kernels."
_LATENCY_WINDOW = 100
_RATE_WINDOW = 5
LOSSY = (
    "Best effort loses large clouds: have the driver publish reliably, or give the middleware "
    "larger buffers."
)


class Trouble(NamedTuple):
    """What the node itself has found wrong, which comes before all else."""

    level: Level
    message: str


class Health:
    """Times are on the monotonic clock, since simulated time can pause or jump back."""

    def __init__(self, node: str) -> None:
        self.compiling = COMPILING
        """How far the compiler is; empty once it is done."""
        self._node = node
        self._last_input: float | None = None
        self._last_outcome: Outcome | None = None
        self._last_fault = -np.inf
        self._latencies: deque[float] = deque(maxlen=_LATENCY_WINDOW)
        self._history: deque[tuple[float, dict[str, int]]] = deque(maxlen=_RATE_WINDOW)

    def heard(self, arrived: float) -> None:
        self._last_input = arrived

    def answered(self, outcome: Outcome) -> None:
        self._last_outcome = outcome
        if outcome.is_fault:
            self._last_fault = time.monotonic()

    def announced(self, outcome: Outcome) -> None:
        if outcome.solved:
            self._latencies.append(1e3 * (time.monotonic() - outcome.frame.arrived))

    def statuses(
        self,
        counts: dict[str, int],
        options: NodeOptions,
        trouble: Trouble | None,
        unknown: str,
        shortfall: str,
    ) -> list[Any]:
        """`unknown` names the parameters that the node was given and does not have.

        `shortfall` says why all is not well, even if the input is.
        """
        now = time.monotonic()
        then, before = self._history[0] if self._history else (-np.inf, dict.fromkeys(counts, 0))
        self._history.append((now, counts))
        recent = {name: counts[name] - before[name] for name in counts}
        silence = np.nan if self._last_input is None else now - self._last_input
        stale = bool(0 < options.stale_timeout < silence)
        latencies = list(self._latencies) or [np.nan]
        values = {
            **counts,
            "input_rate_hz": round(recent["received"] / (now - then), 2),
            "solve_rate_hz": round(recent["solved"] / (now - then), 2),
            "latency_median_ms": round(float(np.median(latencies)), 3),
            "latency_max_ms": round(max(latencies), 3),
            "input_age_s": round(silence, 3),
            "stale": stale,
            "unknown_parameters": unknown,
        }
        if trouble:
            level, message = trouble
        elif self.compiling:
            level, message = Level.WARN, self.compiling
        elif self._last_input is None:
            level, message = Level.WARN, "No input yet."
        elif stale:
            level, message = Level.WARN, f"The input is stale: none for {silence:.0f} s."
        elif self._last_fault > then:
            level, message = Level.ERROR, "Frames are being refused; see the certificate."
        elif recent.get("lost"):
            level, message = Level.WARN, f"{recent['lost']} scans were lost on the way. {LOSSY}"
        elif recent["dropped"]:
            level, message = Level.WARN, "Frames are being dropped: they come faster than solved."
        elif shortfall:
            level, message = Level.WARN, shortfall
        else:
            level, message = Level.OK, "Keeping up with the input."
        return [
            status_message(make, self._node, "frames", level, message, values),
            self._last_certificate(stale),
        ]

    def _last_certificate(self, stale: bool) -> Any:
        level, message, values = Level.WARN, "No frame has been solved yet.", {}
        if outcome := self._last_outcome:
            level = max(outcome.health, Level.WARN if stale else Level.OK)
            message, values = ("Stale. " if stale else "") + outcome.message, outcome.summary()
        return status_message(make, self._node, "last certificate", level, message, values)

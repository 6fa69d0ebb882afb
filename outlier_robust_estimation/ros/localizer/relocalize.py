"""The service `~/relocalize`, which puts the newest scan's pose on `initialpose`."""

import threading
import time
from typing import Any

from rclpy.node import Node

from ...localization.reports.outcome import ScanOutcome
from .node import Localizer

_PATIENCE_SECONDS = 10.0


class Relocalize:
    def __init__(self, node: Node, localizer: Localizer) -> None:
        from std_srvs.srv import Trigger

        self._localizer = localizer
        self._verdict: ScanOutcome | None = None
        self._judged = threading.Condition()
        localizer.listeners.append(self._hear)
        localizer.initial_pose.advertise()
        node.create_service(Trigger, "~/relocalize", self._answer)

    def _hear(self, outcome: ScanOutcome) -> None:
        with self._judged:
            self._verdict = outcome
            self._judged.notify()

    def _answer(self, _: Any, response: Any) -> Any:
        localizer = self._localizer
        try:
            outcome = self._newest_outcome()
            if outcome.accepted:
                base = localizer.localization.base_pose(outcome)
                localizer.initial_pose.publish(outcome.frame.header.stamp, outcome.parent, base)
        except ValueError as error:
            response.message = str(error)
            return response
        response.success, response.message = outcome.accepted, outcome.verdict
        return response

    def _newest_outcome(self) -> ScanOutcome:
        """It holds up the executor, so no later scan can displace the one that it waits for."""
        localizer, localization = self._localizer, self._localizer.localization
        newest, options = localizer.inputs.newest, localizer.options
        if not localization.map or (newest and not localization.is_in_map(newest, options)):
            raise ValueError("There is no map to localise in: start the node with map_file.")
        if newest is None:
            raise ValueError(f"No scan has come on {localizer.inputs.scan_topics}.")
        if 0 < options.stale_timeout < (age := time.monotonic() - newest.arrived):
            raise ValueError(f"The newest scan came {age:.1f} s ago, longer than stale_timeout.")
        with self._judged:
            last = self._verdict
            if last and last.frame is newest and (last.refusal or last.options != options):
                # A transform that has come since, or a new setting, may change the answer.
                self._verdict = None
                localizer.worker.submit(newest)
            outcome = self._judged.wait_for(
                lambda: self._verdict if self._verdict and self._verdict.frame is newest else None,
                _PATIENCE_SECONDS,
            )
        if outcome is None:
            raise ValueError(f"The newest scan was not localised in {_PATIENCE_SECONDS:.0f} s.")
        return outcome

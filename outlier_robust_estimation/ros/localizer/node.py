"""The localiser: scans in, and out a pose that has been checked against them."""

import functools
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, cast

from rclpy.node import Node

from ...core.pose import FloatArray, Pose
from ...localization.frames.odometry import Odometry
from ...localization.inputs.maps import describe_map
from ...localization.locating import Localization
from ...localization.options import ScanOptions
from ...localization.reports.outcome import ScanOutcome
from ...localization.reports.situation import Situation
from ...localization.track import State
from ...planar import Occupancy
from ...stream.frames import Frame
from ...stream.messages import status_message
from ...stream.outcome import Level
from ..conversion import make
from ..health import LOSSY, Trouble
from ..parameters import HasOptions, NodeOptions, has_tf, require_tf
from ..solver_node import SolverNode
from .grid_input import GridInput
from .initial_pose import InitialPose
from .inputs import Inputs
from .map_watch import MapWatch
from .narrator import Narrator
from .outputs import ScanOutputs
from .transform import Repeater

_ODOMETRY_MEMORY_SECONDS, _ODOMETRY_PATIENCE_SECONDS = 60.0, 0.2
# A script loads a map and then gives a pose in it, and the small message may arrive first.
_OVERTAKING_SECONDS = 1.0


@dataclass(frozen=True)
class LocalizerOptions(ScanOptions, NodeOptions):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.base_frame:
            require_tf("base_frame")


class Localizer(SolverNode):
    """What `localizer_node` and `amcl` share. It takes scans while its outputs are open."""

    def __init__(self, node: Node, parameters: HasOptions) -> None:
        self.listeners: list[Callable[[ScanOutcome], None]] = []
        """Each is told of a scan on the worker's thread, once its poses are out."""
        self.outputs = outputs = ScanOutputs(node, self._judge)
        self._odometry = Odometry(_ODOMETRY_MEMORY_SECONDS)
        self._searching = ThreadPoolExecutor(1, "search")
        self.localization = localization = Localization(
            outputs.tree, self._odometry, _ODOMETRY_PATIENCE_SECONDS, self._searching
        )
        self.inputs = Inputs(node, localization, lambda: self.options, self._submit)
        self.grids = GridInput(node, self.use_map)
        self.initial_pose = InitialPose(node, self._suggest)
        self._narrator, self._narrating = Narrator(node.get_logger()), threading.Lock()
        self._map_watch: MapWatch | None = None
        self._last: ScanOutcome | None = None
        self._last_guess: tuple[float, Callable[[], None]] | None = None
        super().__init__(node, parameters, outputs, localization.solve)
        self._repeater = Repeater(
            node, localization.robot, lambda: self.options, outputs.publish_transform
        )
        if has_tf():
            outputs.hear_tf()
        self._every(0.25, self._tidy)

    @property
    def options(self) -> LocalizerOptions:
        return cast(LocalizerOptions, self._parameters.current)

    def use_map(
        self,
        given: FloatArray | Occupancy,
        frame_id: str = "",
        progress: Callable[[float], None] = lambda _: None,
    ) -> None:
        self.worker.ready.wait()  # Two threads would compile the same kernels.
        described = describe_map(given, self.options, progress)
        frame_id = frame_id or self.options.map_frame
        self.localization.use_map(described, frame_id)
        self.localization.track.searcher.hurry()
        self.outputs.show_map(described, frame_id)

    def receive_grid(self, message: Any) -> None:
        self.grids.receive(message)
        if self._last_guess and time.monotonic() - self._last_guess[0] < _OVERTAKING_SECONDS:
            self.grids.then(self._last_guess[1])
        self._last_guess = None

    def watch_map_server(self, own: Occupancy | None) -> None:
        self._map_watch = MapWatch(self._node, self.options.map_file, own)

    def subscribe(self, scan_topics: Mapping[str, str]) -> None:
        self.inputs.subscribe(scan_topics, self._odometry)

    def unsubscribe(self) -> None:
        self.inputs.unsubscribe()
        with self._narrating:
            self._last = None

    def forget_map(self) -> None:
        """The track stays, as a guess for the next one."""
        self.inputs.unsubscribe_from_grids()
        self.grids.forget(self._drop_map)

    def resume(self) -> None:
        with self._narrating:
            self._last = None
            self._narrator.begin()
        self._repeater.forget()
        self.outputs.set_open(True)

    def pause(self) -> None:
        self.outputs.set_open(False)

    def stop(self) -> None:
        self._repeater.stop()
        self.localization.track.searcher.close()
        self.worker.stop()
        self._searching.shutdown()
        self.grids.stop()

    def _drop_map(self) -> None:
        self.localization.map = None

    def _submit(self, frame: Frame) -> None:
        if self.outputs.is_open:
            self._health.heard(frame.arrived)
            self.worker.submit(frame)

    def _judge(self, outcome: ScanOutcome) -> None:
        if not self.outputs.is_open:
            return
        self._repeater.after(outcome)
        for listener in self.listeners:
            listener(outcome)
        with self._narrating:
            self._last = outcome
            if outcome.lacks_map:
                self._narrator.wait_for(self._why_no_map())
            else:
                self._narrator.tell(Situation(outcome.state, outcome.reason))
        if outcome.correction:
            self._narrator.transform_began()
        if outcome.news:
            self._log.info(outcome.news)

    def _suggest(self, frame_id: str, base: Pose, covariance: FloatArray, stamp: int) -> None:
        target = self.localization.map
        if not self.options.tracking:
            raise ValueError("without tracking, every scan is searched for in the whole map")
        wanted = (target.frame_id if target else self.options.map_frame).lstrip("/")
        if frame_id.lstrip("/") not in (wanted, ""):
            raise ValueError(f"it is in the frame {frame_id}, and the map's is {wanted}")
        suggest = functools.partial(self.localization.track.suggest, base, covariance, stamp)
        self._last_guess = time.monotonic(), suggest
        self.grids.then(suggest)

    def _tidy(self) -> None:
        if self.options.publish_tf:
            self.outputs.follow_tf(True)
        self.inputs.adapt()
        if not self.outputs.is_open:
            return
        with self._narrating:
            if self._narrate_without_scans() and self.options.needs_map:
                self.outputs.show_without_scan(self._narrator.situation, self.options.map_frame)
        if self.options.publish_tf:
            self._narrator.warn_of_late_transform(self._last.tf_conflict if self._last else "")

    def _narrate_without_scans(self) -> bool:
        """False if a scan speaks for the present."""
        newest, options, topics = self.inputs.newest, self.options, self.inputs.scan_topics
        if self._last is None or newest is None:
            self._narrator.wait_for(self._what_is_awaited())
            return True
        silence = time.monotonic() - newest.arrived
        if not 0 < options.stale_timeout < silence:
            return False
        state = State.LOST if options.publish_tf and self._repeater.is_stopped() else State.WAITING
        self._narrator.tell(Situation(state, f"No scan has come on {topics} for {silence:.0f} s."))
        return True

    def _what_is_awaited(self) -> str:
        if not self.worker.ready.is_set():
            return "The kernels are loading, or compiling, which takes up to a minute once."
        if not (self.inputs.scan_topics or self.options.map_file):
            return "The node is starting."
        if self._lacks_map() or not self.inputs.scan_topics:
            return self._why_no_map()
        if self.inputs.newest:
            return "The first scan is being sought."
        return f"No scan has come on {self.inputs.scan_topics} yet."

    def _lacks_map(self) -> bool:
        return self.options.needs_map and self.localization.map is None

    def _why_no_map(self) -> str:
        if self.options.map_file or self.grids.is_preparing:
            return "The map is being prepared."
        return self.grids.fault or f"There is no map yet on {self.inputs.map_topic}."

    def _watched(self) -> list[Any]:
        return self.inputs.watched()

    def _counts(self) -> dict[str, int]:
        return super()._counts() | {"lost": self.inputs.lost}

    def _statuses(self, shortfall: str = "") -> list[Any]:
        situation, name = self._narrator.situation, self._node.get_fully_qualified_name()
        if self._lacks_map():
            shortfall = f"Waiting for the map. {self._why_no_map()}"
        elif not self._narrator.has_had_pose:
            shortfall = f"There has been no pose yet. {situation}"
        values = {"state": situation.state}
        state = status_message(make, name, "state", situation.level, str(situation), values)
        return [*super()._statuses(shortfall), state]

    def _trouble(self) -> Trouble | None:
        if trouble := super()._trouble():
            return trouble
        if self.grids.fault and (self.options.needs_map or self.inputs.has_laser):
            return Trouble(Level.ERROR, self.grids.fault)
        if self.options.publish_tf and self._repeater.is_stopped():
            return Trouble(
                Level.ERROR, "The robot is lost: map to odom has stopped, after coast_limit."
            )
        if self._map_watch and self._map_watch.warning:
            return Trouble(Level.WARN, self._map_watch.warning)
        if topic := self.inputs.silent_topic():
            return Trouble(Level.WARN, f"No input yet, though {topic} has a publisher. {LOSSY}")
        return None

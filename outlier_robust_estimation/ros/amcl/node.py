"""A shell round the localiser. No transition waits for the compiler or for a map."""

from typing import Any, cast

from rclpy.qos import qos_profile_system_default

from ...localization.views import LASER
from ...planar.plan import planar_pose
from ..localizer.node import Localizer
from ..parameters import require_packages
from ..process import running
from .bond import Bond
from .lifecycle import ManagedNode
from .outputs import AmclOutputs
from .parameters import AmclParameters

_NEEDED = ("nav_msgs", "std_srvs", "tf2_msgs", "bond", "nav2_msgs")
# A change of one of these takes the map afresh.
_OF_THE_MAP = ("map_topic", "global_frame_id", "voxel_size")


class Amcl:
    def __init__(self, node: ManagedNode) -> None:
        self._node, self._log = node, node.get_logger()
        self._parameters = AmclParameters(node)
        self._bond, self._outputs = Bond(node), AmclOutputs(node)
        self._localizer = localizer = Localizer(node, self._parameters)
        localizer.pause()
        localizer.listeners.append(self._outputs.publish)
        # AMCL hears a best-effort publisher too.
        localizer.initial_pose.subscribe(qos_profile_system_default)
        self._subscribed_with: dict[str, Any] = {}
        self._has_heard_map = False
        self._initial_pose_given: tuple[float, ...] = ()
        self._offer_services()
        node.transitions = {
            "configure": self._configure,
            "activate": self._activate,
            "deactivate": self._deactivate,
            "cleanup": self._cleanup,
            "shutdown": self._shutdown,
        }
        if idle := self._parameters.idle:
            self._log.info(f"There is no particle filter, so these do nothing: {', '.join(idle)}.")

    def start(self) -> None:
        if self._parameters.values["autostart_node"] is not True:
            self._log.info("Waiting for a lifecycle manager to configure and activate this node.")
            return
        self._node.trigger_configure()
        if self._subscribed_with:
            self._node.trigger_activate()

    def follow_parameters(self) -> None:
        """Call it between two spins."""
        if not self._subscribed_with:
            return
        try:
            self._subscribe()
        except ValueError as error:
            self._log.error(f"An input is missing: {error}.")

    def stop(self) -> None:
        self._deactivate()
        self._localizer.stop()

    def _configure(self) -> None:
        if fault := self._parameters.fault:
            raise ValueError(fault)
        try:
            self._subscribe()
        except ValueError:
            self._unsubscribe()
            raise
        self._localizer.name_unknown_parameters(_advice_on)
        inputs = self._localizer.inputs
        self._log.info(
            f"Configured: scans on {inputs.scan_topics}, and the map on {inputs.map_topic}."
        )

    def _activate(self) -> None:
        # AMCL goes back to its initial pose at each activation, though the robot has moved on.
        if (pose := self._parameters.initial_pose) and pose != self._initial_pose_given:
            self._initial_pose_given = pose
            self._localizer.localization.track.suggest(planar_pose(*pose))
        self._outputs.set_open(True)
        self._localizer.resume()
        self._bond.form(self._parameters.values["bond_heartbeat_period"])
        self._log.info("Active.")

    def _deactivate(self) -> None:
        if self._localizer.outputs.is_open:
            self._log.info("Inactive: nothing is published.")
        self._localizer.pause()
        self._outputs.set_open(False)
        self._bond.break_off()

    def _cleanup(self) -> None:
        self._unsubscribe()
        self._outputs.unlatch()
        if self._parameters.values["always_reset_initial_pose"]:
            self._initial_pose_given = ()
            self._localizer.localization.track.start_over()

    def _shutdown(self) -> None:
        self._deactivate()
        self._cleanup()

    def _subscribe(self) -> None:
        """To what has not been subscribed to with the present parameters."""
        before, values, localizer = self._subscribed_with, self._parameters.values, self._localizer
        self._subscribed_with = values
        if before.get("scan_topic") != values["scan_topic"]:
            localizer.unsubscribe()
            localizer.subscribe({LASER: values["scan_topic"]})
        if any(before.get(name) != values[name] for name in _OF_THE_MAP):
            localizer.forget_map()
            self._has_heard_map = False
            localizer.inputs.subscribe_to_grids(values["map_topic"], self._receive_map)

    def _unsubscribe(self) -> None:
        self._subscribed_with = {}
        self._localizer.unsubscribe()
        self._localizer.forget_map()

    def _receive_map(self, message: Any) -> None:
        has_map = self._has_heard_map and not self._localizer.grids.fault
        if has_map and self._parameters.values["first_map_only"]:
            return
        self._has_heard_map = True
        own, wanted = message.header.frame_id, self._localizer.options.map_frame
        if own.lstrip("/") != wanted:
            self._log.warning(f"The map is in the frame '{own}', and is taken to be in {wanted}.")
        message.header.frame_id = wanted
        self._localizer.receive_grid(message)

    def _offer_services(self) -> None:
        from nav2_msgs.srv import SetInitialPose
        from std_srvs.srv import Empty

        self._node.create_service(SetInitialPose, "set_initial_pose", self._set_initial_pose)
        self._node.create_service(Empty, "reinitialize_global_localization", self._start_over)
        # Every scan updates the pose, whether the robot has moved or not.
        self._node.create_service(Empty, "request_nomotion_update", lambda _, response: response)

    def _set_initial_pose(self, request: Any, response: Any) -> Any:
        self._localizer.initial_pose.hear(request.pose)
        return response

    def _start_over(self, _: Any, response: Any) -> Any:
        self._log.info("The track is dropped, and the robot is sought in the whole map.")
        self._localizer.localization.track.start_over()
        return response


def _advice_on(name: str) -> str:
    return "give initial_pose.x, .y and .yaw" if name == "initial_pose" else ""


def main() -> None:
    with running("amcl", ManagedNode) as spinner:
        require_packages("amcl", *_NEEDED)
        amcl = Amcl(cast(ManagedNode, spinner.node))
        try:
            amcl.start()
            spinner.until(amcl.follow_parameters)
        finally:
            amcl.stop()

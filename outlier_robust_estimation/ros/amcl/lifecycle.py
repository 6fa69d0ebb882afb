"""rclpy's lifecycle node, made to outlive a bad request and to say why a transition failed."""

import functools
import traceback
from collections.abc import Callable
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn


class ManagedNode(LifecycleNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.transitions: dict[str, Callable[[], None]] = {}
        """What to do at each. It raises ValueError, with the cause, to stay in the state before."""
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = functools.partial(self._change_state, service.callback)

    def on_configure(self, _: Any) -> Any:
        return self._run("configure")

    def on_activate(self, _: Any) -> Any:
        return self._run("activate")

    def on_deactivate(self, _: Any) -> Any:
        return self._run("deactivate")

    def on_cleanup(self, _: Any) -> Any:
        return self._run("cleanup")

    def on_shutdown(self, _: Any) -> Any:
        return self._run("shutdown")

    def _run(self, transition: str) -> Any:
        try:
            self.transitions[transition]()
        except Exception as error:
            # rclpy would swallow it without a word.
            cause = str(error) if isinstance(error, ValueError) else traceback.format_exc()
            self.get_logger().error(f"It cannot {transition}: {cause}")
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def _change_state(self, change: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        """rclpy raises for a transition that the state does not have, which would end the node."""
        try:
            return change(request, response)
        except RuntimeError:
            self.get_logger().warning(
                f"The transition {request.transition.id} is refused: the state does not have it."
            )
            response.success = False
            return response

"""RViz warns until its fixed frame is on tf, which in a demo it may never be."""

from rclpy.node import Node
from std_msgs.msg import Header

from ...core.pose import IDENTITY
from ...stream.messages import OUTPUTS, stamped_transform
from ...stream.outcome import Link
from ..conversion import make, message_type
from ..localizer.outputs import LATCHED
from ..parameters import has_tf


def anchor(node: Node, frame_id: str) -> None:
    """Hang a frame beneath it, which nothing else uses."""
    if has_tf():
        link = Link(frame_id, f"{frame_id}_origin", IDENTITY)
        transforms = [stamped_transform(make, Header(frame_id=frame_id), link)]
        publisher = node.create_publisher(message_type(OUTPUTS["/tf"]), "/tf_static", LATCHED)
        publisher.publish(make(OUTPUTS["/tf"], transforms=transforms))

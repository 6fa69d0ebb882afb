import pytest

pytest.importorskip("tf2_msgs.msg", reason="`make test` generates it")

from geometry_msgs.msg import TransformStamped
from live_node import cloud_of, header, values
from rclpy.qos import DurabilityPolicy, QoSProfile
from recordings import scene
from tf2_msgs.msg import TFMessage

WITHOUT_BAGS = (
    "import sys; sys.modules.update(rosbags=None, lz4=None, backports=None, zstandard=None);"
    "from outlier_robust_estimation.ros.node import main; main()"
)


def test_a_second_parent_is_a_warning_in_a_node_that_has_no_rosbags(start_node):
    node = start_node(module=["-c", WITHOUT_BAGS])
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    static = node.peer.create_publisher(TFMessage, "/tf_static", latched)
    moving = node.peer.create_publisher(TFMessage, "/tf", 10)

    def link(parent, child):
        return TFMessage(transforms=[TransformStamped(header=header(parent), child_frame_id=child)])

    def warnings():
        moving.publish(link("table", "box"))
        return values(node.solve(cloud_of(scene(0).problem)))["warnings"]

    static.publish(link("base_link", "sensor"))
    listeners = node.peer.get_subscriptions_info_by_topic("/tf_static")
    assert node.namespace not in [listener.node_namespace for listener in listeners]
    node.set(publish_tf=True, invert=True)
    node.until(lambda: "gives sensor a second parent, beside base_link" in warnings())
    node.until(lambda: "second parent" in node.log)
    node.set(invert=False)
    assert not warnings()
    node.set(source_frame="box")
    node.until(lambda: "gives box a second parent, beside table" in warnings())
    node.set(publish_tf=False)
    assert not warnings()

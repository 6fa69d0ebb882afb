"""The released estimator's interface, most of which the localiser shares."""

import live_node
import yaml
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from rclpy.serialization import deserialize_message
from rosbags.highlevel import AnyReader

from outlier_robust_estimation.ros.conversion import message_type

CLOUD, DIAGNOSTICS = "sensor_msgs/msg/PointCloud2", "diagnostic_msgs/msg/DiagnosticArray"
INPUTS = dict.fromkeys(("correspondences", "source_points", "target_points"), CLOUD)
OUTPUTS = {
    "estimator/pose": "geometry_msgs/msg/PoseStamped",
    "estimator/pose_with_covariance": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "estimator/hypotheses": "geometry_msgs/msg/PoseArray",
    "estimator/certificate": DIAGNOSTICS,
    "estimator/markers": "visualization_msgs/msg/MarkerArray",
    "estimator/inliers": CLOUD,
    "/diagnostics": DIAGNOSTICS,
}
PARAMETERS = {
    "problem": "registration",
    "solver": "tls",
    "engine": "search",
    "noise_bound": 0.0,
    "inlier_rate": 0.0,
    "time_limit": 0.1,
    "tolerance": 0.001,
    "certify": True,
    "contract": False,
    "intrinsics": [0.0] * 4,
    "camera_region": [0.0] * 4,
    "require_certified": False,
    "invert": False,
    "source_frame": "",
    "publish_tf": False,
    "queue": "latest",
    "queue_size": 100,
    "pair_timeout": 1.0,
    "stale_timeout": 5.0,
    "min_margin": 1.6,
    "threads": 1,
    "wait_for_proof": False,
    "covariance_scale": 1.0,
    "covariance_floor": 0.0,
    "source_up": [0.0] * 3,
    "target_up": [0.0] * 3,
}
CERTIFICATE = {
    *("status", "certified", "objective", "bound", "relaxation_gap", "stop_reason", "region"),
    *("ruled_out", "problem", "solver", "engine", "solve_time_ms", "correspondences"),
    *("non_finite", "inliers", "hypotheses", "warnings"),
    *("margin", "enclosure_degrees", "enclosure_metres"),
}
CONTRACT = {"contract_degrees", "contract_metres", "contract_reason"}
HYPOTHESIS = {"rank", "inliers", "x", "y", "z", "qx", "qy", "qz", "qw"}
FRAMES = {
    *("received", "solved", "dropped", "refused", "pending", "input_rate_hz", "solve_rate_hz"),
    *("latency_median_ms", "latency_max_ms", "input_age_s", "stale", "unknown_parameters"),
}


def keys_by_part(message):
    return {status.name.split(": ")[1]: set(live_node.values(status)) for status in message.status}


def parameters_in(path):
    return yaml.safe_load(path.read_text())["/**"]["ros__parameters"]


def advertised(node, list_topics):
    topics = list_topics(node.node_name, node.namespace)
    return {name.removeprefix(f"{node.namespace}/"): kinds[0] for name, kinds in topics}


def assert_parameters(node, expected):
    client = node.peer.create_client(GetParameters, f"{node.name}/get_parameters")
    found = node.call(client, GetParameters.Request(names=list(expected))).values
    values = [repr(parameter_value_to_python(value)) for value in found]
    assert values == [repr(value) for value in expected.values()]


def first_messages(bag):
    """Of each topic, as rclpy's own."""
    found = {}
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            kind = message_type(connection.msgtype.replace("/msg", ""))
            found.setdefault(connection.topic, deserialize_message(bytes(data), kind))
    return found

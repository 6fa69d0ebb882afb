"""The clouds that the localiser gives, whether rclpy publishes them or a bag stores them."""

from collections.abc import Collection, Iterator
from typing import Any

from ...core.pose import FloatArray
from ...formats.cloud import Make, encode
from ...formats.matches.fields import columns_of
from ...problems import Registration
from ...stream.messages import OUTPUTS, stamped_transform, target_header
from ...stream.outcome import Outcome
from .broadcast import Dated
from .outcome import ScanOutcome

MATCHES, ALIGNED = SCAN_OUTPUTS = ("~/correspondences", "~/aligned")
CLOUD_KIND = "sensor_msgs/PointCloud2"


def scan_messages(
    make: Make, outcome: Outcome, wanted: Collection[str] = SCAN_OUTPUTS
) -> Iterator[tuple[str, Any]]:
    if not (outcome.solved and isinstance(outcome, ScanOutcome)):
        return
    header, (problem, result) = target_header(make, outcome), outcome.solved
    if MATCHES in wanted and isinstance(problem, Registration):
        bounds = problem.noise_bound
        arrays = {"target": problem.target, "source": problem.source, "noise_bound": bounds}
        yield MATCHES, encode(make, header, columns_of(arrays))
    if ALIGNED in wanted and outcome.accepted and outcome.view:
        pose = result.hypotheses[0]
        moved = outcome.view.cloud.in_own_frame() @ pose.rotation.T + pose.translation
        yield ALIGNED, shown_cloud(make, header, moved)


def transform_message(make: Make, dated: Dated) -> Any:
    sec, nanosec = divmod(dated.stamp, 10**9)
    stamp = make("builtin_interfaces/Time", sec=sec, nanosec=nanosec)
    header = make("std_msgs/Header", stamp=stamp, frame_id=dated.link.parent)
    return make(OUTPUTS["/tf"], transforms=[stamped_transform(make, header, dated.link)])


def shown_cloud(make: Make, header: Any, points: FloatArray) -> Any:
    """In float32, which is all that RViz reads."""
    return encode(make, header, columns_of({"target": points}), single=True)

"""The messages that an outcome becomes, whether rclpy publishes them or a bag stores them."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..core.pose import Pose
from ..core.result import Hypothesis
from ..core.transforms import mat2quat
from ..formats.cloud import Make
from .outcome import Level, Link, Outcome

OUTPUTS = {
    "~/pose": "geometry_msgs/PoseStamped",
    "~/pose_with_covariance": "geometry_msgs/PoseWithCovarianceStamped",
    "/tf": "tf2_msgs/TFMessage",
    "~/hypotheses": "geometry_msgs/PoseArray",
    "~/certificate": "diagnostic_msgs/DiagnosticArray",
}


def pose_messages(make: Make, outcome: Outcome) -> Iterator[tuple[str, Any]]:
    """The topics that need no proof, with their messages. The most urgent comes first."""
    header = _header(make, outcome)
    poses = [pose_message(make, hypothesis) for hypothesis in outcome.hypotheses]

    def output(topic: str, **fields: Any) -> tuple[str, Any]:
        return topic, make(OUTPUTS[topic], **fields)

    if outcome.accepted and not outcome.options.lists:
        yield output("~/pose", header=header, pose=poses[0])
        covariance = outcome.hypotheses[0].covariance.ravel()
        uncertain = make("geometry_msgs/PoseWithCovariance", pose=poses[0], covariance=covariance)
        yield output("~/pose_with_covariance", header=header, pose=uncertain)
        if link := outcome.link:
            yield output("/tf", transforms=[stamped_transform(make, header, link)])
    yield output("~/hypotheses", header=header, poses=poses)


def certificate_message(make: Make, outcome: Outcome, node: str) -> tuple[str, Any]:
    """The topic and the message that close a frame."""
    topic, statuses = "~/certificate", _statuses(make, outcome, node)
    return topic, make(OUTPUTS[topic], header=_header(make, outcome), status=statuses)


def coordinates(hypothesis: Hypothesis | Pose) -> dict[str, float]:
    """x, y, z, qx, qy, qz, qw, as Python floats: rclpy silently corrupts other types."""
    qw, qx, qy, qz = mat2quat(hypothesis.rotation).tolist()
    x, y, z = map(float, hypothesis.translation)
    return {"x": x, "y": y, "z": z, "qx": qx, "qy": qy, "qz": qz, "qw": qw}


def pose_message(make: Make, hypothesis: Hypothesis | Pose) -> Any:
    x, y, z, qx, qy, qz, qw = coordinates(hypothesis).values()
    return make(
        "geometry_msgs/Pose",
        position=make("geometry_msgs/Point", x=x, y=y, z=z),
        orientation=make("geometry_msgs/Quaternion", x=qx, y=qy, z=qz, w=qw),
    )


def status_message(
    make: Make, node: str, part: str, level: Level, message: str, values: Mapping[str, Any]
) -> Any:
    """A DiagnosticStatus, named as REP 107 asks."""
    return make(
        "diagnostic_msgs/DiagnosticStatus",
        level=int(level),
        name=f"{node.lstrip('/')}: {part}",
        message=message,
        hardware_id=node,
        values=[
            make("diagnostic_msgs/KeyValue", key=key, value=as_text(value))
            for key, value in values.items()
        ],
    )


def as_text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def target_header(make: Make, outcome: Outcome) -> Any:
    """For what lies in the frame of the matches' targets."""
    return make("std_msgs/Header", stamp=outcome.frame.header.stamp, frame_id=outcome.target_frame)


def _header(make: Make, outcome: Outcome) -> Any:
    return make("std_msgs/Header", stamp=outcome.frame.header.stamp, frame_id=outcome.frame_ids[0])


def stamped_transform(make: Make, header: Any, link: Link) -> Any:
    pose = pose_message(make, link.pose)
    shift = make("geometry_msgs/Vector3", x=pose.position.x, y=pose.position.y, z=pose.position.z)
    return make(
        "geometry_msgs/TransformStamped",
        header=header,
        child_frame_id=link.child,
        transform=make("geometry_msgs/Transform", translation=shift, rotation=pose.orientation),
    )


def _statuses(make: Make, outcome: Outcome, node: str) -> list[Any]:
    level = outcome.level
    statuses = [
        status_message(make, node, "certificate", level, outcome.message, outcome.summary())
    ]

    def describe(part: str, hypothesis: Hypothesis, **values: Any) -> None:
        inliers = int(hypothesis.inliers.sum())
        values |= {"inliers": inliers, **coordinates(hypothesis)}
        if hypothesis.parameters is not None:
            values["parameters"] = " ".join(map(str, hypothesis.parameters.tolist()))
        statuses.append(status_message(make, node, part, level, f"{inliers} inliers", values))

    for rank, hypothesis in enumerate(outcome.hypotheses, start=1):
        describe(f"hypothesis {rank}", hypothesis, rank=rank)
    for title, hypothesis in outcome.further_poses.items():
        describe(title, hypothesis)
    return statuses

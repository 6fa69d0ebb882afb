"""From message to certificate, on the running node."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

import shared_data
from live_node import cloud_of, header, level, rigid, values
from model_inputs import INTRINSICS, LAYOUTS, given
from rcl_interfaces.srv import DescribeParameters

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.assess.covariance import inverted
from outlier_robust_estimation.formats.cloud import decode
from outlier_robust_estimation.ros import pack_correspondences
from outlier_robust_estimation.ros.parameters import NodeOptions
from outlier_robust_estimation.scenes.demo import moving_objects

SCENE = scenes.registration(200, 0.6)
REAL_SETS = [
    path.stem
    for kind in ("registration", "rotation")
    for path in sorted((shared_data.ROOT / "real").glob(f"{kind}_*.npz"))
]


def assert_near(found, truth):
    assert scenes.rotation_error_degrees(found[0], truth.rotation) < 2
    assert np.linalg.norm(found[1] - truth.translation) < 0.05


def publish_pair(node, source, target):
    stamp = header()
    target_cloud = pack_correspondences(stamp, target=target)
    source_cloud = pack_correspondences(
        type(stamp)(stamp=stamp.stamp, frame_id="model"), target=source
    )
    node.publish(source_cloud, "source_points")
    node.publish(target_cloud, "target_points")
    return target_cloud


def test_a_frame_gives_the_librarys_pose_and_certificate(node):
    cloud, expected = cloud_of(SCENE.problem), ore.solve(SCENE.problem, time_limit=10)
    status = node.solve(cloud)
    assert (level(status), status.name) == ("OK", f"{node.name[1:]}: certificate")
    said = values(status)
    assert float(said.pop("solve_time_ms")) > 0
    assert (
        said.items()
        >= {
            "status": "OK",
            "solver": "tls",
            "engine": "search",
            "certified": "true",
            "objective": str(expected.certificate.objective),
            "bound": str(expected.certificate.bound),
            "relaxation_gap": str(expected.certificate.gap),
            "inliers": "80",
            "correspondences": "200",
        }.items()
    )
    assert len(node.answer(cloud).status) == 1 + len(expected.hypotheses)
    assert len(node.answer(cloud, "~/hypotheses").poses) == len(expected.hypotheses)
    assert_near(node.pose(cloud), SCENE.poses[0])
    uncertain = node.answer(cloud, "~/pose_with_covariance")
    assert uncertain.header == cloud.header
    np.testing.assert_array_equal(uncertain.pose.covariance, expected.pose.covariance.ravel())
    assert node.log.index("Kernels ready") < node.log.index("Ready")


@pytest.mark.parametrize("name", REAL_SETS or ["absent"])
def test_real_matches_give_the_right_pose_within_a_second(node, name):
    data = shared_data.load(f"real/{name}")
    problem = "registration" if name.startswith("registration") else "rotation_search"
    node.set(problem=problem, time_limit=1.0)
    cloud = pack_correspondences(header(), data["source"], data["target"], data["noise_bound"])
    status = node.solve(cloud)
    if "nooverlap" in name:
        assert values(status)["status"] != "OK"
        assert not node.gave_pose(cloud)
        return
    assert values(status)["status"] == "OK"
    degrees, metres = (15, 0.3) if "kitchen" in name else (5, 0.6)
    rotation, translation = node.pose(cloud)
    assert scenes.rotation_error_degrees(rotation, data["R"]) < degrees
    assert np.linalg.norm(translation - data.get("t", 0)) < metres
    matches, best = len(data["source"]), float(data["best_known_tls"])
    assert matches - float(values(status)["objective"]) >= 0.995 * (matches - best)
    assert float(values(status)["bound"]) <= best + 1e-6


@pytest.mark.parametrize("solver", ["tls", "mc", "lts", "slide"])
@pytest.mark.parametrize("engine", ["search", "sdp", "clarabel"])
def test_every_solver_and_engine_can_be_selected(node, solver, engine):
    scene = scenes.rotation_search(5, 0.0)
    node.set(
        problem="rotation_search", solver=solver, engine=engine, inlier_rate=0.8, time_limit=60
    )
    cloud = cloud_of(scene.problem)
    said = values(node.solve(cloud))
    assert (said["status"], said["solver"], said["engine"]) == ("OK", solver, engine)
    best = node.answer(cloud, "~/hypotheses").poses[0]
    assert_near(rigid(best.position, best.orientation), scene.poses[0])


@pytest.mark.parametrize(("problem", "layout"), LAYOUTS)
def test_every_model_can_be_selected_and_is_drawn(node, problem, layout):
    matches = given(problem, layout)
    node.set(problem=problem, certify=False, intrinsics=INTRINSICS)
    subscription = node.listen("~/inliers", "sensor_msgs/PointCloud2")
    while not node.heard["~/inliers"]:
        cloud = pack_correspondences(header(), noise_bound=matches.noise_bound, **matches.arrays)
        said = values(node.solve(cloud))
        assert (said["status"], said["problem"]) == ("OK", problem)
        matches.assert_found(*node.pose(cloud))
        assert "could not be published" not in node.log
        node.wait(0.1)
    node.peer.destroy_subscription(subscription)
    assert node.heard["~/inliers"][-1].width >= int(said["inliers"])


@pytest.mark.parametrize(("problem", "layout"), LAYOUTS)
def test_every_model_is_bounded_with_the_default_engine(node, problem, layout):
    matches = given(problem, layout)
    node.set(problem=problem, intrinsics=INTRINSICS)
    cloud = pack_correspondences(header(), noise_bound=matches.noise_bound, **matches.arrays)
    said = values(node.solve(cloud))
    assert (said["status"], said["engine"]) == ("OK", "search")
    assert said["stop_reason"] in ("proved", "deadline")


def test_slide_lists_every_object_and_publishes_no_single_pose(node):
    scene = moving_objects(0.0)
    node.set(solver="slide", inlier_rate=0.1)
    cloud = cloud_of(scene.problem)
    assert level(node.solve(cloud)) == "OK"
    for pose, truth in zip(node.answer(cloud, "~/hypotheses").poses, scene.poses, strict=True):
        assert_near(rigid(pose.position, pose.orientation), truth)
    assert not node.gave_pose(cloud)


@pytest.mark.parametrize(
    ("scene", "status", "expected"),
    [
        (scenes.registration(100, 0.0, objects=2), "AMBIGUOUS", "WARN"),
        (scenes.registration(30, 1.0), "NO_CONSENSUS", "ERROR"),
    ],
)
def test_no_pose_is_published_unless_the_status_is_ok(node, scene, status, expected):
    cloud = cloud_of(scene.problem)
    answer = node.solve(cloud)
    assert (values(answer)["status"], level(answer)) == (status, expected)
    assert not node.gave_pose(cloud)


@pytest.mark.parametrize("required", [False, True])
def test_require_certified_withholds_a_pose_that_is_not_proved(node, required):
    # No search closes to this tolerance, so the pose is good but never certified.
    node.set(require_certified=required, tolerance=1e-300, time_limit=0.3)
    cloud = cloud_of(SCENE.problem)
    status = node.solve(cloud)
    assert (values(status)["status"], values(status)["certified"]) == ("OK", "false")
    assert level(status) == "WARN"
    assert node.gave_pose(cloud) != required
    assert ("withheld" in status.message) == required


def test_invert_gives_the_sensors_pose_in_the_source_frame(node):
    node.set(invert=True, source_frame="map")
    cloud = cloud_of(SCENE.problem)
    node.solve(cloud)
    forward = ore.solve(SCENE.problem, time_limit=10).pose
    rotation, translation = node.pose(cloud)
    np.testing.assert_allclose(rotation @ forward.rotation, np.eye(3), atol=1e-9)
    np.testing.assert_allclose(rotation @ forward.translation + translation, 0, atol=1e-9)
    uncertain = node.answer(cloud, "~/pose_with_covariance")
    assert uncertain.header.frame_id == "map"
    covariance = inverted(SCENE.problem, forward).covariance
    np.testing.assert_allclose(uncertain.pose.covariance, covariance.ravel())


@pytest.mark.parametrize(
    ("invert", "frames"), [(False, ("sensor", "model")), (True, ("model", "sensor"))]
)
def test_tf_links_the_frames_of_paired_clouds(node, invert, frames):
    pytest.importorskip("tf2_msgs.msg", reason="`make test` generates it")
    node.set(publish_tf=True, invert=invert)
    subscription = node.listen("/tf", "tf2_msgs/TFMessage")
    node.until(lambda: node.peer.count_publishers("/tf"))
    node.wait(0.3)
    cloud = publish_pair(node, SCENE.problem.source, SCENE.problem.target)
    (link,) = node.until(lambda: node.heard["/tf"])[0].transforms
    assert (link.header.frame_id, link.child_frame_id) == frames
    assert link.header.stamp == cloud.header.stamp
    moved = rigid(link.transform.translation, link.transform.rotation)
    for found, expected in zip(moved, node.pose(cloud), strict=True):
        np.testing.assert_array_equal(found, expected)

    node.set(publish_tf=False)
    node.solve(cloud := cloud_of(SCENE.problem))
    assert node.gave_pose(cloud)
    assert len(node.heard["/tf"]) == 1
    node.peer.destroy_subscription(subscription)


def test_paired_clouds_stay_aligned_across_nans(node):
    source, target = SCENE.problem.source.copy(), SCENE.problem.target.copy()
    source[3], target[150] = np.nan, np.inf
    cloud = publish_pair(node, source, target)
    assert values(node.answer(cloud).status[0])["non_finite"] == "2"
    assert_near(node.pose(cloud), SCENE.poses[0])


@pytest.mark.parametrize("kept", [200, 150])
def test_raw_clouds_give_no_pose_and_a_hint(node, kept):
    node.set(certify=False)
    problem = scenes.registration(200, 0.0).problem
    shuffled = np.random.default_rng(0).permutation(problem.target)[:kept]
    cloud = publish_pair(node, problem.source, shuffled)
    status = node.answer(cloud).status[0]
    assert level(status) == "ERROR"
    assert "must be matches" in status.message
    assert not node.gave_pose(cloud)


def test_a_partner_that_never_arrives_is_reported(node):
    node.set(pair_timeout=0.1)
    cloud = pack_correspondences(header(), target=SCENE.problem.source)
    node.publish(cloud, "source_points")
    status = node.answer(cloud).status[0]
    assert level(status) == "ERROR"
    assert "no partner on target_points" in status.message


def test_a_refused_message_names_its_cause_and_the_next_is_solved(node):
    short = cloud_of(SCENE.problem)
    del short.data[-8:]
    for cloud, cause in [
        (short, "data is short"),
        (pack_correspondences(header(), target=SCENE.problem.target), "source_x"),
        (pack_correspondences(header(), np.zeros((0, 3)), np.zeros((0, 3))), "empty"),
        (pack_correspondences(header(), np.eye(3), np.eye(3), -1.0), "noise_bound"),
    ]:
        status = node.solve(cloud)
        assert (level(status), values(status)["certified"]) == ("ERROR", "false")
        assert cause in status.message
        assert node.answer(cloud, "~/hypotheses").poses == []
        assert level(node.solve(cloud_of(SCENE.problem))) == "OK"


def test_a_bound_that_is_far_too_tight_is_warned_of(node):
    node.set(noise_bound=0.008, certify=False)
    assert "far too tight" in values(node.solve(cloud_of(SCENE.problem)))["warnings"]
    node.until(lambda: "far too tight" in node.log)


def test_markers_show_each_hypothesis_and_replace_the_last(node):
    scene = moving_objects(0.0)
    node.set(solver="slide", inlier_rate=0.1)
    subscriptions = [
        node.listen("~/markers", "visualization_msgs/MarkerArray"),
        node.listen("~/inliers", "sensor_msgs/PointCloud2"),
    ]
    while not (node.heard["~/markers"] and node.heard["~/inliers"]):
        node.solve(cloud_of(scene.problem))
        node.wait(0.2)
    first, *rest = node.heard["~/markers"][-1].markers
    shown = {(marker.ns, marker.id): marker for marker in rest}
    assert (first.action, first.ns) == (first.DELETEALL, "")
    sent = node.heard["~/markers"][-1].markers
    assert len({(marker.ns, marker.id) for marker in sent}) == len(sent)
    texts = [marker.scale for marker in sent if marker.type == marker.TEXT_VIEW_FACING]
    assert texts
    assert all(scale.x == scale.z > 0 for scale in texts)
    assert len({(marker.ns, marker.id) for marker in (first, *rest)}) == len(rest) + 1
    for rank, truth in enumerate(scene.poses, start=1):
        axes = shown["axes", rank]
        assert_near(rigid(axes.pose.position, axes.pose.orientation), truth)
        assert len(axes.points) == len(axes.colors) == 6
        assert shown["ranks", rank].text == str(rank)
        assert len(shown["inliers", rank].points) == np.sum(scene.labels == rank - 1)
    assert len({str(shown["inliers", rank].color) for rank in (1, 2, 3)}) == 3
    assert shown["outliers", 0].color.a < 0.5
    assert "certified" in shown["certificate", 0].text
    held = scene.problem.target[scene.labels >= 0]
    np.testing.assert_allclose(decode(node.heard["~/inliers"][-1])["x"], held[:, 0], atol=1e-6)

    refused = pack_correspondences(header(), target=np.eye(3))
    node.solve(refused)
    node.until(lambda: node.heard["~/markers"][-1].markers[0].header == refused.header)
    assert [marker.ns for marker in node.heard["~/markers"][-1].markers] == ["", "certificate"]
    for subscription in subscriptions:
        node.peer.destroy_subscription(subscription)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"solver": "ransac"}, "solver must be one of"),
        ({"solver": "slide"}, "inlier_rate is needed"),
        ({"noise_bound": -1.0}, "noise_bound"),
        ({"noise_bound": float("nan")}, "noise_bound"),
        ({"noise_bound": "wide"}, "noise_bound"),
        ({"noise_bound": None}, "noise_bound"),
        ({"time_limit": 0.0}, "time_limit"),
        ({"queue": "newest"}, "queue must be one of"),
        ({"queue_size": 0}, "queue_size"),
        ({"invert": 1}, "Wrong parameter type"),
        ({"intrinsics": [1.0, 2.0]}, "intrinsics"),
        ({"require_certified": True, "certify": False}, "withhold every pose"),
    ],
)
def test_an_invalid_parameter_is_rejected_with_its_reason(node, change, reason):
    result = node.try_set(**change)
    assert not result.successful
    assert reason in result.reason
    assert level(node.solve(cloud_of(SCENE.problem))) == "OK"


def test_every_parameter_is_described(node):
    client = node.peer.create_client(DescribeParameters, f"{node.name}/describe_parameters")
    names = list(vars(NodeOptions()))
    described = node.call(client, DescribeParameters.Request(names=names)).descriptors
    assert [entry.name for entry in described if entry.description] == names

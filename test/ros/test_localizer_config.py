"""The localiser's parameter file and RViz view."""

from dataclasses import fields
from pathlib import Path

import pytest
import yaml

pytest.importorskip("nav_msgs.msg", reason="source a ROS, or run `make test`")

from live_node import LiveNode

from outlier_robust_estimation.ros.localizer.node import LocalizerOptions
from outlier_robust_estimation.ros.views.framing import UNMAPPED

CONFIG = Path(__file__).parents[2] / "config"


class Watched(LiveNode):
    node_name, inputs, defaults = "localizer", (), {"voxel_size": 0.3}


def test_the_parameter_file_holds_the_nodes_defaults():
    written = yaml.safe_load((CONFIG / "localizer.yaml").read_text())["/**"]["ros__parameters"]
    defaults = {entry.name: entry.default for entry in fields(LocalizerOptions)}
    assert "voxel_size" in written
    assert written.items() <= defaults.items()


def view(name):
    return yaml.safe_load((CONFIG / f"{name}.rviz").read_text())["Visualization Manager"]


@pytest.mark.parametrize("name", ["estimator", "localizer", "planar"])
def test_a_drag_in_rviz_moves_the_camera(name):
    assert view(name)["Tools"][0]["Class"] == "rviz_default_plugins/MoveCamera"


def test_the_planar_view_starts_where_the_node_puts_its_caption_without_a_map():
    current, wanted = view("planar")["Views"]["Current"], UNMAPPED.view()
    assert {key: current[key] for key in wanted} == pytest.approx(wanted, abs=0.01)


def test_rviz_displays_the_nodes_topics_with_their_types_and_qos(ros):
    displays = view("localizer")["Displays"] + view("planar")["Displays"]
    shown = [display for display in displays if "Topic" in display]
    assert len(shown) == 14
    with Watched(module="localizer", connect=False) as node:

        def ends(display):
            name = f"{node.namespace}/{display['Topic']['Value']}"
            found = node.peer.get_publishers_info_by_topic(name)
            found += node.peer.get_subscriptions_info_by_topic(name)
            return [end for end in found if end.node_name == "localizer"]

        node.until(lambda: all(map(ends, shown)))
        for display in shown:
            (end,) = ends(display)
            kind = display["Class"].split("/")[-1].replace("Map", "OccupancyGrid")
            assert end.topic_type.split("/")[-1].startswith(kind)
            for policy in ("Reliability", "Durability"):
                chosen = getattr(end.qos_profile, policy.lower()).name.replace("_", " ").title()
                assert display["Topic"][f"{policy} Policy"] == chosen

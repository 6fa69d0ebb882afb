from pathlib import Path

import pytest

from outlier_robust_estimation.core.solvers import SOLVERS

CONFIG = Path(__file__).parents[2] / "config"


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_node_accepts_each_solvers_parameter_file(node, solver):
    import yaml

    parameters = yaml.safe_load((CONFIG / f"{solver}.yaml").read_text())["/**"]["ros__parameters"]
    assert parameters["solver"] == solver
    assert node.try_set(**parameters).successful


def test_rviz_displays_only_topics_that_the_node_publishes(node):
    import yaml

    displays = yaml.safe_load((CONFIG / "estimator.rviz").read_text())["Visualization Manager"]
    shown = [display for display in displays["Displays"] if "Topic" in display]
    published = dict(node.peer.get_publisher_names_and_types_by_node("estimator", node.namespace))
    assert len(shown) == 4
    for display in shown:
        (kind,) = published[f"{node.namespace}/{display['Topic']['Value']}"]
        assert kind.split("/")[-1].startswith(display["Class"].split("/")[-1])

"""The demos stay on one machine, whichever variable the distribution reads."""

import json
import os
import subprocess
import sys

import pytest
from robust_pose_plan import localhost_settings

RANGE = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
# Jazzy warns about Humble's variable.
SETTINGS = {"humble": RANGE | {"ROS_LOCALHOST_ONLY": "1"}, "jazzy": RANGE}
CONFINED = """
import json, os
from outlier_robust_estimation.ros.loopback import stay_on_loopback
stay_on_loopback()
print(json.dumps({name: value for name, value in os.environ.items() if "ROS_" in name}))
"""


@pytest.mark.parametrize("distribution", SETTINGS)
def test_a_launched_demo_sets_what_the_distribution_reads(distribution):
    assert localhost_settings({"ROS_DISTRO": distribution}) == SETTINGS[distribution]


def test_a_launched_demo_forgets_the_users_peers():
    peers = {"ROS_STATIC_PEERS": "127.0.0.2", "ROS_DISCOVERY_SERVER": "127.0.0.2:11811"}
    assert localhost_settings(peers) == RANGE | dict.fromkeys(peers, "")


def test_make_demo_and_the_benchmarks_set_the_same_on_humble():
    users = {"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "0"}
    printed = subprocess.check_output([sys.executable, "-c", CONFINED], env=os.environ | users)
    assert SETTINGS["humble"].items() <= json.loads(printed).items()

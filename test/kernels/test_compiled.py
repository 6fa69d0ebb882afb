"""Compilation happens once, before the clock starts, and is cached."""

import subprocess
import sys

import pytest

CHECK = """
import sys
import numba
import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes

def signatures():
    return {
        kernel: len(kernel.signatures)
        for name, module in list(sys.modules.items()) if name.startswith(ore.__name__)
        for kernel in vars(module).values() if isinstance(kernel, numba.core.dispatcher.Dispatcher)
    }

exec(sys.argv[1])
before = signatures()
assert sum(before.values()) > 10
assert not any(kernel.stats.cache_misses for kernel in before), "not loaded from the cache"
assert max(before.values()) == 1, "a kernel is compiled for two kinds of argument"
for scene in (scenes.rotation_search(300, 0.97), scenes.registration(300, 0.9, scattered=False)):
    for solver in ("tls", "mc", "lts", "slide"):
        ore.solve(scene.problem, solver, inlier_rate=0.02, time_limit=0.1)
exec(sys.argv[2])
assert signatures() == before, "a solve had to compile"
assert not {"rclpy", "cvxpy", "matplotlib"} & set(sys.modules)
"""


COMMAND = "from outlier_robust_estimation.cli import main; assert main(['warm-up']) == 0"
REGISTER = """
from outlier_robust_estimation.scenes.yard import Yard
assert ore.register(Yard().scan(7, 4, 2.0)[0], Yard().map_points(), 0.3).pose
"""
EVERYTHING = "assert all(before.values()), [kernel for kernel in before if not before[kernel]]"


@pytest.mark.parametrize(
    ("warm_up", "work"),
    [
        ("import outlier_robust_estimation as ore; ore.warm_up()", ""),
        ("import outlier_robust_estimation as ore; ore.scans.warm_up()", REGISTER),
        (COMMAND, EVERYTHING),
    ],
    ids=["matches", "scans", "command"],
)
def test_a_new_process_loads_every_kernel_from_the_cache_in_warm_up(warm_up, work):
    exec(warm_up, {})
    command = [sys.executable, "-c", f"import sys; sys.path[:] = {sys.path!r}\n{CHECK}"]
    run = subprocess.run([*command, warm_up, work], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr

"""Compilation happens once, before the clock starts, and is cached."""

import subprocess
import sys

import outlier_robust_estimation as ore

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

ore.warm_up()
before = signatures()
assert sum(before.values()) > 10
assert not any(kernel.stats.cache_misses for kernel in before), "not loaded from the cache"
for scene in (scenes.rotation_search(300, 0.97), scenes.registration(300, 0.9, scattered=False)):
    for solver in ("tls", "mc", "lts", "slide"):
        ore.solve(scene.problem, solver, inlier_rate=0.02, time_limit=0.1)
assert signatures() == before, "a solve had to compile"
assert not {"rclpy", "cvxpy", "matplotlib"} & set(sys.modules)
"""


def test_a_new_process_loads_every_kernel_from_the_cache_in_warm_up():
    ore.warm_up()
    setup = f"import sys; sys.path[:] = {sys.path!r}\n"
    run = subprocess.run([sys.executable, "-c", setup + CHECK], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr

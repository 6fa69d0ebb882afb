"""What a ROS from apt lacks, and the threads that our processes take."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from outlier_robust_estimation.core.optional import OLDEST, require

CHECKOUT = Path(__file__).parents[1]
ABSENT = ("cvxpy", "clarabel", "rosbags", "lz4", "backports.zstd", "matplotlib", "tqdm")
ABSENT += ("threadpoolctl",)
WITHOUT = f"import sys; sys.modules.update(dict.fromkeys({ABSENT}))\n"
IMPORT = "import outlier_robust_estimation as ore\n"


def python(code, cwd=None, **variables):
    unlimited = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, env=unlimited | variables, cwd=cwd, capture_output=True, text=True, timeout=150
    )


def test_rosdep_is_asked_only_for_python_keys_that_apt_has_on_jazzy_and_humble():
    # Look a new key up in rosdep/python.yaml of ros/rosdistro before it joins these.
    known = {
        "matplotlib",
        "numba",
        "numpy",
        "pil",
        "pytest",
        "scipy",
        "tqdm",
        "transforms3d",
        "yaml",
    }
    keys = set(re.findall(r">python3?-(.*)<", (CHECKOUT / "package.xml").read_text()))
    assert "numba" in keys
    assert keys <= known


def test_pip_is_asked_for_the_releases_that_are_checked():
    for package, version in OLDEST.items():
        assert f'"{package}>={version}"' in (CHECKOUT / "setup.py").read_text()


def test_a_missing_module_says_what_to_install():
    assert require("os.path", "a feature") is os.path
    with pytest.raises(ValueError, match=r'a feature needs absent.*pip install "absent" "numpy<2"'):
        require("absent.part", "a feature")


def test_the_node_runs_without_them_and_refuses_the_engine_that_needs_them(start_node):
    from live_node import cloud_of

    from outlier_robust_estimation import scenes

    main = "from outlier_robust_estimation.ros.node import main; main()"
    node = start_node(module=["-c", WITHOUT + main])
    refusal = node.try_set(engine="clarabel")
    assert not refusal.successful
    assert 'pip install "cvxpy>=1.4" "clarabel>=0.10" "numpy<2"' in refusal.reason
    node.publishers["correspondences"].publish(cloud_of(scenes.registration(50, 0.5).problem))
    assert node.until(lambda: node.heard["~/pose"])


def test_a_relaxation_says_what_to_install():
    call = "ore.solve_linear(ore.LinearProblem([[[1.0]]] * 3, [[1.0]] * 3, 0.1, radius=2.0))"
    assert "relaxation needs cvxpy 1.4 or later" in python(WITHOUT + IMPORT + call).stderr


def test_a_missing_or_old_numba_is_named(tmp_path):
    said = python("import sys; sys.modules['numba'] = None\n" + IMPORT).stderr
    assert "needs numba 0.59 or later, but it is not installed" in said
    (tmp_path / "numba-0.55.1.egg-info").write_text("Name: numba\nVersion: 0.55.1\n")
    said = python(IMPORT, cwd=tmp_path).stderr
    assert '0.55.1 is installed. Install it with: pip install "numba>=0.59" "numpy<2"' in said


def blas_threads(code, **variables):
    hidden = "import sys; sys.modules['threadpoolctl'] = None\n"
    report = (
        "\ndel sys.modules['threadpoolctl']\nimport scipy.linalg, threadpoolctl\n"
        "print(max(pool['num_threads'] for pool in threadpoolctl.threadpool_info()))"
    )
    return int(python(hidden + code + report, **variables).stdout.split()[-1])


@pytest.fixture(scope="module")
def unlimited():
    if (threads := blas_threads("")) == 1:
        pytest.skip("this BLAS takes one thread anyway")
    return threads


COMMAND = """
import contextlib
from outlier_robust_estimation.cli import main
with contextlib.suppress(SystemExit): main()
"""


def test_a_command_takes_one_thread_unless_the_user_chose(unlimited):
    assert blas_threads(COMMAND) == 1
    assert blas_threads(COMMAND, OPENBLAS_NUM_THREADS="2") == 2
    assert blas_threads(COMMAND, OMP_NUM_THREADS="2") == 2


def test_a_node_takes_one_thread(ros, unlimited):
    node = "from outlier_robust_estimation.ros.process import running\nwith running('a'): pass"
    assert blas_threads("import scipy.linalg\n" + node) == 1
    assert blas_threads(node) == 1


def test_a_users_process_keeps_its_threads_while_clarabels_takes_one(unlimited):
    code = """
import outlier_robust_estimation.cli
from outlier_robust_estimation.engines.moment.worker import _Worker
worker = _Worker()
worker.pipe.recv()
assert "OPENBLAS_NUM_THREADS=1" in open(f"/proc/{worker.process.pid}/environ").read()
"""
    assert blas_threads(code) == unlimited

"""What a ROS from apt lacks, and the threads that our processes take."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from oldest_versions import lower_bounds, requirements

from outlier_robust_estimation.core.optional import OLDEST, advice, require

CHECKOUT = Path(__file__).parents[1]
ABSENT = ("cvxpy", "clarabel", "rosbags", "lz4", "backports.zstd", "matplotlib", "tqdm")
ABSENT += ("threadpoolctl",)
WITHOUT = f"import sys; sys.modules.update(dict.fromkeys({ABSENT}))\n"
IMPORT = "import outlier_robust_estimation as ore\n"
MAJOR, MINOR = map(int, np.__version__.split(".")[:2])
NUMPY = '"numpy<1.24"' if (MAJOR, MINOR) < (1, 24) else f'"numpy<{MAJOR + 1}"'


def python(code, cwd=None, **variables):
    unlimited = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, env=unlimited | variables, cwd=cwd, capture_output=True, text=True, timeout=150
    )


def pretend(folder, package, version, source=None):
    """Makes a release seem installed to a Python that starts in this folder."""
    (folder / f"{package}-{version}.egg-info").write_text(f"Name: {package}\nVersion: {version}\n")
    if source is not None:
        (folder / f"{package}.py").write_text(source)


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


def test_every_requirement_states_its_oldest_release(monkeypatch):
    monkeypatch.chdir(CHECKOUT)
    listed = requirements("formats", "examples", "test")
    assert "numba>=0.59" in listed
    # A venv of the oldest Python comes with its setuptools.
    assert [each for each in listed if not lower_bounds([each])] == ["setuptools"]


def test_the_page_asks_for_the_releases_that_pip_is_asked_for(monkeypatch):
    monkeypatch.chdir(CHECKOUT)
    page = Path("docs/installation.md").read_text()
    asked = lower_bounds(re.findall(r'"(\S+>=[\w.]+)', page))
    assert asked.keys() >= OLDEST.keys()
    del asked["coverage"]
    assert asked.items() <= lower_bounds(requirements("formats")).items()


@pytest.mark.parametrize(
    ("installed", "limit"), [("1.21.5", "1.24"), ("1.24.0", "2"), ("1.26.4", "2"), ("2.3.5", "3")]
)
def test_the_advice_keeps_numpy_within_its_series(installed, limit, tmp_path, monkeypatch):
    pretend(tmp_path, "numpy", installed)
    monkeypatch.syspath_prepend(tmp_path)
    assert f'pip install "numba>=0.59" "numpy<{limit}" (' in advice("numba")


def test_a_missing_module_says_what_to_install():
    assert require("os.path", "a feature") is os.path
    with pytest.raises(ValueError, match=f'a feature needs absent.*pip install "absent" {NUMPY}'):
        require("absent.part", "a feature")


def test_the_node_runs_without_them_and_refuses_the_engine_that_needs_them(start_node):
    from live_node import cloud_of

    from outlier_robust_estimation import scenes

    main = "from outlier_robust_estimation.ros.node import main; main()"
    node = start_node(module=["-c", WITHOUT + main])
    refusal = node.try_set(engine="clarabel")
    assert not refusal.successful
    assert f'pip install "cvxpy>=1.4" "clarabel>=0.10" {NUMPY}' in refusal.reason
    node.publishers["correspondences"].publish(cloud_of(scenes.registration(50, 0.5).problem))
    assert node.until(lambda: node.heard["~/pose"])


def test_a_relaxation_says_what_to_install():
    call = "ore.solve_linear(ore.LinearProblem([[[1.0]]] * 3, [[1.0]] * 3, 0.1, radius=2.0))"
    assert "relaxation needs cvxpy 1.4 or later" in python(WITHOUT + IMPORT + call).stderr


def test_a_missing_or_old_numba_is_named(tmp_path):
    said = python("import sys; sys.modules['numba'] = None\n" + IMPORT).stderr
    assert "needs numba 0.59 or later, but it is not installed" in said
    pretend(tmp_path, "numba", "0.55.1")
    said = python(IMPORT, cwd=tmp_path).stderr
    assert f'0.55.1 is installed. Install it with: pip install "numba>=0.59" {NUMPY}' in said


@pytest.mark.parametrize("before", ["first = None", "import coverage as first"])
def test_an_old_coverage_neither_stops_numba_nor_is_lost(before, tmp_path):
    pretend(tmp_path, "coverage", "6.2", source="release = 6.2")
    after = "import coverage; print(coverage.release, first in (None, coverage))"
    run = python(f"{before}\n{IMPORT}{after}", cwd=tmp_path)
    assert run.stdout == "6.2 True\n", run.stderr


def test_a_transforms3d_that_numpy_has_outgrown_is_named(tmp_path):
    pretend(tmp_path, "transforms3d", "0.3.1", source="import numpy; numpy.a_dropped_name")
    said = python("import outlier_robust_estimation.cli", cwd=tmp_path).stderr.splitlines()[-1]
    assert said.startswith("ImportError")
    assert f'pip install "transforms3d>=0.4.2" {NUMPY}' in said


def test_a_qdldl_that_gives_no_factors_is_named(tmp_path):
    pretend(tmp_path, "qdldl", "0.1.7")
    graph = "ore.graphs.PoseGraph([(0, 1), (1, 2), (0, 2)], [np.eye(3)] * 3, information=np.eye(3))"
    said = python(f"{IMPORT}import numpy as np; ore.graphs.solve({graph})", cwd=tmp_path).stderr
    assert '0.1.7 is installed. Install it with: pip install "qdldl>=0.1.7.post0"' in said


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

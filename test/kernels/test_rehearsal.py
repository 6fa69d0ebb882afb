"""Two processes share the compiling, on kernels that are small enough for a test."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

KERNELS = """
import os, time
from pathlib import Path
from numba.core import event
from outlier_robust_estimation.kernels.compiled import kernel, leaf, routine

@leaf
def shared(x): return x + 1
@routine
def between(x): return shared(x)
@kernel
def first(x): return shared(x) + between(x)
@kernel
def last(x): return 2 * x

class Log(event.Listener):
    def on_start(self, what):
        with open("compiled", "a") as file:
            print(what.data["dispatcher"].py_func.__name__, os.getpid(), file=file)
    def on_end(self, _): pass
event.register("numba:compile", Log())

def front():
    assert first(1) == 4
    deadline = time.monotonic() + float(os.environ["PATIENCE"])
    while "last" not in Path("compiled").read_text() and time.monotonic() < deadline:
        time.sleep(0.01)

def back():
    assert last(1) == 2
    if os.getppid() != int(os.environ["TEST"]):
        time.sleep(600)
"""
RUN = """
import os, tiny
from outlier_robust_estimation.kernels.rehearsal import Rehearsal, rehearse, telling
with telling(print):
    rehearse([Rehearsal("the front", tiny.front), Rehearsal("the back", tiny.back)])
"""
two_cores = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="there is one core")


@pytest.fixture
def start(tmp_path):
    (tmp_path / "tiny.py").write_text(KERNELS)

    def started(code=RUN, patience=100):
        own = {"NUMBA_CACHE_DIR": tmp_path, "TEST": os.getpid(), "PATIENCE": patience}
        variables = os.environ | {name: str(value) for name, value in own.items()}
        command = [sys.executable, "-c", code]
        return subprocess.Popen(
            command, cwd=tmp_path, env=variables, stdout=subprocess.PIPE, text=True
        )

    return started


def compiled(folder):
    lines = (folder / "compiled").read_text().splitlines() if (folder / "compiled").exists() else []
    return [(line.split()[0], int(line.split()[1])) for line in lines]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@two_cores
def test_each_kernel_and_routine_is_compiled_once_and_a_later_run_is_silent(start, tmp_path):
    said = (process := start()).communicate()[0]
    assert "the front (step 1 of 2" in said
    assert "the back (step 2 of 2" in said
    assert (again := start()).communicate()[0] == ""
    assert process.returncode == again.returncode == 0
    assert sorted(name for name, _ in compiled(tmp_path)) == ["between", "first", "last", "shared"]
    by = dict(compiled(tmp_path))
    assert by["first"] == process.pid != by["last"]
    assert not is_running(by["last"])


def test_on_one_core_it_compiles_everything_itself(start, tmp_path):
    process = start("import os; os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})" + RUN, 0)
    process.communicate()
    assert process.returncode == 0
    assert {pid for _, pid in compiled(tmp_path)} == {process.pid}


@two_cores
def test_the_second_process_ends_with_a_parent_that_is_killed(start, tmp_path):
    stalling = "Rehearsal('a wait', functools.partial(time.sleep, 600)), Rehearsal(\"the back"
    code = "import functools, time" + RUN.replace('Rehearsal("the back', stalling)
    with start(code) as process:
        while not (helper := dict(compiled(tmp_path)).get("last")):
            assert process.poll() is None
            time.sleep(0.05)
        process.kill()
    deadline = time.monotonic() + 30
    while is_running(helper) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not is_running(helper)

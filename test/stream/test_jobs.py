import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
from contextlib import closing

import pytest

from outlier_robust_estimation.stream.jobs import map_in_order


def test_answers_keep_their_order_and_a_slow_one_holds_the_reading_back():
    taken = itertools.count()
    commands = (f"sleep {0 if index else 0.5}; echo {index}" for index in taken)
    with closing(map_in_order(subprocess.getoutput, commands, 2)) as answers:
        assert list(itertools.islice(answers, 3)) == ["0", "1", "2"]
    assert next(taken) <= 3 + 8
    assert not multiprocessing.active_children()


def test_a_worker_that_dies_is_an_error():
    with pytest.raises(ChildProcessError, match="signal 9"):
        list(map_in_order(signal.raise_signal, [signal.SIGCONT, signal.SIGKILL], 2))
    assert not multiprocessing.active_children()


def test_ctrl_c_ends_busy_workers_quietly():
    script = """
import sys, time
from outlier_robust_estimation.stream.jobs import map_in_order
try:
    for _ in map_in_order(time.sleep, [0, 600, 600], 2):
        print(flush=True)
except KeyboardInterrupt:
    sys.exit(130)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], start_new_session=True, **pipes) as run:
        run.stdout.readline()
        os.killpg(run.pid, signal.SIGINT)
        # The pipes close only when the workers have gone too.
        assert run.communicate(timeout=60) == (b"", b"")
    assert run.returncode == 130

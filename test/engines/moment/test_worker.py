"""Clarabel's process must hold nothing up, and must not be left behind."""

import math
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import outlier_robust_estimation as ore
from outlier_robust_estimation import scenes
from outlier_robust_estimation.engines.moment import worker

SLOW = scenes.rotation_search(22, 0).problem


def resident_megabytes(pid):
    """Zero once the process has ended."""
    try:
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6
    except OSError:
        return 0


def is_factorising(pid):
    """Nothing else in the worker takes this much memory."""
    return resident_megabytes(pid) > 400


def children(pid):
    listings = Path(f"/proc/{pid}/task").glob("*/children")
    return [child for listing in listings for child in listing.read_text().split()]


def wait_until(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_cancel_ends_the_solve_and_its_process():
    ore.solve(scenes.rotation_search(3, 0).problem, engine="clarabel", time_limit=120)
    process, cancel = worker._idle[-1].process, threading.Event()
    with ThreadPoolExecutor() as pool:
        solving = pool.submit(ore.solve, SLOW, engine="clarabel", time_limit=120, cancel=cancel)
        wait_until(lambda: not worker._idle, 60)
        time.sleep(0.5)
        cancel.set()
        result = solving.result(timeout=2)
    assert result.certificate.stop_reason is ore.StopReason.CANCELLED and result.pose is not None
    assert process.poll() is not None


def test_a_process_that_dies_is_reported_and_replaced():
    doomed = worker._take()
    worker._idle.append(doomed)
    threading.Timer(0.3, doomed.process.kill).start()
    with pytest.raises(RuntimeError, match="Clarabel's process ended early"):
        ore.solve(SLOW, engine="clarabel", time_limit=math.inf)
    assert doomed not in worker._idle


def test_the_process_ends_when_its_parent_is_killed_mid_solve():
    script = """
import math, numpy
from outlier_robust_estimation import scenes
from outlier_robust_estimation.core.budget import Budget
from outlier_robust_estimation.engines.moment import program, worker
worker._idle.append(worker._take())
print(worker._idle[0].process.pid, flush=True)
lifting = scenes.rotation_search(22, 0).problem.lift(numpy.arange(22), None)
worker.solve_in_worker(program.truncated_least_squares(lifting), Budget(math.inf))
"""
    root = Path(ore.__file__).parents[1]
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, cwd=root
    ) as parent:
        try:
            child = int(parent.stdout.readline())
            wait_until(lambda: is_factorising(child), 60)
        finally:
            parent.kill()
    wait_until(lambda: resident_megabytes(child) == 0, 5)


def test_the_node_stops_during_a_clarabel_solve_and_leaves_no_process(start_node):
    from live_node import cloud_of

    options = {"problem": "rotation_search", "engine": "clarabel", "time_limit": 600}
    node = start_node(parameters=options)
    node.publish(cloud_of(SLOW))
    [child] = node.until(lambda: list(filter(is_factorising, children(node.process.pid))))
    node.process.terminate()
    assert node.process.wait(2) == 0
    assert resident_megabytes(child) == 0 and "Traceback" not in node.log

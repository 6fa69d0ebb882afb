"""Old kernels are removed, and nothing else is."""

import os
import subprocess
import sys
import time

import pytest

from outlier_robust_estimation.kernels.cache import remove_stale

HOLD = "import outlier_robust_estimation; print(flush=True); input()"


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "outlier_robust_estimation"


def age(folder, days):
    for path in [*folder.rglob("*"), folder]:
        os.utime(path, (time.time() - days * 86_400,) * 2)


def cache(folder, days, file="pairs.pack-55.py311.nbi"):
    (folder / "kernels_abc").mkdir(parents=True)
    (folder / "kernels_abc" / file).write_bytes(b"code")
    age(folder, days)
    return folder


def test_only_our_unused_folders_go(root):
    stale = cache(root / ("a" * 16), 40)
    read_lately = cache(root / ("b" * 16), 40)
    os.utime(next(read_lately.rglob("*.nbi")), (time.time(), 0))
    elsewhere = cache(root.parent / ("c" * 16), 40)
    (root / ("d" * 16)).symlink_to(elsewhere)
    others = [cache(root / ("e" * 16), 20), cache(root / "mine", 40)]
    others += [read_lately, elsewhere, cache(root / ("f" * 16), 40, "notes.txt")]
    remove_stale()
    assert not stale.exists()
    assert all(any(folder.glob("*/*")) for folder in others)


def test_a_running_process_keeps_its_folders_however_old(root):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD], **pipes) as process:
        process.stdout.readline()
        folders = set(root.iterdir())
        for folder in folders:
            age(folder, 400)
        remove_stale()
        assert set(root.iterdir()) == folders != set()
        process.communicate(b"\n")
    remove_stale()
    assert not any(root.iterdir())

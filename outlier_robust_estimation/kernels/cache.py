"""Where compiled kernels are kept, and the removal of those that older versions left."""

import contextlib
import fcntl
import functools
import hashlib
import os
import re
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path

_PACKAGE = __name__.partition(".")[0]
# Long enough that two versions which take turns on one machine keep each other's kernels.
_STALE_SECONDS = 30 * 86_400
_FOLDER_NAME = re.compile(r"[0-9a-f]{16}")
_FILE_NAME = re.compile(r".+\.(nb[ic](\.tmp\.\w+)?|lock)")
# No kernel takes this long, so its compiler has been suspended.
_LONGEST_WAIT_SECONDS, _POLL_SECONDS = 300.0, 0.05


@functools.cache
def folder_for(module: str) -> Path:
    """The folder of this module's kernels, which stays locked for as long as the process lives.

    numba notices a change only in a kernel's own file, and a stale callee would be a wrong
    bound. So the folder is named after every source that the kernel can reach.
    """
    folder = cache_root() / _fingerprint(module)
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_SH | fcntl.LOCK_NB)
        os.utime(folder)
    return folder


@contextlib.contextmanager
def turn_at(module: str, kernel: str) -> Iterator[None]:
    """Wait until no other process works on this kernel. With no lock to be had, go on."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            file = stack.enter_context((folder_for(module) / f"{kernel}.lock").open("a"))
            deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
            while not _locks(file.fileno()) and time.monotonic() < deadline:
                time.sleep(_POLL_SECONDS)
            # Closing would not do, if another thread has forked meanwhile.
            stack.callback(fcntl.flock, file, fcntl.LOCK_UN)
        yield


def _locks(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def is_writable() -> bool:
    return os.access(cache_root(), os.W_OK)


def remove_stale() -> None:
    """Remove our folders that no process holds, and that none has used for a month."""
    with contextlib.suppress(OSError):
        for folder in cache_root().iterdir():
            with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
                if _is_stale(folder):
                    stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(folder)


def _is_stale(folder: Path) -> bool:
    long_ago = time.time() - _STALE_SECONDS
    if not _FOLDER_NAME.fullmatch(folder.name) or folder.is_symlink() or not folder.is_dir():
        return False
    # Versions that take no lock show that they are in use by reading their files.
    return folder.stat().st_mtime < long_ago and all(
        _FILE_NAME.fullmatch(file.name) and file.stat().st_atime < long_ago
        for file in folder.rglob("*")
        if not file.is_dir()
    )


def cache_root() -> Path:
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return (Path(base) if base else Path.home() / ".cache") / _PACKAGE


@functools.cache
def _fingerprint(module: str) -> str:
    """A hash of a module's source, its numeric constants, and the modules that it draws on."""
    namespace = vars(sys.modules[module])
    digest = hashlib.sha256(Path(namespace["__file__"]).read_bytes())
    for value in namespace.values():
        origin = (
            value.__name__ if isinstance(value, type(sys)) else getattr(value, "__module__", "")
        )
        if isinstance(value, int | float):
            digest.update(repr(value).encode())
        elif origin != module and str(origin).startswith(_PACKAGE + "."):
            digest.update(_fingerprint(origin).encode())
    return digest.hexdigest()[:16]

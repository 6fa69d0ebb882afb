"""One BLAS thread in our own processes. More only spin between frames, and take a core each."""

import contextlib
import ctypes
import os
import re
from pathlib import Path

# What each library reads, besides OMP_NUM_THREADS.
_VARIABLES = {
    "openblas": ("OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS"),
    "mkl": ("MKL_NUM_THREADS",),
    "blis": ("BLIS_NUM_THREADS",),
}
# threadpoolctl knows these too, but rosdep has no key for it. The wheels rename OpenBLAS's.
_SETTERS = {
    "openblas": [
        f"{prefix}openblas_set_num_threads{suffix}"
        for prefix in ("", "scipy_")
        for suffix in ("", "64_", "_64")
    ],
    "mkl": ["MKL_Set_Num_Threads"],
    "blis": ["bli_thread_set_num_threads"],
}
_LIBRARY = re.compile(r"(/.*/lib[^/\n]*(?:blas|blis|mkl_rt)[^/\n]*)$", re.MULTILINE)


def blas_limits() -> dict[str, str]:
    """The variables that hold to one thread each library for which the user chose no number."""
    return {_VARIABLES[library][0]: "1" for library in _unchosen()}


def limit_blas_threads() -> None:
    """For the rest of this process and for its children, so only a `main` may call it."""
    # numpy's library is loaded by now, and has read the environment. scipy's may come later.
    setters = [name for library in _unchosen() for name in _SETTERS[library]]
    for loaded in _loaded_libraries():
        for name in setters:
            if setter := getattr(loaded, name, None):
                setter(ctypes.c_long(1))
    os.environ.update(blas_limits())


def _loaded_libraries() -> list[ctypes.CDLL]:
    found = []
    with contextlib.suppress(OSError):
        for path in set(_LIBRARY.findall(os.fsdecode(Path("/proc/self/maps").read_bytes()))):
            with contextlib.suppress(OSError):
                found.append(ctypes.CDLL(path, os.RTLD_NOLOAD))
    return found


def _unchosen() -> list[str]:
    return [
        library
        for library, names in _VARIABLES.items()
        if not any(map(os.environ.get, (*names, "OMP_NUM_THREADS")))
    ]

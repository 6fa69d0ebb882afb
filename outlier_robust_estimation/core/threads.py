"""One BLAS thread in our own processes. More only spin between frames, and take a core each."""

import os

from threadpoolctl import ThreadpoolController

# What each library reads, besides OMP_NUM_THREADS.
_VARIABLES = {
    "openblas": ("OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS"),
    "mkl": ("MKL_NUM_THREADS",),
    "blis": ("BLIS_NUM_THREADS",),
}


def blas_limits() -> dict[str, str]:
    """The variables that hold to one thread each library for which the user chose no number."""
    return {_VARIABLES[library][0]: "1" for library in _unchosen()}


def limit_blas_threads() -> None:
    """For the rest of this process and for its children, so only a `main` may call it."""
    # numpy's library is loaded by now, and has read the environment. scipy's may come later.
    ThreadpoolController().select(internal_api=_unchosen()).limit(limits=1)
    os.environ.update(blas_limits())


def _unchosen() -> list[str]:
    return [
        library
        for library, names in _VARIABLES.items()
        if not any(map(os.environ.get, (*names, "OMP_NUM_THREADS")))
    ]

"""Compile every kernel now, so that no later run waits for it."""

import argparse
import time
from functools import partial

from ..formats.points.lzf import unpacked
from ..graphs.solving import REHEARSAL as GRAPHS
from ..kernels.cache import cache_root, is_writable
from ..kernels.rehearsal import Rehearsal, rehearse
from ..localization.deskew.rehearsals import REHEARSAL as DESKEW
from ..planar.rehearsals import REHEARSAL as PLANAR
from ..problems import MODELS
from ..scans.rehearsals import rehearsals_for_scans
from ..solve import rehearsals_for


def add_arguments(_: argparse.ArgumentParser) -> None:
    pass


def run(_: argparse.Namespace) -> int:
    if not is_writable():
        raise ValueError(f"{cache_root()} cannot be written; set NUMBA_CACHE_DIR to another folder")
    started = time.monotonic()
    *first, longest = rehearsals_for_scans(True)
    models = [each for model in MODELS.values() for each in rehearsals_for(model, True)]
    others = [
        each for each in models if each.name not in {known.name for known in (*first, longest)}
    ]
    files = Rehearsal("the reader of compressed PCD", partial(unpacked, b"\0\0", 1))
    rehearse([*first, PLANAR, DESKEW, GRAPHS, files, *others, longest])
    print(f"The kernels are ready in {cache_root()}, after {time.monotonic() - started:.0f} s.")
    return 0

"""The command `robust-pose`."""

import argparse
import atexit
import gc
from collections.abc import Sequence

from ..core.threads import limit_blas_threads
from ..core.version import installed_version
from . import contracts, graph, register, replay, solve, warm_up
from .console import console, say

_COMMANDS = (register, solve, replay, graph, contracts, warm_up)
_BAD_INPUT, _INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # Otherwise the process is the caller's.
        limit_blas_threads()
        atexit.register(gc.freeze)  # Collecting numba's objects would take seconds.
    with console():
        return _run(argv)


def _run(argv: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(
        prog="robust-pose",
        description="Poses from matches that are mostly wrong, with a certificate.",
        epilog="Exit status: 0 with a pose, 1 without, 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {installed_version()}")
    commands = parser.add_subparsers(dest="command", required=True)
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2].replace("_", "-")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    arguments = parser.parse_args(argv)
    try:
        return arguments.run(arguments)
    except (ValueError, OSError) as error:
        say(f"error: {error}")
        return _BAD_INPUT
    except MemoryError:
        say("error: there is not enough memory for this input")
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED

"""The command `robust-pose`."""

import argparse
import sys
from collections.abc import Sequence

from ..core.threads import limit_blas_threads
from . import contracts, register, replay, solve

_COMMANDS = (register, solve, replay, contracts)
_BAD_INPUT, _INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # Otherwise the process is the caller's.
        limit_blas_threads()
    parser = argparse.ArgumentParser(
        prog="robust-pose",
        description="Poses from matches that are mostly wrong, with a certificate.",
        epilog="Exit status: 0 with a pose, 1 without, 2 for bad input.",
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    arguments = parser.parse_args(argv)
    try:
        return arguments.run(arguments)
    except (ValueError, OSError) as error:
        print(f"robust-pose: error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        print("robust-pose: error: there is not enough memory for this input", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED

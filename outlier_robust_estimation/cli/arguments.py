"""What the commands share: their options, and care for the user's files."""

import argparse
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from ..formats.matches.matches_file import Matches, read_matches
from ..stream.options import SolveOptions
from ..stream.preparation import check_supported
from .console import warn

AnyOptions = TypeVar("AnyOptions", bound=SolveOptions)
_SHORT_FLAGS = {"map_file": ["--map"]}


def add_options(parser: argparse.ArgumentParser, kind: type[SolveOptions], **defaults: Any) -> None:
    """One flag for each option, spelt as the node's parameter is."""
    for entry in fields(kind):
        default = defaults.get(entry.name, entry.default)
        text = entry.metadata["description"]
        how: dict[str, Any]
        if isinstance(default, bool):
            how = {"action": argparse.BooleanOptionalAction if default else "store_true"}
        elif isinstance(default, tuple):
            how = {"type": float, "nargs": len(default) or "+", "metavar": "X"}
        else:
            how = {"type": type(default), "choices": entry.metadata["choices"] or None}
            text += f" (default: {default})" if default else ""
        flags = f"--{entry.name.replace('_', '-')}", *_SHORT_FLAGS.get(entry.name, ())
        parser.add_argument(*flags, default=default, help=text, **how)
    parser.add_argument("--force", action="store_true", help="Overwrite outputs that exist")


def options_from(arguments: argparse.Namespace, kind: type[AnyOptions]) -> AnyOptions:
    values = {entry.name: getattr(arguments, entry.name) for entry in fields(kind)}
    values |= {name: tuple(x) for name, x in values.items() if isinstance(x, list)}
    options = kind(**values)
    check_supported(options)
    return options


def load_matches(path: Path, options: AnyOptions) -> tuple[Matches, AnyOptions]:
    """The file's matches, and the options with its noise bound if they had none."""
    matches = read_matches(path, options.problem)
    for note in matches.notes:
        warn(f"{path}: {note}")
    if options.noise_bound and "noise_bound" in matches.columns:
        warn(f"{path} has a noise_bound for each match, which takes the place of --noise-bound")
    return matches, replace(options, noise_bound=options.noise_bound or matches.noise_bound)


def check_outputs(source: Path, outputs: list[Path | None], force: bool) -> None:
    """Refuse, before any work, outputs that would destroy something or could not be written."""
    taken = [source.resolve()]
    for path in filter(None, outputs):
        place = path.resolve()
        if any(place.is_relative_to(other) or other.is_relative_to(place) for other in taken):
            raise ValueError(f"{path} overlaps the input or another output; choose another name")
        if path.exists() and not force:
            raise ValueError(f"{path} exists already; pass --force to overwrite it")
        if not place.parent.is_dir():
            raise ValueError(f"{path} cannot be written: there is no folder {path.parent}")
        taken.append(place)

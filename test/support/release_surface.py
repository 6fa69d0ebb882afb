"""The public Python names, and a description of each that two versions can be compared by."""

import dataclasses
import enum
import importlib
import inspect
from pathlib import Path

STORED = Path(__file__).parents[1] / "release" / "stored"
CHECKOUT = Path(__file__).parents[2]
PACKAGE = "outlier_robust_estimation"


def resolve(path):
    """`scenes:registration` is `from outlier_robust_estimation.scenes import registration`."""
    module, names = path.split(":")
    value = importlib.import_module(f"{PACKAGE}.{module}".rstrip("."))
    for name in names.split("."):
        value = getattr(value, name)
    return value


def describe(value):
    if isinstance(value, enum.EnumMeta):
        return {"members": {member.name: str(member) for member in value}}
    if not callable(value):
        return {"value": repr(value.tolist() if hasattr(value, "tolist") else value)}
    description = {"positional": [], "named": [], "defaults": {}}
    for name, parameter in inspect.signature(value).parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            description["named"].append("*" if parameter.kind is parameter.VAR_POSITIONAL else "**")
            continue
        if parameter.kind is not parameter.KEYWORD_ONLY:
            description["positional"].append(name)
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            description["named"].append(name)
        if parameter.default is not parameter.empty:
            # A function's repr has its address.
            is_function = inspect.isfunction(parameter.default)
            description["defaults"][name] = "a function" if is_function else repr(parameter.default)
    if dataclasses.is_dataclass(value):
        properties = inspect.getmembers(value, lambda member: isinstance(member, property))
        description["fields"] = [entry.name for entry in dataclasses.fields(value)]
        description["fields"] += [name for name, _ in properties if not name.startswith("_")]
    elif hasattr(value, "_fields"):
        # A program may unpack a tuple, so it cannot grow.
        description["tuple"] = list(value._fields)
    return description

"""The fields that people's own names for a file's columns stand for."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...problems import MODELS
from .fields import ARRAYS, field_name, is_field

UNITS = re.compile(r"\s*[(\[]\s*(m|mm|cm|km|px|pix|pixels?|met(er|re)s?)\s*[)\]]", re.I)
_WORDS = {
    "source": "source src s from model object obj moving",
    "target": "target tgt trg t dst dest destination to fixed bearing ray",
    "normals": "normal norm nrm n targetnormal dstnormal tgtnormal",
    "pixels": "pixel pix image img uv 2d",
    "quaternions": "quaternion quat",
    "rotations": "rotation rot",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
# A name for one of these may well be used for the other.
_KIN = {"target": "pixels", "pixels": "target", "rotations": "quaternions"}
_PIXEL_AXES = {"u": "x", "v": "y", "col": "x", "column": "x", "row": "y"}
_AXES = {*"xyzw", *_PIXEL_AXES}
_COUNTERS = ("id", "idx", "index", "no", "nr")


class _Name(NamedTuple):
    label: str
    """What the columns of one array have in common, such as `src` in `src_x`."""
    axis: str


def array_name(name: str) -> str | None:
    """The array that a name such as `src_pts` or `imagePoints` stands for."""
    word = re.sub(r"[\W_]|points?|pts", "", name.lower())
    if word == "3d":
        return "source"
    # A single letter is too often something else, as `t` is a translation.
    return _ROLES.get(word, _ROLES.get(word.removesuffix("s"))) if len(word) > 1 else None


def _role(label: str) -> str | None:
    return _ROLES.get(label) or array_name(label)


def _parsed(name: str) -> _Name:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", UNITS.sub("", name)).lower()
    words = re.findall(r"[23]d(?![a-z])|[^\W\d_]+|\d+|'", spaced)
    if len(words) > 1 and words[-1] in ("m", "mm", "cm", "px"):
        words.pop()
    for index in reversed(range(len(words))):
        if words[index] in _AXES:
            axis = words.pop(index)
            label = "".join(words)
            if axis in _PIXEL_AXES:
                return _Name(label if _role(label) == "pixels" else f"{label}uv", _PIXEL_AXES[axis])
            return _Name(label, axis)
    word = "".join(words)
    if entry := re.fullmatch(r"(?:r|m|rot|rotation)([0-3]{2})", word):
        return _Name("rotation", entry[1])
    for label, axis in ((word[:-1], word[-1:]), (word[1:], word[:1])):
        if axis in tuple("xyzw") and (len(label) == 1 or _role(label)):
            return _Name(label, axis)
    return _Name(word, "")


def _groups(names: Sequence[str]) -> dict[str, list[int]]:
    """The columns of each whole array, in the order of its fields."""
    parsed = [_parsed(name) for name in names]
    found: dict[str, list[tuple[str, int]]] = {}
    for index, (label, axis) in enumerate(parsed):
        # Textbooks write a point as X Y Z and its pixel as x y.
        by_case = not label and parsed.count(_Name("", "x")) > 1 and names[index][:1].isupper()
        if axis:
            key = "~" if axis == "w" else axis
            found.setdefault("capital" if by_case else label, []).append((key, index))
    whole = ["xy", "xyz", "xyz~", *("".join(r + c for r in d for c in d) for d in ("012", "123"))]
    return {
        label: [index for _, index in sorted(entries)]
        for label, entries in found.items()
        if "".join(sorted(axis for axis, _ in entries)) in whole
    }


def usual_fields(names: Sequence[str], problem: str, notes: list[str]) -> list[str] | None:
    """The field of each column, empty if it has none; or None unless they fill one layout."""
    groups = _groups(names)
    layouts = [layout.arrays for layout in MODELS[problem].layouts()]
    readings = [found for arrays in layouts if (found := _assigned(groups, arrays))]
    if len(readings) != 1:
        return None
    fields = ["noise_bound" if field_name(name) == "noise_bound" else "" for name in names]
    for label, targets in readings[0].items():
        for index, field in zip(groups[label], targets, strict=True):
            fields[index] = field
    used = [(name, field) for name, field in zip(names, fields, strict=True) if field]
    given, taken = (" ".join(side) for side in zip(*used, strict=True))
    notes.append(f"the columns {given} were read as {taken}")
    return fields


def _assigned(groups: dict[str, list[int]], arrays: Sequence[str]) -> dict[str, Sequence[str]]:
    """The fields of each group. Those whose labels do not tell their role go in file order."""
    wanted: dict[str, Sequence[str]] = {name: ARRAYS[name] for name in arrays if name != "shapes"}
    shapes = [label for label in groups if re.fullmatch(r"shape\d+", label)]
    shapes = sorted(shapes, key=lambda label: int(label[5:])) if "shapes" in arrays else []
    found: dict[str, Sequence[str]] = {
        label: [f"shape{index}_{axis}" for axis in "xyz"] for index, label in enumerate(shapes)
    }
    if "shapes" in arrays and not shapes:
        return {}
    for label in groups:
        role = _role(label)
        if role is not None and role not in arrays:
            role = _KIN.get(role)
        if role in wanted and len(groups[label]) == len(wanted[role]):
            if [_role(other) for other in groups].count(_role(label)) > 1:
                return {}
            found[label] = wanted.pop(role)
    plain = [label for label in groups if label not in found and not _role(label)]
    for width in {len(fields) for fields in wanted.values()}:
        roles = [role for role, fields in wanted.items() if len(fields) == width]
        labels = [label for label in plain if len(groups[label]) == width]
        # A raw scan has x y z too, and often a velocity or the like beside it.
        scan = "" in labels and any(label.isalpha() and label != "capital" for label in labels)
        if len(labels) != len(roles) or scan:
            return {}
        found |= {label: wanted[role] for label, role in zip(labels, roles, strict=True)}
    return found if all(len(groups[label]) == len(found[label]) for label in found) else {}


def count_axes(names: Sequence[str]) -> int:
    return sum(bool(_parsed(name).axis) for name in names)


def _belongs(field: str, role: str) -> bool:
    if field.startswith("shape"):
        return role == "source"
    return field in (*ARRAYS[role], *ARRAYS[_KIN.get(role, role)])


def check_order(names: Sequence[str], fields: Sequence[str]) -> None:
    """Refuse to read columns as these fields if their names suggest others."""
    for name, field in zip(names, fields, strict=True):
        label, axis = _parsed(name)
        role = _role(label if axis else label.rstrip("0123456789"))
        other_role = role is not None and not _belongs(field, role)
        other_axis = axis.isalpha() and axis != _parsed(field).axis
        scalar_first = label in ("q0", "qr", "real", "scalar") and field == "qx"
        if other_role or other_axis or scalar_first or label in _COUNTERS:
            known = " ".join(filter(is_field, fields))
            raise ValueError(
                f"the names are not understood, and in order {name!r} would be read as {field}; "
                f"name the columns {known}, in any order"
            )

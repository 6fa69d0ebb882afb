"""A result as JSON. Later releases may add keys; any other change raises `format_version`."""

import json
import math
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ..core.result import Result
from ..graphs.graph import Graph
from ..graphs.result import GraphResult

FORMAT_VERSION = 1


def result_json(problem: str, result: Result, **further: Any) -> str:
    document = {"format_version": FORMAT_VERSION, "problem": problem, **_plain(result)}
    document["certificate"]["gap"] = _plain(result.certificate.gap)
    document["pose"] = _plain(result.pose)
    document |= {name: _plain(value) for name, value in further.items()}
    return json.dumps(document, allow_nan=False)


def graph_json(graph: Graph, result: GraphResult) -> str:
    document = {"format_version": FORMAT_VERSION, "problem": "pose_graph", **_plain(result)}
    document["certificate"]["gap"] = _plain(result.certificate.gap)
    document |= {"edges": graph.edges.tolist(), "trusted": graph.trusted.tolist()}
    ids, points = ([], []) if graph.positions is None else _plain(graph.positions[:2])
    document["positions"] = {"ids": ids, "points": points}
    return json.dumps(document, allow_nan=False)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {entry.name: _plain(getattr(value, entry.name)) for entry in fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    # JSON has no NaN or inf.
    return None if isinstance(value, float) and not math.isfinite(value) else value

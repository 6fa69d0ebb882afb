"""Imports point down only."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "outlier_robust_estimation"
LAYERS = [
    "core",
    "kernels",
    "problems",
    "estimate linear scenes",
    "assess contracts aliases",
    "engines/engine",
    "engines/search engines/moment",
    "engines",
    "solve",
    "clouds",
    "planar",
    "scans",
    "formats/marks formats/text",
    "formats/yaml_file",
    "graphs/algebra graphs/arguments",
    "graphs/graph graphs/result graphs/proofs",
    "graphs/estimate",
    "graphs/verdict",
    "graphs/solving",
    "formats/matches formats/points formats/graphs",
    "formats/cloud",
    "formats/bags formats/result_json formats/grids formats/laser",
    "formats graphs",
    "stream",
    "localization",
    "plots",
    "cli ros __init__",
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names.split()}


def room_of(parts):
    return "/".join(parts[:2]) if "/".join(parts[:2]) in HEIGHT else parts[0]


def imported(path):
    """What a file takes from the package, as the parts of each path from the package's top."""
    folder = path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(name.name.startswith(PACKAGE.name) for name in node.names), path
        elif isinstance(node, ast.ImportFrom) and not node.level:
            assert not node.module.startswith(PACKAGE.name), path
        elif isinstance(node, ast.ImportFrom):
            start = folder[: len(folder) + 1 - node.level]
            module = node.module.split(".") if node.module else []
            yield from ((*start, *module, name.name) for name in node.names)


def test_each_folder_imports_only_from_those_below_it():
    uses = {
        (room_of(path.relative_to(PACKAGE).with_suffix("").parts), room_of(parts))
        for path in PACKAGE.rglob("*.py")
        for parts in imported(path)
    }
    assert ("solve", "engines") in uses
    assert [
        (user, used) for user, used in uses if user != used and HEIGHT[used] >= HEIGHT[user]
    ] == []


def test_the_stream_knows_nothing_of_scans():
    files = list((PACKAGE / "stream").glob("*.py"))
    assert len(files) > 5
    assert [path.name for path in files if "scan" in path.read_text().lower()] == []


def test_no_modules_import_each_other_in_a_circle():
    def module(parts):
        """The longest start of a path that is a file or a package."""
        places = (PACKAGE.joinpath(*parts[:end]) for end in range(len(parts), -1, -1))
        files = (file for at in places for file in (at.with_suffix(".py"), at / "__init__.py"))
        return next(file for file in files if file.is_file())

    uses = {path: set(map(module, imported(path))) - {path} for path in PACKAGE.rglob("*.py")}
    assert len(list(TopologicalSorter(uses).static_order())) == len(uses)

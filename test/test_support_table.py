"""The table in docs/models.md says what `solve` accepts."""

import re
from pathlib import Path

import pytest

from outlier_robust_estimation.core.settings import ENGINES, Settings
from outlier_robust_estimation.core.solvers import SOLVERS
from outlier_robust_estimation.engines import checked_engine
from outlier_robust_estimation.problems import MODELS
from outlier_robust_estimation.problems.arguments import MAX_MATCHES

PAGE = (Path(__file__).resolve().parents[1] / "docs" / "models.md").read_text(encoding="utf-8")
TABLE = {
    name: dict(zip(ENGINES, cells.split(" | "), strict=True))
    for name, cells in re.findall(r"^\| `([a-z_]+)` \| (.*) \|$", PAGE, re.MULTILINE)
}


def accepts(name, matches, solver, engine, certify=True):
    problem = MODELS[name].scene(matches, 0.0).problem
    try:
        checked_engine(problem, Settings(solver, engine, certify=certify, inlier_rate=0.5))
    except ValueError:
        return False
    return True


def test_the_table_has_every_problem_and_engine():
    assert set(TABLE) == set(MODELS)
    assert "| Problem | " + " | ".join(f"`{engine}`" for engine in ENGINES) + " |" in PAGE


@pytest.mark.parametrize("name", TABLE)
@pytest.mark.parametrize("engine", ENGINES)
def test_each_cell(name, engine):
    solvers, _, size = TABLE[name][engine].partition(": ")
    limit = int(size.replace(",", "") or MAX_MATCHES)
    for solver in SOLVERS:
        assert accepts(name, min(limit, 300), solver, engine) == (solver in solvers.split(", "))
        assert accepts(name, 300, solver, engine, certify=False)
    assert limit == MAX_MATCHES or not accepts(name, limit + 1, "tls", engine)


def test_the_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert "True any rotation" in capsys.readouterr().out

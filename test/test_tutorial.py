"""The tutorial's code runs, and prints what the tutorial shows."""

import re
import shlex
from pathlib import Path

import pytest

from outlier_robust_estimation.cli import main

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"
NUMBER = r"-?\d+(?:\.\d+)?(?:e-\d+)?"


def words(text):
    return re.sub(NUMBER, "#", text).split()


def numbers(text, title):
    return [float(x) for line in re.findall(title + ".*", text) for x in re.findall(NUMBER, line)]


def test_each_command_prints_what_the_tutorial_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    statuses = []
    for language, block in re.findall(r"```(\w+)\n(.*?)```", TUTORIAL.read_text(), re.DOTALL):
        if language == "python":
            exec(block, {})
        elif language == "sh":
            program, *arguments = shlex.split(block)
            assert program == "robust-pose"
            # So that a busy machine prints the same.
            statuses.append(main([*arguments, "--time-limit", "20"]))
        else:
            printed = capsys.readouterr().out
            shown = words(block.removesuffix("...\n"))
            assert words(printed)[: len(shown)] == shown
            for title in ("margin ", "translation"):
                expected = numbers(block, title)
                assert numbers(printed, title)[: len(expected)] == pytest.approx(
                    expected, rel=0.1, abs=0.05
                )
    assert statuses == [0, 1, 1]
    assert (tmp_path / "aligned.png").read_bytes().startswith(b"\x89PNG")

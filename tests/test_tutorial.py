"""The tutorial's commands work in order, and print the figures that it shows."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from tests.boards.command import lsdq

PAGE = (Path(__file__).parent.parent / "docs/start/tutorial.md").read_text("utf-8")


def blocks(language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", PAGE, flags=re.DOTALL | re.MULTILINE))


def figures(line):
    return [float(figure) for figure in re.findall(r"(-?[\d.]+) (?:dB|folds)", line)]


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tone.py").write_text(blocks("python"), "utf-8")
    runpy.run_path("tone.py")
    steps = blocks("console").split("$ lsdq ")[1:]
    assert steps
    for command, *shown in map(str.splitlines, steps):
        done = lsdq(*shlex.split(command))
        assert done.status == 0, done.err
        for line in shown:
            printed = [each for each in done.out.splitlines() if each.split()[:2] == line.split()[:2]]
            assert printed, f"{line}\n{done.out}"
            wanted = figures(line)
            assert figures(printed[0])[: len(wanted)] == pytest.approx(wanted, abs=1), printed[0]

"""Follow the tutorial and the task pages as a reader would, and find the output that they show."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.conftest import ROOT

NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-?\d+)?")


def edit_config(block):
    """The first line names the file. A block with `store` is all of it; others replace or add tables."""
    name, text = block.removeprefix("# ").split("\n", 1)
    tables = {}
    for source in [text] if text.startswith("store") else [Path(name).read_text("utf-8"), text]:
        tables |= {table.split("\n")[0]: table for table in re.split(r"^(?=\[)", source, flags=re.M) if table}
    Path(name).write_text("".join(tables.values()), "utf-8")


def reading(line):
    """A line's words and its numbers, whose last digits may differ between computers."""
    line = re.sub(r"(end of life \d+)-\d\d-\d\d|─", r"\1", line)
    return NUMBER.sub("#", line).split(), [float(number) for number in NUMBER.findall(line)]


def follow(page, fatigue, monkeypatch):
    printed = []
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), flags=re.M | re.S):
        if kind == "toml":
            edit_config(block)
        elif kind == "python":
            exec(block, {})
        elif kind == "text":
            for line in set(block.splitlines()) - {"...", ""}:
                words, numbers = reading(line)
                assert (words, pytest.approx(numbers, rel=0.01)) in printed, f"{page.name}: {line}"
        else:
            for program, *arguments in map(shlex.split, block.splitlines()):
                if program == "fatigue":
                    outcome = fatigue(*arguments)
                    assert outcome.code == 0, outcome.err
                    printed = [reading(line) for line in (outcome.out + outcome.err).splitlines()]
                elif program == "mkdir":
                    Path(arguments[-1]).mkdir(parents=True)
                else:
                    {"cd": monkeypatch.chdir, "cp": shutil.copy}[program](*arguments)


def test_the_tutorial_and_its_tasks_print_what_they_show(tmp_path, fatigue, monkeypatch):
    shutil.copytree(ROOT / "configs" / "simulations", tmp_path / "configs" / "simulations")
    monkeypatch.chdir(tmp_path)
    follow(ROOT / "docs" / "tutorial.md", fatigue, monkeypatch)
    finished = Path.cwd()
    for page in sorted((ROOT / "docs" / "tasks").glob("*.md")):
        monkeypatch.chdir(shutil.copytree(finished, tmp_path / page.stem / "tutorial"))
        follow(page, fatigue, monkeypatch)

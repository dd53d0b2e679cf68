"""From a table of test results to specimens."""

import re
from pathlib import Path

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding
from pipeline.life.fitting.specimens import Specimens
from pipeline.records.small_tables import SmallTable, read_table

_COLUMNS = ("stress_level", "cycles", "stress_ratio", "runout")
_RUNOUT = {"1", "true", "yes", "y", "runout", "run-out", "run out"}
_FAILURE = {"", "0", "false", "no", "n", "failure", "failed"}


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _runouts(table: SmallTable, column: str) -> Floats:
    """1 or 0 for each row. An empty cell is a failure."""
    if table[column].dtype.kind == "f":
        return np.where(np.isnan(table[column]), 0.0, table[column])
    words = [str(word).strip().casefold() for word in table[column]]
    for line, word in zip(table.lines, words, strict=True):
        if word not in _RUNOUT | _FAILURE:
            raise FatigueError(f"{table.path}: line {line}: runout is '{word}'; write yes or no, or 1 or 0")
    return np.array([word in _RUNOUT for word in words], dtype=np.float64)


def read_specimens(path: Path, stress_ratio: float | None) -> tuple[Specimens, list[Finding]]:
    """The tests in a table, and doubts about it. `stress_ratio` is R of all tests, if no column gives it."""
    table = read_table(path)
    spelt = {_letters(name): name for name in table}
    level, cycles, ratio, runout = found = [table.find(key) or spelt.get(_letters(key)) for key in _COLUMNS]
    levels, lives = table.numbers(level or "stress_level"), table.numbers(cycles or "cycles")
    if level and (table.units.get(level) or "").strip() in ("%", "percent"):
        levels = levels / 100
    if cycles and (unit := _letters(table.units.get(cycles) or "")) not in ("", "1", "n", "cycles", "count"):
        raise FatigueError(f"{path}: column '{cycles}' is in '{unit}'; give the plain number of cycles")
    if stress_ratio is not None and ratio:
        raise FatigueError(f"--stress-ratio: {path} has its own column '{ratio}'; keep one")
    if stress_ratio is not None and not 0 <= stress_ratio < 1:
        raise FatigueError("--stress-ratio: give a ratio from 0 to under 1")
    notes = []
    if unused := [name for name in table if name not in found]:
        remedy = f"Rename a column that was meant as one of {', '.join(_COLUMNS)}."
        notes.append(Finding.of(Code.UNUSED_INPUT, f"columns not used: {', '.join(unused)}", remedy))
    if not ratio and stress_ratio is None:
        fact = "no stress_ratio is given, so R = 0 is assumed"
        remedy = "If the tests had a higher one, the curve overstates life: give --stress-ratio."
        notes.append(Finding.of(Code.VALUE_ASSUMED, fact, remedy))
    ratios = table.numbers(ratio) if ratio else stress_ratio or 0.0
    places = [f"{path}: line {line}" for line in table.lines]
    tests = Specimens.of(levels, lives, ratios, _runouts(table, runout) if runout else 0.0, places)
    if tests.cycles.max() < 12 and (tests.cycles % 1).any():
        raise FatigueError(
            f"{path}: the lives are all under 12 and not whole, like logarithms or millions; "
            "give the plain number of cycles"
        )
    return tests, notes + _unmarked_runouts(tests)


def _unmarked_runouts(tests: Specimens) -> list[Finding]:
    """Specimens do not fail on the same round number of cycles; machines are stopped on it."""
    longest = tests.cycles.max()
    tied = int(((tests.cycles == longest) & ~tests.runout).sum())
    if tied < 2 or longest % 1e5:
        return []
    fact = f"{tied} tests count as failures at {longest:,.0f} cycles"
    return [Finding.of(Code.VALUE_ASSUMED, fact, "If they were stopped, set runout to 1.")]

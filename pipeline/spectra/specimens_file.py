"""From a table of test results to specimens."""

from collections.abc import Iterator

import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import FatigueError
from pipeline.findings import Code, Finding
from pipeline.life.fitting.series import SeriesFacts
from pipeline.life.fitting.specimens import RATIO_WANTED, Specimens
from pipeline.spectra.specimen_stresses import STRESS_COLUMNS, SpecimenStresses, read_stresses
from pipeline.spectra.specimen_table import SpecimenTable, letters

_COLUMNS = (*STRESS_COLUMNS, "cycles", "stress_ratio", "runout", "test_frequency")
_RUNOUT = {"1", "true", "yes", "y", "runout", "run-out", "run out"}
_FAILURE = {"", "0", "false", "no", "n", "failure", "failed"}


def _runouts(table: SpecimenTable, column: str) -> Floats:
    """1 or 0 for each row. An empty cell is a failure."""
    cells = table.columns[column]
    if cells.dtype.kind == "f":
        return np.where(np.isnan(cells), 0.0, cells)
    words = [str(word).strip().casefold() for word in cells]
    for place, word in zip(table.places, words, strict=True):
        if word not in _RUNOUT | _FAILURE:
            raise FatigueError(f"{place}: runout is '{word}'; write yes or no, or 1 or 0")
    return np.array([word in _RUNOUT for word in words], dtype=np.float64)


def _frequencies(table: SpecimenTable, column: str) -> tuple[Floats | float, list[Finding]]:
    """In Hz. The fit does not need them, so a column that cannot be read leaves them unknown."""
    try:
        values = table.numbers(column, "Hz", blanks=True)
        if (wrong := (values <= 0) | np.isinf(values)).any():
            raise FatigueError(f"{table.places[wrong.argmax()]}: {column} must be above 0")
    except FatigueError as error:
        remedy = "Until then, the column is not used."
        return np.nan, [Finding.of(Code.UNUSED_INPUT, f"{error}", remedy)]
    return values, []


def read_specimens(table: SpecimenTable, facts: SeriesFacts, ranges: bool) -> tuple[Specimens, list[Finding]]:
    """The tests in a table, by their `ranges` or else by their peaks, and doubts about it."""
    if (ratio := facts.stress_ratio) is not None and (ratio == 1 if ranges else ratio >= 1):
        raise FatigueError(f"--stress-ratio: give {RATIO_WANTED}")
    stresses = read_stresses(table, facts, ranges)
    cycles, runout, rate = (
        table.require("cycles"),
        table.find("runout"),
        table.find("test_frequency", "frequency"),
    )
    if (unit := letters(table.units[cycles] or "")) not in ("", "1", "n", "cycles", "count"):
        raise FatigueError(
            f"{table.origin}: column '{cycles}' is in '{unit}'; give the plain number of cycles"
        )
    frequency, notes = _frequencies(table, rate) if rate else (np.nan, [])
    if facts.test_frequency:
        if not np.isnan(frequency).all():
            raise FatigueError(f"--test-frequency: {table.origin} has its own column '{rate}'; keep one")
        frequency = facts.test_frequency
    if unused := [name for name in table.columns if name not in (*stresses.columns, cycles, runout, rate)]:
        remedy = (
            f"Rename a column that was meant as one of {', '.join(_COLUMNS)}, in place of any that is read."
        )
        notes.append(Finding.of(Code.UNUSED_INPUT, f"columns not used: {', '.join(unused)}", remedy))
    tests = Specimens.of(
        stresses.stress,
        table.numbers(cycles),
        (np.nan if ranges else 0.0) if stresses.ratio is None else stresses.ratio,
        _runouts(table, runout) if runout else 0.0,
        table.places,
        frequency=frequency,
        measure=stresses.measure,
    )
    if tests.cycles.max() < 12 and (tests.cycles % 1).any():
        raise FatigueError(
            f"{table.origin}: the lives are all under 12 and not whole, like logarithms or millions; "
            "give the plain number of cycles"
        )
    return tests, [*notes, *_assumptions(stresses, facts), *_unmarked_runouts(tests)]


def _assumptions(stresses: SpecimenStresses, facts: SeriesFacts) -> Iterator[Finding]:
    if stresses.measure == "range":
        if facts.loading != "either" or facts.test_frequency:
            fact = "a power-law is in the range alone, so the loading and the test frequency have no effect"
            yield Finding.of(Code.SETTING_IGNORED, fact, "Leave them out.")
        return
    if stresses.ratio is None:
        fact = "no stress_ratio is given, so R = 0 is assumed"
        remedy = "If the tests had a higher one, the curve overstates life: give --stress-ratio."
        yield Finding.of(Code.VALUE_ASSUMED, fact, remedy)
    if stresses.measure == "peak":
        fact = (
            "the tests are fitted as concrete with no static strength, so S is the peak in MPa, and the "
            "curve takes the stress at which it gives one cycle for the strength"
        )
        remedy = "Give --strength before you use it for another concrete; for steel, give --model power-law."
        yield Finding.of(Code.VALUE_ASSUMED, fact, remedy)


def _unmarked_runouts(tests: Specimens) -> list[Finding]:
    """Specimens do not fail on the same round number of cycles; machines are stopped on it."""
    longest = tests.cycles[~tests.runout].max(initial=0)
    tied = int(((tests.cycles == longest) & ~tests.runout).sum())
    if tied < 2 or longest % 1e5:
        return []
    fact = f"{tied} tests count as failures at {longest:,.0f} cycles"
    return [Finding.of(Code.VALUE_ASSUMED, fact, "If they were stopped, set runout to 1.")]

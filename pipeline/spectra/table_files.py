"""Reading the tables that go with a spectrum: its cycles, and a law for the loss of strength."""

from pathlib import Path

import numpy as np

from pipeline.arrays import Floats
from pipeline.counting.cycles import Cycles
from pipeline.damage.cycle_damage import cycle_fault
from pipeline.errors import FatigueError, faults_in
from pipeline.findings import Code, Finding
from pipeline.life.safety_formats import Degradation, tabulated
from pipeline.records.small_tables import SmallTable, read_table
from pipeline.units import factor

_KNOWN_COLUMNS = ("min", "max", "count", "frequency", "range", "mean", "start", "end")


def read_cycles(path: Path) -> tuple[Cycles, list[Finding]]:
    """The cycles of a table in MPa and Hz, and a finding for columns that may have been meant to count."""
    table = read_table(path)
    low, high, count = _column(table, "min", "MPa"), _column(table, "max", "MPa"), table.numbers("count")
    _check_units(table)
    stated = _column(table, "frequency", "Hz", blanks=True) if table.find("frequency") else np.ones(len(low))
    frequency = np.where(np.isnan(stated), 1.0, stated)
    if (low > high).any() and (low >= high).all():
        raise FatigueError(
            f"{path}: line {table.lines[(low > high).argmax()]} and the rest: min is above max. min is the "
            "lower number, so -12 where a cycle runs from -2 to -12. Exchange the two headers."
        )
    for line, *cycle in zip(table.lines, low, high, count, frequency, strict=True):
        if fault := cycle_fault(*cycle):
            raise FatigueError(f"{path}: line {line}: {fault}. Mend the row.")
    known = {table.find(name) for name in _KNOWN_COLUMNS}
    unused = [name for name, values in table.items() if name not in known and values.dtype.kind == "f"]
    fact = f"{path}: only min, max, count and frequency are read, not: {', '.join(unused)}."
    remedy = "Rename a column that was meant as one of them."
    found = [Finding.of(Code.UNUSED_INPUT, fact, remedy)] if unused else []
    return Cycles.from_table(low, high, count, frequency), found


def _column(table: SmallTable, name: str, unit: str, blanks: bool = False) -> Floats:
    values, found = table.numbers(name, blanks), table.find(name) or name
    with faults_in(f"{table.path}: column '{found}'"):
        return values * factor(table.units[found] or unit, unit)


def _check_units(table: SmallTable) -> None:
    """Refuse headers that would be misread: a unit on one stress only, or counts in thousands or per year."""
    low, high, count = (table.units[table.find(name) or name] for name in ("min", "max", "count"))
    if (low is None) != (high is None) and factor(low or high or "MPa", "MPa") != 1:
        raise FatigueError(f"{table.path}: only one of min and max has a unit. Give it to both.")
    if (count or "-").casefold() not in ("-", "1", "n", "cycle", "cycles"):
        raise FatigueError(
            f"{table.path}: count is in '{count}'. Give plain numbers of cycles, with no unit."
        )


def read_degradation(path: Path) -> Degradation:
    """The law of a table with the columns life_used and strength."""
    table = read_table(path)
    columns = table.numbers("life_used"), table.numbers("strength")
    with faults_in(path):
        return tabulated(*columns)

"""Tables of cycles, from a file or from columns in memory: by min and max, or by range and perhaps mean."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Floats, Mask
from pipeline.counting.cycles import COUNTED_APART, Cycles, Origin
from pipeline.errors import FatigueError, faults_in
from pipeline.findings import Code, Finding
from pipeline.records.names import clean_unit, name_columns
from pipeline.records.small_tables import SmallTable, read_table
from pipeline.units import factor, magnitude_and_unit, same_unit

_FORMS = (
    *(("min", "max"), ("range", "mean"), ("amplitude", "mean"), ("range", "max"), ("range", "min")),
    *(("amplitude", "max"), ("amplitude", "min"), ("range",), ("amplitude",)),
)
"""The columns that can give the stresses. The first set that a table has is read."""
_KNOWN = {*Cycles.columns, "amplitude", "unit", "rate_assumed"}


class CycleRows(NamedTuple):
    """Cycles as they were given, in their own unit."""

    cycles: Cycles
    findings: list[Finding]
    has_means: bool = True
    """If not, every cycle was given a mean of 0."""
    unit_in_header: bool = False
    """Whether the columns of stress state the unit themselves."""


def read_cycles(source: Any) -> CycleRows:
    """The cycles of a file, a DataFrame or a mapping of columns."""
    table = read_table(source) if isinstance(source, str | Path) else _from_columns(source)
    form = next((names for names in _FORMS if all(map(table.find, names))), None)
    if form is None:
        raise FatigueError(
            f"{table.path}: there is no column 'range', nor both 'min' and 'max'. It has: {', '.join(table)}."
        )
    count = table.numbers("count")
    if (_unit(table, "count") or "-").casefold() not in ("-", "1", "n", "cycle", "cycles"):
        raise FatigueError(
            f"{table.path}: count is in '{_unit(table, 'count')}'. Give plain numbers of "
            "cycles, with no unit."
        )
    stresses, unit = _stresses(table, form)
    low, high = _extremes(table, stresses)
    frequency = _frequency(table) if table.find("frequency") else np.ones(len(low))
    _refuse(
        table, ~(np.isfinite(count) & (count >= 0)), "count must be a finite number, 0 or more, not {}", count
    )
    assumed = table.find("rate_assumed") and (table.numbers("rate_assumed", blanks=True) > 0).any()
    origin = Origin(rate_assumed=bool(assumed or getattr(source, "attrs", {}).get("rate_assumed")))
    cycles = replace(Cycles.from_table(low, high, count, frequency), unit=unit, origin=origin)
    in_header = any(_unit(table, name) for name in form)
    return CycleRows(cycles, _doubts(table, form, cycles), len(form) == 2, in_header)


def _from_columns(source: Any) -> SmallTable:
    """A DataFrame, with the named levels of its index, or a mapping in which one value may serve all rows."""
    given = list(source.items())
    if not isinstance(source, Mapping):
        levels = [name for name in source.index.names if name is not None and name not in source]
        given += [(name, source.index.get_level_values(name)) for name in levels]
    cells, units = (
        zip(*(magnitude_and_unit(column) for _, column in given), strict=True) if given else ((), ())
    )
    try:
        columns = np.broadcast_arrays(*map(_cells, cells))
    except ValueError:
        columns = ()
    if not columns or columns[0].ndim != 1 or not len(columns[0]):
        raise FatigueError("cycles: give a table with at least one row, and flat columns of one length")
    table = SmallTable("cycles", list(range(1, len(columns[0]) + 1)), "row")
    for named, column, unit in zip(
        name_columns([str(label) for label, _ in given]), columns, units, strict=True
    ):
        # The attributes of a DataFrame pass to all its columns, but a unit there is that of the stresses.
        shared = not isinstance(source, Mapping) and named.name.casefold() in ("count", "frequency")
        table[named.name], table.units[named.name] = column, named.unit or (None if shared else unit)
    return table


def _cells(column: Any) -> NDArray[Any]:
    """Floats with NaN for an empty cell or, if any cell holds words, text."""
    cells = np.atleast_1d(column.to_numpy(object, na_value=None) if _has_objects(column) else column)
    try:
        return np.ma.filled(cells.astype(np.float64), np.nan)
    except (TypeError, ValueError):
        return np.array(["" if cell is None else str(cell) for cell in cells.flat]).reshape(cells.shape)


def _has_objects(column: Any) -> bool:
    return hasattr(column, "isna") and column.dtype.kind == "O"


def _unit(table: SmallTable, name: str) -> str | None:
    return table.units.get(table.find(name) or name)


def _unit_column(table: SmallTable) -> str | None:
    found = table.find("unit") or table.find("units")
    return found if found and table[found].dtype.kind != "f" else None


def _stresses(table: SmallTable, form: tuple[str, ...]) -> tuple[dict[str, Floats], str | None]:
    """The columns of `form` in one unit, which the headers give, or else a column `unit` row by row."""
    columns, units = {name: table.numbers(name) for name in form}, [_unit(table, name) for name in form]
    if unit := next(filter(None, units), None):
        if None in units and not same_unit(unit, "MPa"):
            raise FatigueError(f"{table.path}: only one of {' and '.join(form)} has a unit. Give it to both.")
        for name, own in zip(form, units, strict=True):
            with faults_in(f"{table.path}: column '{table.find(name)}'"):
                columns[name] = columns[name] * factor(own or unit, unit)
        return columns, unit
    if (found := _unit_column(table)) is None:
        return columns, None
    labels, place = np.unique(table[found], return_inverse=True)
    spelt = [clean_unit(label) or "MPa" for label in labels]
    unit = next((own for own in spelt if not same_unit(own, "MPa")), "MPa")
    with faults_in(f"{table.path}: column '{found}'"):
        sizes = np.array([factor(own, unit) for own in spelt])[place]
    return {name: column * sizes for name, column in columns.items()}, unit


def _extremes(table: SmallTable, given: dict[str, Floats]) -> tuple[Floats, Floats]:
    for name, column in given.items():
        _refuse(table, ~np.isfinite(column), f"{name} must be a finite stress, not {{}}", column)
    if "min" in given and "max" in given:
        low, high = given["min"], given["max"]
        if (low > high).any() and (low >= high).all():
            raise FatigueError(
                f"{table.place(int((low > high).argmax()))} and the rest: min is above max. min is the lower "
                "number, so -12 where a cycle runs from -2 to -12. Exchange the two headers."
            )
        fault = "min {} is above max {}; tension is positive, so min is the larger compression"
        _refuse(table, low > high, fault, low, high)
        return low, high
    name = next(iter(given))
    _refuse(table, given[name] < 0, f"{name} must be 0 or more, not {{}}", given[name])
    size = given[name] * (2 if name == "amplitude" else 1)
    if "max" in given:
        return given["max"] - size, given["max"]
    low = given.get("min", given.get("mean", 0.0) - size / 2)
    return low, low + size


def _frequency(table: SmallTable) -> Floats:
    with faults_in(f"{table.path}: column '{table.find('frequency')}'"):
        size = factor(_unit(table, "frequency") or "Hz", "Hz")
    stated = size * table.numbers("frequency", blanks=True)
    _refuse(
        table,
        (stated <= 0) | np.isinf(stated),
        "frequency must be a finite number above 0 Hz, not {}",
        stated,
    )
    return np.where(np.isnan(stated), 1.0, stated)


def _refuse(table: SmallTable, wrong: Mask, fault: str, *columns: Floats) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        shown = (f"{column[row]:g}" for column in columns)
        raise FatigueError(f"{table.place(row)}: {fault.format(*shown)}. Mend the row.")


def _doubts(table: SmallTable, form: tuple[str, ...], cycles: Cycles) -> list[Finding]:
    """Columns that may have been meant to count, and signs that the rows come from several counts."""
    found, known = [], {table.find(name) for name in _KNOWN}
    numbers = {name: values for name, values in table.items() if values.dtype.kind == "f"}
    read = f"{table.path}: only {', '.join(form)}, count and frequency are read"
    if unused := [name for name in numbers if name not in known]:
        remedy = "Rename a column that was meant as one of them."
        found.append(Finding.of(Code.UNUSED_INPUT, f"{read}, not: {', '.join(unused)}.", remedy))
    column = _unit_column(table)
    if column and not _unit(table, form[0]) and cycles.unit != "MPa":
        blank = [row for row, cell in enumerate(table[column]) if not clean_unit(cell)]
        if blank:
            fact = f"{table.place(blank[0])}: {len(blank):,} row(s) state no unit, and were taken as MPa"
            found.append(Finding.of(Code.UNIT_ASSUMED, fact, "Write the unit in every row."))
    ranges, start, end = (numbers.get(table.find(name) or "") for name in ("range", "start", "end"))
    if ranges is not None and form == ("min", "max") and _unit(table, "range") == _unit(table, "min"):
        own = table.numbers("max") - table.numbers("min")
        if (np.abs(ranges - own) > 0.02 * own.max()).any():
            fact = f"{read}, and the column range differs from max - min."
            found.append(Finding.of(Code.UNUSED_INPUT, fact, "Remove the columns that are out of date."))
    if start is not None and end is not None and (end > start).all() and len(np.unique(start)) < len(cycles):
        remedy = "Count the chunks as one record. If they are separate records, leave out the column start."
        found.append(Finding.of(Code.COUNTED_APART, f"{table.path}: {COUNTED_APART}", remedy))
    return found

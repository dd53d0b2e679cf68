"""A file of conditions, such as sea states, wind or operating states, as one dated series for each column."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Ints
from pipeline.records.clock.axes import Axis, Regular, Stamped
from pipeline.records.clock.stamps import find_day_order, has_day_order
from pipeline.records.clock.time_names import is_time_name
from pipeline.records.condition_column import ConditionColumn
from pipeline.records.faults import Fault, NoSampleRate, quoted
from pipeline.records.formats.catalogue import open_reader
from pipeline.records.formats.delimited import Delimited
from pipeline.records.names import Column, find_name, some_of
from pipeline.records.probing.long_table import by_sensor
from pipeline.records.probing.time_axis import find_axes
from pipeline.records.reader import Reader, read_timed
from pipeline.records.settings import ReadSettings
from pipeline.records.text.cells import Decimal

_PACKED = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])(?:(?:[01]\d|2[0-4])(?:[0-5]\d)?)?")
"""A date whose digits run together. With its hour it would pass for a count of seconds from 1970."""


class ConditionSeries(NamedTuple):
    """The rows in which one column has a value."""

    time: Ints
    """The times in ns, strictly rising."""
    values: NDArray[Any]
    """Finite float64, or str for categories."""
    unit: str | None


class ConditionFile(NamedTuple):
    """What was read from one file of conditions."""

    columns: dict[str, ConditionSeries]
    """The series, by the names that they were asked for with, or else by the file's own."""
    available: list[str]
    """All the file's columns apart from time."""
    calendar: bool
    """Whether times count from 1970. It means nothing for a file with no rows."""
    notes: list[str]


def read_condition_file(
    path: str, settings: ReadSettings, wanted: Collection[str] | None = None
) -> ConditionFile:
    """Read the `wanted` columns of a file, or all. One that the file lacks is left out.

    Rows may come in any order and at any intervals; of those that share a stamp, the last counts. A series
    that is faster than one row a minute is reduced to that.
    """
    path = str(path)
    with open_reader(path, settings) as (form, reader):
        harmless = (
            len(reader.notes) if form in ("toa5", "tob") else 0
        )  # Means hide cycles, but conditions have none.
        axes, notes = _axes(reader, path, settings)
        if len((long := by_sensor(reader, axes, settings))[1]) > 1 or settings.select:
            reader, axes = long
        held = {table: _conditions(reader, table, axis) for table, axis in axes.items()}
        available = [column.name for columns in held.values() for column in columns]
        found = {name: find_name(name, available) for name in (available if wanted is None else wanted)}
        series: dict[str, ConditionSeries] = {}
        for table, columns in held.items():
            if chosen := [column for column in columns if column.name in found.values()]:
                series |= _read_table(reader, table, axes[table], chosen, notes)
        notes = [*reader.notes[harmless:], *notes]
        if isinstance(reader, Delimited) and reader.layout.encoding == "cp1252" and not settings.encoding:
            notes += _doubtful_words(series.values())
    return ConditionFile(
        {name: series[own] for name, own in found.items() if own},
        available,
        settings.start is not None or any(axis.clock == "calendar" for axis in axes.values()),
        list(dict.fromkeys(notes)),
    )


def _doubtful_words(columns: Iterable[ConditionSeries]) -> list[str]:
    words = (word for _, values, _ in columns if values.dtype.kind == "U" for word in values.tolist())
    word = next((word for word in words if not word.isascii()), None)
    return [f"not UTF-8, so read as cp1252; set encoding if {quoted(word)} looks wrong"] if word else []


def _axes(reader: Reader, path: str, settings: ReadSettings) -> tuple[dict[int, Axis], list[str]]:
    """Return the time axis of each table, and notes. Rows that nothing places in time are refused."""
    try:
        axes, notes = find_axes(reader, path, settings)
    except NoSampleRate:
        raise _no_time(reader) from None
    for table, axis in axes.items():
        if not reader.parts(table):
            continue
        if axis.clock == "none" and settings.start is None:
            raise _no_time(reader)
        if isinstance(axis, Stamped):
            axes[table] = _checked(reader, table, axis, settings)
    return axes, notes


def _no_time(reader: Reader) -> Fault:
    names = some_of((column.name for table in reader.tables for column in table.columns), 8)
    return Fault(
        f"no time was found among its columns ({names}). Give it a column of dates such as 2026-03-01 12:00, "
        "name its time column with time, or set both start and sample_rate."
    )


def _checked(reader: Reader, table: int, axis: Stamped, settings: ReadSettings) -> Stamped:
    """Settle what the first rows of a slow series leave open about its dates."""
    parts, name = reader.parts(table), axis.columns[0]
    lead = next(column for column in reader.tables[table].columns if column.name == name)
    counted = lead.kind == "number" and len(axis.terms) == 1 and reader.tables[table].axis is None
    if counted and not settings.time_unit:
        counts = np.asarray(reader.ends(parts[0], [name]).cells[name]).tolist()
        if counts and all(_PACKED.fullmatch(f"{count:.15g}") for count in counts):
            raise Fault(
                f"'{name}' runs year, month and day together, as in {counts[0]:.15g}. Save it like "
                '2026-03-01 12:00, or set time_unit = "s" if it does count seconds.'
            )
    if axis.unit_assumed:  # Seconds are no safe guess for a slow series.
        raise Fault(
            f'\'{name}\' holds numbers with no unit. Set time_unit, such as "h", or "excel" for a '
            "spreadsheet's dates; or save it like 2026-03-01 12:00."
        )
    if axis.day_first is None and has_day_order(lead.example):
        orders = (find_day_order(np.asarray(reader.read(part, [name]).cells[name])) for part in parts)
        return replace(axis, day_first=next((order for order in orders if order is not None), None))
    return axis


def _conditions(reader: Reader, table: int, axis: Axis) -> list[Column]:
    """List a table's columns, apart from those of time and the one that a trailing separator leaves."""
    timing = axis.columns if isinstance(axis, Stamped) else ()
    return [
        column
        for column in reader.tables[table].columns
        if column.name not in timing
        and column.kind in ("number", "empty", "text")
        and not (column.kind == "empty" and is_time_name(column.name))
        and not (column.kind == "text" and column.name.isdigit() and not column.example)
    ]


def _read_table(
    reader: Reader, table: int, axis: Axis, columns: list[Column], notes: list[str]
) -> dict[str, ConditionSeries]:
    parts, decimal = reader.parts(table, counted=isinstance(axis, Regular)), Decimal(".", False)
    if isinstance(reader, Delimited) and parts:
        decimal = reader.layout.decimal
        _keep_words(reader, table, columns)
    gathered = {column.name: ConditionColumn(column, decimal) for column in columns}
    for part in parts:
        time, rows = read_timed(reader, part, axis, list(gathered))
        notes += rows.notes
        for name, column in gathered.items():
            column.add(time, np.asarray(rows.cells[name]))
    series = {}
    for name, column in gathered.items():
        time, values, remarks = column.finish()
        series[name] = ConditionSeries(time, values, column.unit)
        notes += remarks
    return series


def _keep_words(reader: Delimited, table: int, columns: list[Column]) -> None:
    """Have the columns that start with few numbers read as text, since they may hold categories."""
    layout = reader.layout
    numeric = [c.name for c in columns if c.kind != "text" and not c.example]
    cells = reader.read(reader.parts(table)[0], numeric).cells
    empty = {name: np.isnan(np.asarray(cells[name])) for name in numeric}
    sparse = {name for name, marks in empty.items() if 2 * marks.sum() > marks.size}
    sparse.discard(layout.columns[layout.key].name)
    kinds = tuple(c._replace(kind="text") if c.name in sparse else c for c in layout.columns)
    reader.layout = replace(layout, columns=kinds)

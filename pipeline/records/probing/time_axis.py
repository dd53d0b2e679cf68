"""The time axis of each table of a file: from its format, its columns, or the settings."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import DAY, NS
from pipeline.errors import suggest
from pipeline.records.clock.axes import Axis, Regular, Stamped, exact_step
from pipeline.records.clock.name_stamps import stamp_in_name
from pipeline.records.clock.stamps import Instants, read_stamp
from pipeline.records.clock.time_names import is_time_name
from pipeline.records.faults import Fault, NoSampleRate, Undecided, quoted
from pipeline.records.formats.delimited import Delimited
from pipeline.records.names import find_name, some_of
from pipeline.records.probing.time_columns import find_time
from pipeline.records.reader import Reader
from pipeline.records.settings import ReadSettings


def find_axes(reader: Reader, path: str, settings: ReadSettings) -> tuple[dict[int, Axis], list[str]]:
    """Return each table's axis, and notes. Where the tables differ in their clock, the best one is kept."""
    axes = {table: _own_axis(reader, table, settings) for table in range(len(reader.tables))}
    if not axes:
        raise Fault("it holds no series of numbers.")
    clocks = {axis.clock for axis in axes.values() if axis}
    if not clocks:
        if any(reader.parts(table) for table in axes):
            raise _no_time(reader, path, settings)
        return {table: Regular(Fraction(NS)) for table in axes}, []
    best = next(clock for clock in ("calendar", "relative", "none") if clock in clocks)
    kept: dict[int, Axis] = {}
    for table, axis in axes.items():
        if axis and axis.clock == "none" and best == "relative" and reader.tables[table].rate:
            axis = replace(axis, clock="relative")
        if axis and axis.clock == best:
            kept[table] = _started(axis, reader, table, path, settings)
    left = [column.name for table in axes if table not in kept for column in reader.tables[table].columns]
    return kept, [f"left out, as they are not on the file's clock: {some_of(left, 3)}"] if left else []


def _peek(reader: Reader, table: int, name: str) -> NDArray[Any]:
    parts = reader.parts(table)
    cells = [reader.ends(part, [name]).cells[name] for part in parts[:1] + parts[1:][-1:]]
    return np.concatenate([c.time if isinstance(c, Instants) else c for c in cells]) if cells else np.empty(0)


def _own_axis(reader: Reader, table: int, settings: ReadSettings) -> Axis | None:
    columns, axis, rate = reader.tables[table]
    if settings.time == "none":
        stated = settings.sample_rate or rate
        if not stated and isinstance(axis, Regular):
            return Regular(axis.step, rows=axis.rows)
        return Regular(exact_step(1 / stated)) if stated else None
    stamped = axis.columns if isinstance(axis, Stamped) else ()
    same = isinstance(settings.time, str) and find_name(settings.time, stamped)
    if axis is None or (settings.time and not same):
        axis = find_time(columns, partial(_peek, reader, table), settings) or axis
    stated = rate or (None if settings.time else settings.sample_rate)
    return Regular(exact_step(1 / stated)) if axis is None and stated else axis


def _no_time(reader: Reader, path: str, settings: ReadSettings) -> Exception:
    columns = [column for table in reader.tables for column in table.columns]
    names = [column.name for column in columns]
    if settings.time == "none":
        return NoSampleRate(f'{path}: time = "none" needs sample_rate too, under [input] (--sample-rate).')
    if settings.time:
        wanted = settings.time_columns
        absent = next((name for name in wanted if not find_name(name, names)), wanted[0])
        return Undecided(f"time: there is no column '{absent}'. {suggest(absent, names)}")
    found = f"no time was found among its columns ({some_of(names, 8)})"
    if odd := next((c for c in columns if c.kind == "text" and c.example and is_time_name(c.name)), None):
        found = f"'{odd.name}' holds {quoted(odd.example)}, which is not a known way to write a time"
    return NoSampleRate(
        f'{path}: {found}. Name the time column with time, or give sample_rate, such as "20 Hz", '
        "under [input] (--time, --sample-rate)."
    )


def _started(axis: Axis, reader: Reader, table: int, path: str, settings: ReadSettings) -> Axis:
    """Put t = 0 of the axis at the `start` setting, unless it has dates of its own."""
    if settings.start is None or axis.clock == "calendar":
        return axis
    if settings.start == "header":
        start = reader.stated_start(settings) if isinstance(reader, Delimited) else None
        if start is None:
            raise Fault('start = "header", but no start is known in its header. Try start = "name".')
    elif settings.start == "name" or "%" in settings.start:
        start = _start_in_name(axis, reader, table, path, settings)
    else:
        origin = axis.origin + settings.instant(settings.start)
        return replace(axis, origin=origin, clock="none" if axis.clock == "none" else "calendar")
    return replace(axis, origin=axis.origin + start, clock="calendar")


def _start_in_name(axis: Axis, reader: Reader, table: int, path: str, settings: ReadSettings) -> int:
    stamp = stamp_in_name(path, None if settings.start == "name" else settings.start)
    if stamp is None:
        raise Fault(
            f'start = "{settings.start}", but its name holds no such date. Rename it, or spell out the date '
            'of the names, as in start = "%d%m%y_%H%M".'
        )
    start = settings.instant(stamp, settings.repeated_hour.replace("drop", "order"))
    if (
        isinstance(axis, Stamped)
        and axis.terms[0].meaning in ("stamp", "hhmm", "hhmmss")
        and reader.parts(table)
    ):
        # A clock that shows about the time in the name is the time of day, and counts from midnight.
        shown = int(axis.readings(reader.ends(reader.parts(table)[0], axis.columns).cells).time[0])
        named = int(read_stamp(stamp).time[0]) % (DAY * NS)
        if abs(shown - named) < min(shown, 3600 * NS):
            return start - named
    return start

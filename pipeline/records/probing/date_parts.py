"""Time that is split over columns of numbers: year, day and hhmm, or a serial day and its fraction."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import DAY, NS
from pipeline.records.clock.axes import Term, unit_size
from pipeline.records.clock.time_names import name_words
from pipeline.records.names import Column

Peek = Callable[[str], NDArray[Any]]
"""A function that gives the first and last cells of the column that it is asked for."""

HOUR, MINUTE = 3600 * NS, 60 * NS
_PARTS = {
    name: meaning
    for meaning, names in {
        "year": "year yr yyyy yy jahr",
        "month": "month mon mo monat",
        "day": "day dd dy tag",
        "yday": "doy yday dayofyear jday julianday julday",
        "hhmm": "hhmm hrmin hrmn hourmin hourminute timehhmm",
        "hhmmss": "hhmmss timehhmmss",
        HOUR: "hour hours hr hh stunde",
        MINUTE: "minute minutes min mn",
        NS: "second seconds sec secs ss sekunde",
        10**6: "millisecond milliseconds msec msecs millis millisec millitm",
        10**3: "microsecond microseconds usec",
        1: "nanosecond nanoseconds nsec",
    }.items()
    for name in names.split()
}
_IN_ORDER: tuple[Any, ...] = ("year", "month", "day", HOUR, MINUTE, NS, 10**6)
ARRAY_LOGGER: tuple[Any, ...] = ("year", "yday", "hhmm", NS, 10**6)


def part_of(column: Column) -> Any:
    """Tell from its name which part of a date or time a column holds, if any."""
    if column.kind != "number":
        return None
    if (column.unit or "").lower() in ("hhmm", "hhmmss"):
        return (column.unit or "").lower()
    word = {"MM": "month", "mm": "minute", "ms": "msec"}.get(column.name) or "".join(name_words(column.name))
    return _PARTS.get(word.removesuffix("rtm"))  # Campbell's Short Cut writes Year_RTM.


def size_of_count(column: Column) -> int | None:
    """Return the ns in the unit of time that a column states, in its unit or its name."""
    return next(filter(None, map(unit_size, [column.unit, *reversed(name_words(column.name))])), None)


def _within(values: NDArray[Any], low: float, high: float) -> bool:
    """Tell whether there are values, and all are whole numbers from `low` to `high`."""
    values = values[np.isfinite(values)]
    return bool(values.size and ((values >= low) & (values <= high) & (values % 1 == 0)).all())


def _is_hhmm(values: NDArray[Any]) -> bool:
    return _within(values, 0, 2400) and _within(values % 100, 0, 59)


def array_logger_columns(columns: Sequence[Column], peek: Peek) -> tuple[Column, ...]:
    """Find year, day, hhmm and perhaps seconds in a table with no header, after its array number if any."""
    for first in (1, 0):
        own = tuple(columns[first : first + 4])
        if len(own) < 4 or any(c.kind != "number" or not c.name.isdecimal() for c in own):
            continue
        if not _within(years := peek(own[0].name), 1980, 2100) or np.ptp(years) > 1:
            continue
        days, minutes, seconds = (peek(column.name) for column in own[1:])
        if not (_within(days, 1, 366) and _is_hhmm(minutes)):
            continue
        if not first and _within(days, 1, 12) and _within(minutes, 1, 31):
            continue  # as likely year, month and day
        same = (np.diff(minutes) == 0) & (np.diff(days) == 0)
        if not same.any():
            return own[:3]
        if _within(np.floor(seconds), 0, 60) and (np.diff(seconds)[same] >= 0).all():
            return own
    return ()


def term_of(column: Column, meaning: Any = None) -> Term:
    if column.kind != "number":
        return Term(column.name, "stamp")
    return Term(column.name, meaning or part_of(column) or size_of_count(column) or NS)


def split_terms(chosen: Sequence[Column], peek: Peek, order: Sequence[Any] = ()) -> tuple[Term, ...]:
    """Give each of the columns that time is split over its meaning: by its name, or else by its place."""
    meanings = [part_of(column) if column.kind == "number" else "stamp" for column in chosen]
    if chosen[0].kind == "number" and not all(meanings):
        order = order or (ARRAY_LOGGER if _is_campbell(chosen, peek) else _IN_ORDER)
        meanings = [own if own == "stamp" else meaning for own, meaning in zip(meanings, order, strict=False)]
    if "day" in meanings and "year" in meanings and "month" not in meanings:
        meanings[meanings.index("day")] = "yday"
    if HOUR in meanings and MINUTE not in meanings and "year" in meanings:
        hours = peek(chosen[meanings.index(HOUR)].name)
        if _is_hhmm(hours) and (NS in meanings or np.nanmax(hours) > 24):
            meanings[meanings.index(HOUR)] = "hhmm"
    return tuple(map(term_of, chosen, meanings))


def _is_campbell(chosen: Sequence[Column], peek: Peek) -> bool:
    """Tell whether the columns after the year cannot be month, day and hour, but can be day and hhmm."""
    if not 3 <= len(chosen) <= len(ARRAY_LOGGER) or any(column.kind != "number" for column in chosen):
        return False
    second, third, *rest = (peek(column.name) for column in chosen[1:])
    calendar = _within(second, 1, 12) and _within(third, 1, 31) and not (rest and np.nanmax(rest[0]) > 24)
    return _is_hhmm(third) and (not calendar or part_of(chosen[1]) in ("day", "yday"))


def serial_day_columns(columns: Sequence[Column], peek: Peek) -> tuple[Column, Column | None] | None:
    """Find a column of whole serial days, as spreadsheets count them, and the time of day that goes
    with it.
    """
    dates = (c for c in columns if c.kind == "number" and c.name.lower() in ("date", "datum"))
    day = next((column for column in dates if _within(peek(column.name), 20_000, 80_000)), None)
    if day is None:
        return None
    for column in columns:
        if column.kind == "clock":
            return day, column
        words = "".join(name_words(column.name))
        size = unit_size(column.unit)
        if column.kind == "number" and (
            words in ("tageszeit", "uhrzeit", "timeofday")
            or size == DAY * NS
            or (words in ("time", "zeit") and not size)
        ):
            values = peek(column.name)
            if column != day and (size not in (None, DAY * NS) or _within(np.floor(values), 0, 0)):
                return day, column
    return day, None

"""Which columns of a table hold its time, and what they count."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import DAY, NS
from pipeline.records.clock.axes import Stamped, Term, unit_size
from pipeline.records.clock.stamps import NO_TIME, epoch_of, find_day_order, has_day_order
from pipeline.records.clock.time_names import is_run_time, is_time_name, name_words
from pipeline.records.clock.zones import to_utc
from pipeline.records.faults import Fault, Undecided
from pipeline.records.names import Column, find_name
from pipeline.records.probing.date_parts import (
    ARRAY_LOGGER,
    HOUR,
    MINUTE,
    Peek,
    array_logger_columns,
    part_of,
    serial_day_columns,
    size_of_count,
    split_terms,
    term_of,
)
from pipeline.records.settings import ReadSettings

_WEAK_NAMES = frozenset(
    ["t", "s", "ts", "sec", "secs", "second", "seconds", "ms", "millis", "micros", "x_value"]
)
_OTHER_AXIS = re.compile(
    "(?:freq|frequency|frequenz|period|wavelength|wavenumber|omega|lag|distance|chainage)(?: hz| s| m| nm)?"
)
_SERIALS = {
    "excel": (20_000, 80_000, epoch_of(date(1899, 12, 30))),
    "matlab": (715_000, 775_000, -719_529 * DAY * NS),
}
_EPOCH = (6e17, 5e18)
"""A count that is so many ns, in some unit, runs from 1970: the years 1989 to 2128."""
_LABVIEW = (3.2e9, epoch_of(date(1904, 1, 1)))
"""So many seconds count from LabVIEW's origin: they are 2005 or later by it, and 2071 or later by Unix's."""
_NAMED_OFFSET = re.compile(r"(?i)(?:UTC|GMT) ?([-+](?:[01]\d:?[0-5]\d|[01]?\d(?::[0-5]\d)?))(?![\d.])")


@lru_cache(maxsize=64)
def _candidates(columns: tuple[Column, ...]) -> tuple[tuple[Column, ...], bool]:
    """Return the columns that look most like time, and whether their names and kinds leave no doubt."""
    ranked = sorted(columns, key=lambda column: not is_time_name(column.name))
    first = {column.kind: column for column in reversed(ranked)}
    parts = {meaning: column for column in reversed(columns) if (meaning := part_of(column))}
    fraction = tuple(parts[size] for size in (10**6, 10**3, 1) if size in parts)[:1]
    clock = next((own for own in ((HOUR, MINUTE, NS), ("hhmm", NS), ("hhmmss",)) if own[0] in parts), ())
    of_day = tuple(parts[meaning] for meaning in clock if meaning in parts)
    named = [c for c in ranked if c.kind == "number" and is_time_name(c.name) and _may_count_time(c)]
    named.sort(key=lambda column: name_words(column.name) in (["date"], ["datum"]))
    if "nanos" in first:
        return (first["nanos"],), True
    if "stamp" in first and (is_time_name(first["stamp"].name) or not named):
        stamp = first["stamp"]
        return (stamp, *(() if re.search(r":\d\d[.,]\d", stamp.example) else fraction)), True
    if "date" in first and "clock" in first:
        return (first["date"], first["clock"], *fraction), True
    if "year" in parts and ("yday" in parts or ("day" in parts and ("month" in parts or of_day))):
        in_year = "yday" if "yday" in parts else "day"
        day = ("year", "month", "day") if "month" in parts and "day" in parts else ("year", in_year)
        rest = (first["clock"],) if "clock" in first else of_day
        if "month" not in parts and not rest:  # Campbell's hhmm is often headed just "Time".
            bare = [c._replace(unit="hhmm") for c in named if c.name.lower() == "time" and not c.unit]
            rest = (*bare, *([parts[NS]] if bare and NS in parts else []))
        return (*(parts[meaning] for meaning in day), *rest, *fraction), True
    if "date" in first and of_day:
        return (first["date"], *of_day, *fraction), True
    if named:
        return (named[0],), True
    if "clock" in first or "date" in first:
        return (first.get("clock") or first["date"],), True
    weak = [c for c in columns if c.name.rpartition("/")[2].lower() in _WEAK_NAMES and _may_count_time(c)]
    weak += [column for column in columns if _is_run_time(column)]
    if len(columns) > 1 and (_is_nameless(columns[0]) or unit_size(columns[0].unit)):
        weak.append(columns[0])
    return tuple(column for column in weak if column.kind == "number")[:1], False


def _is_run_time(column: Column) -> bool:
    return column.kind == "number" and is_run_time(column.name)


def _is_nameless(column: Column) -> bool:
    """Tell whether this is the first column of a table with no header, or of a matrix."""
    return column.name == "1" or column.name.endswith(("[:,0]", "[0,:]"))


def _may_count_time(column: Column) -> bool:
    return len(name_words(column.name)[0]) > 2 or column.unit is None or bool(unit_size(column.unit))


def find_time(columns: tuple[Column, ...], peek: Peek, settings: ReadSettings) -> Stamped | None:
    """Work out how the table's rows get their times. Return None if no column gives them."""
    if not columns:
        return None
    chosen, sure = (_named(columns, settings.time_columns), True) if settings.time else _candidates(columns)
    if not settings.time and not sure:
        _refuse_other_axis(columns[0], peek)
        if not settings.sample_rate and (parts := array_logger_columns(columns, peek)):
            return _axis(parts, True, peek, settings, ARRAY_LOGGER)
    if not chosen:
        return None
    counts = len(chosen) <= 2 and not settings.time_unit and (len(chosen) == 2 or not settings.time)
    if (
        counts
        and chosen[0].kind == "number"
        and (days := serial_day_columns(chosen if settings.time else columns, peek))
    ):
        if days[1]:
            return _day_and_time(days[0], days[1], () if settings.time else columns, peek, settings)
        if chosen[0] == days[0] and (elapsed := next(filter(_is_run_time, columns), None)):
            axis = _axis((elapsed,), True, peek, settings)
            return axis and replace(axis, spare=(days[0].name,))
    if not settings.time:
        _refuse_packed_dates(columns, chosen[0], peek)
    axis = _axis(chosen, sure, peek, settings)
    if axis and not settings.time and len(chosen) == 1:
        _refuse_rivals(columns, chosen[0], axis, peek, settings)
    return axis


def _refuse_other_axis(first: Column, peek: Peek) -> None:
    """Refuse a spectrum or a profile, whose rows would pass for samples in time."""
    if first.kind == "number" and _OTHER_AXIS.fullmatch(" ".join(name_words(first.name))):
        steps = np.diff(peek(first.name))
        if len(steps) >= 3 and ((steps > 0).all() or (steps < 0).all()):
            raise Undecided(
                f"its rows run along '{first.name}', and not along time, so it holds no "
                "load history. If they "
                'are samples in time all the same, set time = "none" and sample_rate under [input].'
            )


def _day_and_time(
    day: Column, of_day: Column, columns: Sequence[Column], peek: Peek, settings: ReadSettings
) -> Stamped:
    """Return the axis of a serial day and a time of day, or of a run time beside them, which is finer."""
    share = Term(of_day.name, "stamp" if of_day.kind == "clock" else unit_size(of_day.unit) or DAY * NS)
    axis = Stamped((Term(day.name, DAY * NS), share), "calendar", _SERIALS["excel"][2], 10**6)
    axis = replace(axis, zone=_zone((day, of_day), settings), repeated_hour=settings.repeated_hour)
    for column in columns:
        size = unit_size(column.unit)
        if size and column not in (day, of_day) and (_is_run_time(column) or is_time_name(column.name)):
            elapsed = Stamped((Term(column.name, size),), "calendar", spare=axis.columns)
            cells = {name: peek(name) for name in (*axis.columns, column.name)}
            dated, counted = axis.readings(cells).time, elapsed.readings(cells).time
            if NO_TIME not in dated and NO_TIME not in counted and np.ptp(dated - counted) <= NS:
                first = to_utc(dated[:1], axis.zone, "first") if axis.zone else dated
                return replace(elapsed, origin=int(first[0] - counted[0]))
            return replace(axis, spare=(column.name,))
    return axis


def _refuse_packed_dates(columns: tuple[Column, ...], lead: Column, peek: Peek) -> None:
    """Refuse a date such as 20260301, beside which a time of 120000 is noon and no count of seconds."""
    if lead.kind != "number" or size_of_count(lead) or not is_time_name(lead.name):
        return
    for column in columns:
        if column.kind == "number" and name_words(column.name) in (["date"], ["datum"]):
            days, counts = peek(column.name), peek(lead.name)
            if 19e6 < _middle(days) < 22e6 and (column == lead or _middle(counts) < 240_000):
                raise Undecided(
                    f"'{column.name}' runs year, month and day together. Save it like 2026-03-01 12:00:00, "
                    "or name a column of seconds with time under [input] (--time)."
                )


def _refuse_rivals(
    columns: tuple[Column, ...], lead: Column, axis: Stamped, peek: Peek, settings: ReadSettings
) -> None:
    """Refuse time columns that run at different rates, as when a logger gives each channel its own."""
    for rival in columns:
        alike = rival.kind == lead.kind and is_time_name(rival.name) == is_time_name(lead.name)
        if rival == lead or not alike or (lead.kind == "number" and _stem(rival) != _stem(lead)):
            continue
        try:
            other = _axis((rival,), True, peek, settings) or axis
            own, its = _peeked(axis, peek), _peeked(other, peek)
        except Fault:
            continue
        both = (own != NO_TIME) & (its != NO_TIME)
        steps = [np.diff(time[both]) for time in (own, its)]
        short, long = sorted(abs(int(step.sum())) for step in steps)
        # A clock that repeats its stamps may only be coarser, and so up to one of its steps behind.
        slack = max(int(step[:-1].max(initial=0)) * (not step.all()) for step in steps)
        if short and (steps[0] * np.sign(steps[1]) >= 0).all() and long > 1.1 * short + slack:
            raise Undecided(
                f"'{lead.name}' and '{rival.name}' both hold time, and run at different rates. Name the one "
                "that times your channels with time under [input] (--time)."
            )


def _peeked(axis: Stamped, peek: Peek) -> NDArray[Any]:
    """Return the readings in the first and last rows of an axis of one column."""
    (name, meaning), cells = axis.terms[0], peek(axis.columns[0])
    return cells if meaning == "stamp" and cells.dtype.kind != "S" else axis.readings({name: cells}).time


def _stem(column: Column) -> list[str]:
    """Return the first word of a name for time, which "Time", "Time.1" and "Time 2 [s]" share."""
    return name_words(column.name)[:1] if is_time_name(column.name) else [column.name]


def _zone(chosen: tuple[Column, ...], settings: ReadSettings) -> str | None:
    """Return the zone of stamps. One in their heading, as in "Time (UTC+02:00)", wins over the setting."""
    if offset := _NAMED_OFFSET.search(" ".join(f"{column.name} {column.unit}" for column in chosen)):
        return offset[1]
    lead = chosen[0]
    return None if "utc" in (*name_words(lead.name), (lead.unit or "").lower()) else settings.timezone


def _axis(
    chosen: tuple[Column, ...], sure: bool, peek: Peek, settings: ReadSettings, order: Sequence[Any] = ()
) -> Stamped | None:
    lead = chosen[0]
    if lead.kind == "nanos":
        return Stamped((Term(lead.name, 1),), "calendar")
    if (
        lead.kind in ("number", "empty")
        and len(chosen) <= 2
        and part_of(lead) not in ("year", "hhmm", "hhmmss")
    ):
        counts = peek(lead.name)
        counts = counts[np.isfinite(counts)]
        axis = _counted(lead, counts, settings)
        axis = replace(axis, terms=(*axis.terms, *(term_of(column) for column in chosen[1:])))
        if axis.unit_assumed and settings.sample_rate and not settings.time and _middle(np.diff(counts)) == 1:
            sure = False  # it numbers the samples, unless the rate is 1 Hz
        return axis if sure or _runs_like_time(counts, axis, settings, _is_nameless(lead)) else None
    terms = split_terms(chosen, peek, order)
    if lead.kind == "clock" or terms[0].meaning not in ("stamp", "year", "month", "day", "yday"):
        return Stamped(terms, "relative")
    day_first = None
    if has_day_order(lead.example):
        day_first = find_day_order(peek(lead.name)) if settings.day_first is None else settings.day_first
    zone = _zone(chosen, settings)
    return Stamped(terms, "calendar", day_first=day_first, zone=zone, repeated_hour=settings.repeated_hour)


def _named(columns: tuple[Column, ...], names: Sequence[str]) -> tuple[Column, ...]:
    known = {column.name: column for column in columns}
    found = [find_name(name, known) for name in names]
    return tuple(known[name] for name in found if name) if all(found) else ()


def _counted(column: Column, counts: NDArray[Any], settings: ReadSettings) -> Stamped:
    """Return the axis of one column of numbers: from the start, from 1970, or a serial date."""
    size = unit_size(settings.time_unit) or size_of_count(column)
    value, steps = _middle(counts), np.diff(np.unique(counts))
    dated = bool({"date", "datum", "datenum", "serial", "excel"} & set(name_words(column.name)))
    for name, (low, high, origin) in _SERIALS.items():
        # As seconds, such steps would be a rate above 40 kHz, kept up for hours.
        likely = size in (None, DAY * NS) and low < value < high and (dated or 0 < _middle(steps) < 2.4e-5)
        if settings.time_unit == name or (likely and settings.time_unit is None):
            terms = (Term(column.name, DAY * NS),)
            zone = _zone((column,), settings)
            return Stamped(terms, "calendar", origin, 10**6, None, zone, settings.repeated_hour)
    if size is None and 19e12 < value < 22e12:
        raise Undecided(f"'{column.name}' runs date and time together. Save it like 2026-03-01 12:00:00.")
    for unit in [size] if size else (NS, 10**6, 10**3, 1):
        if _EPOCH[0] <= value * unit <= _EPOCH[1]:
            origin = _LABVIEW[1] if unit == NS and value > _LABVIEW[0] else 0
            return Stamped((Term(column.name, unit),), "calendar", origin)
    return Stamped((Term(column.name, size or NS),), "relative", unit_assumed=size is None)


def _middle(values: NDArray[Any]) -> float:
    return float(np.median(values)) if values.size else 0.0


def _runs_like_time(counts: NDArray[Any], axis: Stamped, settings: ReadSettings, nameless: bool) -> bool:
    """Tell whether a column that its name does not vouch for rises as evenly as time does."""
    steps = np.diff(counts.astype(float))
    step = _middle(steps) * int(axis.terms[0].meaning) / NS
    if settings.sample_rate and (nameless or step == 1) and axis.clock == "relative":
        return abs(step * settings.sample_rate - 1) < 0.01
    if not steps.size:
        return not settings.sample_rate
    if not nameless:
        even = step > 0 and np.mean(steps == _middle(steps)) > 0.75  # Its counter may have started again.
        return bool(np.mean(steps >= 0) > 0.9 and (counts[-1] > counts[0] or even))
    if step == 1 and axis.clock == "relative":  # as likely a row counter
        return False
    return step > 0 and bool(np.mean(np.abs(steps / _middle(steps) - 1) < 0.4) > 0.75)

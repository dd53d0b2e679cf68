"""Dates and times written as text.

Stamps that differ only in their digits have one shape. A shape is matched once, and the digits of all its
stamps are then read by array arithmetic, so every spelling is read exactly and at the same speed.
"""

import re
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import DAY, NS, Ints
from pipeline.records.clock.fractions import mend_unpadded
from pipeline.records.faults import Fault, Undecided, quoted
from pipeline.records.names import CellKind

NO_TIME = np.iinfo(np.int64).min
"""The time of a row that has none."""
YEARS = (1700, 2247)
"""The years that fit int64 nanoseconds."""

_NAME = rb"(?P<name>[A-Za-z\x80-\xff]{3,10})\.?"
_YEAR = rb"(?P<year>\d{4}|\d\d(?![\d:]))"
_DATES = [
    re.compile(rb"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? )?" + pattern)
    for pattern in (
        rb"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rb"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=[T_ -]\d\d:?\d\d)",
        rb"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?" + _YEAR,
        rb"(?P<year>\d{4})[-/ ]" + _NAME + rb"[-/ ](?P<day>\d\d?)",
        rb"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?" + _NAME + rb"[-/, ]{0,2}" + _YEAR,
        _NAME + rb"[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]{1,2}" + _YEAR,
    )
]
_ENDING = (
    rb"(?:[.,:](?P<fraction>\d+))?)?(?: ?(?P<half>[AaPp])\.?[Mm]\.?)?"
    rb" ?(?P<zone>Z|z|UTC|GMT|CES?T)?(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
)
_AFTER_DATE = re.compile(
    rb"[Tt_, -]{1,3}(?P<hour>\d\d?)[:.-]?(?P<minute>\d\d)(?:[:.-]?(?P<sec>\d\d)" + _ENDING
)
_UNPADDED = rb"(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<sec>\d\d?)" + _ENDING
_UNPADDED_AFTER_DATE = re.compile(rb"[Tt_, -]{1,3}" + _UNPADDED)
_HOUR_ALONE = re.compile(rb"[T -](?P<hour>[01]\d|2[0-4])(?P<zone>Z)?")
"""What follows a date that starts with its year in hourly series, as in 1996-01-01-00."""
_CLOCKS = [
    re.compile(rb"(?P<minute>\d\d?):(?P<sec>\d\d)[.,](?P<fraction>\d+)"),
    re.compile(
        rb"(?:(?P<days>\d{1,4}) days?,? )?(?P<hour>\d{1,5}):(?P<minute>\d\d)(?::(?P<sec>\d\d)" + _ENDING
    ),
    re.compile(rb"(?=\d+:\d+:)" + _UNPADDED),
]
_MONTH_NAMES = (
    *("jan ene gen jän", "feb fév fev", "mar mär mrz mrt maa", "apr avr abr", "may mai mei maj mag"),
    *("jun juin giu", "jul juil lug", "aug aoû ago", "sep set", "oct okt ott", "nov", "dec dez des déc dic"),
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
_ZONE_HOURS = {b"CET": 1, b"CEST": 2}
_Spans = dict[str, slice]


class Instants(NamedTuple):
    """Stamps in ns: UTC if they named a zone, otherwise as the clock showed them."""

    time: Ints
    zoned: bool


def _spans(*matches: re.Match[bytes]) -> _Spans:
    return {
        name: slice(*match.span(name)) for match in matches for name in match.re.groupindex if match[name]
    }


def _month(name: bytes) -> int | None:
    text = name.decode(errors="replace").lower()
    return _MONTHS.get(text[:3]) or _MONTHS.get(text[:4])


def _match(stamp: bytes) -> _Spans | None:
    """Find where each field is in a stamp. Return None if it is no stamp."""
    if not 4 <= len(stamp) <= 64:
        return None
    for pattern in _DATES:
        if (day := pattern.match(stamp)) and ("name" not in pattern.groupindex or _month(day["name"])):
            if day.end() == len(stamp):
                return _spans(day)
            for ending in (_AFTER_DATE, _UNPADDED_AFTER_DATE):
                if clock := ending.fullmatch(stamp, day.end()):
                    return _spans(day, clock)
            if pattern is _DATES[0] and (clock := _HOUR_ALONE.fullmatch(stamp, day.end())):
                return _spans(day, clock)
    return next((_spans(clock) for pattern in _CLOCKS if (clock := pattern.fullmatch(stamp))), None)


def stamp_kind(cell: str) -> CellKind | None:
    """Tell whether a cell is a date, a time of day (clock), both (stamp) or neither."""
    spans = _match(cell.encode())
    if spans is None:
        return None
    return "clock" if "year" not in spans else "stamp" if "hour" in spans else "date"


@lru_cache(maxsize=64)
def has_day_order(cell: str) -> bool:
    """Tell whether reading this date depends on the day or the month coming first."""
    return "first" in (_match(cell.encode()) or ())


def find_day_order(stamps: NDArray[np.bytes_]) -> bool | None:
    """Tell whether the day comes first, if these stamps show it. Dates with dots have the day first."""
    dotted = None
    for stamp in stamps.tolist():
        spans = _match(stamp) or {}
        if "first" not in spans:
            continue
        if stamp[spans["mark"]] == b"-" and len(stamp[spans["year"]]) == 2:
            return None  # 26-03-01 may as well start with the year
        if max(int(stamp[spans["first"]]), int(stamp[spans["second"]])) > 12:
            return int(stamp[spans["first"]]) > 12
        dotted = stamp[spans["mark"]] == b"." or None
    return dotted


def civil_days(year: Ints, month: Ints, day: Ints) -> Ints:
    """Count the days from 1970 to each date, giving NO_TIME where there is no such date."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (
        edge.astype("datetime64[D]").view(np.int64) for edge in (months, months + np.timedelta64(1, "M"))
    )
    real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(real & (year >= YEARS[0]) & (year <= YEARS[1]), first + day - 1, NO_TIME)


class _Shape:
    """The stamps of one shape, as a matrix of their bytes."""

    def __init__(self, stamp: bytes, spans: _Spans, matrix: NDArray[np.uint8]) -> None:
        self.stamp, self.spans, self.matrix = stamp, spans, matrix

    def text(self, field: str) -> bytes:
        return self.stamp[self.spans[field]] if field in self.spans else b""

    def number(self, field: str) -> Ints:
        value = np.zeros(len(self.matrix), np.int64)
        for digits in self.matrix[:, self.spans.get(field, slice(0))].T[:9]:
            value = value * 10 + (digits - ord("0"))
        return value

    def days(self, day_first: bool | None) -> Ints:
        if "year" not in self.spans:
            return self.number("days")
        year, month, day = self.number("year"), self.number("month"), self.number("day")
        if len(self.text("year")) == 2:
            year += np.where(year < 70, 2000, 1900)
        if "name" in self.spans:
            month += _month(self.text("name")) or 0
        if "first" in self.spans:
            if day_first is None:
                raise Undecided(
                    f"{quoted(self.stamp)} may have the day or the month first. "
                    "Set day_first = true or false under [input] (--day-first, --month-first)."
                )
            day, month = (self.number(field) for field in ("first", "second")[:: 1 if day_first else -1])
        return civil_days(year, month, day)

    def time(self, day_first: bool | None) -> Ints:
        days, hour = self.days(day_first), self.number("hour")
        minute, second = self.number("minute"), self.number("sec")
        real = (days != NO_TIME) & (minute < 60) & (second <= 60)
        if "year" in self.spans:
            real &= (hour < 24) | ((hour == 24) & (minute == 0))
        if half := self.text("half").lower():
            real &= hour <= 12
            hour = hour % 12 + 12 * (half == b"p")
        sign = -1 if self.text("sign") == b"-" else 1
        offset = sign * (self.number("hours") * 60 + self.number("minutes"))
        minute += 60 * (hour - _ZONE_HOURS.get(self.text("zone"), 0)) - offset
        fraction = self.number("fraction") * 10 ** max(9 - len(self.text("fraction")), 0)
        return np.where(real, (days * DAY + minute * 60 + second) * NS + fraction, NO_TIME)


def read_stamps(stamps: NDArray[np.bytes_], day_first: bool | None = None) -> Instants:
    """Read a column of stamps. An empty cell has NO_TIME; a time of day alone counts from midnight."""
    matrix = np.ascontiguousarray(stamps).view(np.uint8).reshape(len(stamps), stamps.itemsize)
    shapes = np.where(matrix - np.uint8(ord("0")) < 10, np.uint8(ord("0")), matrix).view(stamps.dtype)[:, 0]
    time = np.full(len(stamps), NO_TIME)
    left = np.flatnonzero(stamps != b"")
    forms: set[tuple[bool, bool]] = set()
    widths: list[tuple[Ints, int]] = []
    while left.size:
        same = shapes[left] == shapes[left[0]]
        rows, left = left[same], left[~same]
        stamp = bytes(stamps[rows[0]])
        if (spans := _match(stamp)) is None:
            raise Fault(f"{quoted(stamp)} is not a date or time. Mend or remove the row.", int(rows[0]))
        forms.add(("year" in spans, "zone" in spans or "sign" in spans))
        if len(forms) > 1:
            reason = "differs from the stamps before it in having a date or a zone. Write them all alike."
            raise Fault(f"{quoted(stamp)} {reason}", int(rows[0]))
        shape = _Shape(stamp, spans, matrix[rows])
        time[rows] = shape.time(day_first)
        widths.append((rows, len(shape.text("fraction"))))
        if (wrong := rows[time[rows] == NO_TIME]).size:
            remedy = "Check day_first." if "first" in spans else "Mend or remove the row."
            raise Fault(f"there is no such time as {quoted(stamps[wrong[0]])}. {remedy}", int(wrong[0]))
    if len({width for _, width in widths} - {0}) > 1:
        digits, known = np.zeros(len(time), np.int64), time != NO_TIME
        for rows, width in widths:
            digits[rows] = width
        time[known] = mend_unpadded(time[known], digits[known])
    return Instants(time, any(zoned for _, zoned in forms))


def read_stamp(text: str, day_first: bool | None = None) -> Instants:
    """Read one date, with or without a time of day."""
    if stamp_kind(text.strip()) not in ("date", "stamp"):
        raise Fault(f"{quoted(text)} is not a date.")
    return read_stamps(np.array([text.strip().encode()]), day_first)


def as_instants(dates: NDArray[Any], zoned: bool) -> Instants:
    """Convert NumPy dates or durations of any resolution to ns."""
    exact = dates.astype(f"{dates.dtype.kind}8[ns]", copy=False)
    if exact is not dates and (wrong := (exact.astype(dates.dtype) != dates) & ~np.isnat(dates)).any():
        row = int(wrong.argmax())
        raise Fault(f"the time {dates[row]} is outside the years {YEARS[0]} to {YEARS[1]}.", row)
    return Instants(exact.view(np.int64), zoned)


def epoch_of(day: date) -> int:
    """Return the nanoseconds from 1970 to the start of a day of any century."""
    return (day - date(1970, 1, 1)).days * DAY * NS

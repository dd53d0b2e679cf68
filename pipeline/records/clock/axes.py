"""The two ways in which rows get their times: from their number, or from columns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import DAY, NS, Ints
from pipeline.records.clock.stamps import NO_TIME, Instants, civil_days, read_stamps
from pipeline.records.clock.wraps import Wrap
from pipeline.records.clock.zones import to_utc
from pipeline.records.faults import Fault, Undecided

Clock = Literal["calendar", "relative", "none"]
Cells = NDArray[Any] | Instants
"""A column as a file gives it: numbers, text (bytes), or stamps that are read already."""

LAST_TIME = 88 * 10**17
"""Times further from zero than this (279 years) are refused."""
_UNITS = {
    1: "ns nsec nanosecond nanos",
    10**3: "us µs μs usec microsecond micros",
    10**6: "ms msec millisecond millisec millis",
    NS: "s sec second sek",
    60 * NS: "min minute",
    3600 * NS: "h hr hour",
    DAY * NS: "d day",
}
_NS_IN = {name: size for size, names in _UNITS.items() for name in names.split()}


def unit_size(unit: str | None) -> int | None:
    """Return the nanoseconds in a unit of time, or None for any other unit."""
    name = (unit or "").strip().lower()
    return _NS_IN.get(name) or (_NS_IN.get(name.removesuffix("s")) if len(name) > 2 else None)


@lru_cache(maxsize=256, typed=True)
def exact_step(seconds: float) -> Fraction:
    """Convert a step to ns, as the simple ratio that its float stands for: 0.0333... is 1/30 s."""
    if not 1e-9 <= seconds <= 1e8:
        raise Fault(f"a sample step of {seconds:g} s is not possible.")
    if float(np.float32(seconds)) == seconds:
        for simple in (Fraction(1, max(round(1 / seconds), 1)), Fraction(f"{seconds:.6g}")):
            if float(np.float32(float(simple))) == seconds:
                return simple * NS
    return (Fraction(seconds) * NS).limit_denominator(100_000)


@dataclass(frozen=True)
class Regular:
    """Row i is at origin + i x step, to the nearest ns."""

    step: Fraction
    origin: int = 0
    clock: Clock = "none"
    rows: int | None = None
    """Where the columns on this axis end, if the file goes on."""

    def at(self, row: int) -> int:
        step = self.step
        time = self.origin + (row * step.numerator + step.denominator // 2) // step.denominator
        if abs(time) > LAST_TIME:
            raise Fault("its times go beyond 279 years. Check the sample rate.")
        return time

    def times(self, row: int, count: int) -> Ints:
        parts = self.step.denominator
        whole, part = divmod(self.step.numerator, parts)
        if not part:
            return np.arange(self.at(row), self.at(row + count), whole, dtype=np.int64)[:count]
        rows = np.arange(row, row + count, dtype=np.int64)
        return self.origin + rows * whole + (rows * part + parts // 2) // parts

    def __str__(self) -> str:
        return f"one row every {float(self.step) / NS:.6g} s"


class Term(NamedTuple):
    """A column's share of the time: stamps, a part of the date, digits such as 1230, or a count of
    so many ns.
    """

    column: str
    meaning: int | Literal["stamp", "year", "month", "day", "yday", "hhmm", "hhmmss"]


@dataclass(frozen=True)
class Stamped:
    """Time is the sum of some columns and an origin."""

    terms: tuple[Term, ...]
    clock: Clock
    origin: int = 0
    resolution: int = 1
    """Counts are rounded to so many ns, or more coarsely if their floats cannot hold that."""
    day_first: bool | None = None
    zone: str | None = None
    """The zone of stamps that name none."""
    repeated_hour: str = "order"
    unit_assumed: bool = False
    """Whether counts are taken as seconds only because nothing says otherwise."""
    # The tokens that stores keep are digests of this class's repr, so later fields stay out of it.
    spare: tuple[str, ...] = field(default=(), repr=False)
    """Other columns that hold the same time, and so are no channels."""
    wrap: Wrap | None = field(default=None, repr=False)
    doubled: int | None = field(default=None, repr=False)
    """Where the part begins whose first row shares its time with the second, and is left out."""

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(term.column for term in self.terms)

    def readings(self, cells: Mapping[str, Cells]) -> Instants:
        """Return the time of each row before `zone` is applied, or NO_TIME where a cell is empty."""
        date = {term.meaning: cells[term.column] for term in self.terms if term.meaning in _DATE_PARTS}
        shares = [Instants(_date(date), False)] if date else []
        for column, meaning in self.terms:
            if meaning not in _DATE_PARTS:
                shares.append(self._share(cells[column], meaning, 0 if shares else self.origin))
        if len(shares) == 1:
            return shares[0]
        times = np.array([share.time for share in shares])
        total = np.where((times == NO_TIME).any(axis=0), NO_TIME, times.sum(axis=0))
        return Instants(total, any(share.zoned for share in shares))

    def times(self, cells: Mapping[str, Cells], begin: int = 0) -> Ints:
        """Return the times of rows from the start of the part at `begin`."""
        time, zoned = self.readings(cells)
        if self.wrap:
            time = self.wrap.undo(time, begin)
        lead = cells[self.terms[0].column]
        if (
            self.terms[0].meaning == "stamp"
            and not isinstance(lead, Instants)
            and (self.clock == "relative" or self.origin)
        ):
            _refuse_midnight(time)
        if begin == self.doubled:
            time = np.append(NO_TIME, time[1:])
        return time if zoned or self.zone is None else to_utc(time, self.zone, self.repeated_hour)

    def _share(self, cells: Cells, meaning: int | str, origin: int) -> Instants:
        if not isinstance(cells, Instants):
            if isinstance(meaning, int):
                return Instants(count_time(cells, meaning, origin, self.resolution), False)
            if meaning == "stamp":
                cells = read_stamps(cells, self.day_first)
            else:
                cells = Instants(_packed_clock(cells, meaning), False)
        if origin:
            return Instants(np.where(cells.time == NO_TIME, NO_TIME, cells.time + origin), cells.zoned)
        return cells

    def __str__(self) -> str:
        size = self.terms[0].meaning
        unit = f", in {_UNITS[size].split()[0]}" if isinstance(size, int) else ""
        order = {None: "", True: ", day first", False: ", month first"}[self.day_first]
        zone = f", in {self.zone} unless a stamp names its zone" if self.zone else ""
        return f"from {' + '.join(map(repr, self.columns))}{unit}{order}{zone}"


Axis = Regular | Stamped
_DATE_PARTS = ("year", "month", "day", "yday")


def _refuse_midnight(time: Ints) -> None:
    if (back := np.flatnonzero((np.diff(time) < -1800 * NS) & (time[1:] != NO_TIME))).size:
        raise Undecided(
            'the time of day starts again, and there is no date. Set time = "none" and sample_rate, or save '
            "the file with dates.",
            int(back[0]) + 1,
        )


def _packed_clock(cells: NDArray[Any], form: str) -> Ints:
    """Read times of day whose digits run together, as 1230 does for half past twelve."""
    digits = np.asarray(cells, float) * (100 if form == "hhmm" else 1)
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    if (wrong := (digits < 0) | (digits > 240_000) | (minutes > 59) | (seconds >= 61)).any():
        row = int(wrong.argmax())
        raise Fault(f"{cells[row]:g} is no time of day in the form {form}. Mend or remove the row.", row)
    return count_time(hours * 3600 + minutes * 60 + seconds, NS, resolution=1000)


def _date(parts: Mapping[Any, Any]) -> Ints:
    absent = np.isnan(sum(np.asarray(cells, float) for cells in parts.values()))
    whole = {name: np.where(absent, 1, own).clip(-1, 9999).astype(np.int64) for name, own in parts.items()}
    one = np.ones(len(absent), np.int64)
    year = whole["year"] + np.select([whole["year"] < 70, whole["year"] < 100], [2000, 1900])
    days = civil_days(year, whole.get("month", one), whole.get("day", one))
    if (wrong := days == NO_TIME).any():
        raise Fault("year, month and day do not make a date. Mend or remove the row.", int(wrong.argmax()))
    return np.where(absent, NO_TIME, (days + whole.get("yday", one) - 1) * DAY * NS)


def count_time(counts: NDArray[Any], size: int, origin: int = 0, resolution: int = 1) -> Ints:
    """Add `counts` of `size` ns to `origin`. Integers are exact; floats are rounded to what they hold."""
    if counts.dtype.kind == "S":
        empty = counts == b""
        return np.where(empty, NO_TIME, np.where(empty, b"0", counts).astype(np.int64) + origin)
    if not counts.size:
        return np.empty(0, np.int64)
    if counts.dtype == np.int64 and (size, origin) == (1, 0) and abs(int(counts[0])) <= LAST_TIME:
        return counts  # Times already. One out of range among them is refused later, as a stray.
    low, high = counts.min().item(), counts.max().item()
    if low == NO_TIME or math.isnan(low):
        known = (counts != NO_TIME) & ~np.isnan(counts)
        some = np.full(len(counts), NO_TIME)
        some[known] = count_time(counts[known], size, origin, resolution)
        return some
    for count in (low, high):
        if abs(count * size + origin) > LAST_TIME or abs(count) >= 2**63:
            row = int((counts == count).argmax())
            raise Fault(f"the time {count:g} is out of range. Check time_unit.", row)
    shift, rest = divmod(origin, size) if abs(origin) > LAST_TIME else (0, origin)
    if counts.dtype.kind != "f":
        time: Ints = counts.astype(np.int64, copy=False)
        if size == 1 and not origin:
            return time
        time = (time + shift if shift else time) * size
    else:
        whole = np.floor(counts)
        grain = _grain(counts, low, high, size, resolution)
        part = np.rint((counts - whole).astype(np.float64, copy=False) * size / grain) * grain
        time = (whole.astype(np.int64) + shift) * size + part.astype(np.int64)
        if np.max(grain) > size:
            time = (time + grain // 2) // grain * grain
    time += rest
    return time


def _grain(counts: NDArray[Any], low: float, high: float, size: int, resolution: int) -> Any:
    """Return the power of ten of ns that each count is good for. It depends on that count alone."""
    slack = 4 if counts.itemsize == 8 else 1

    def grain(values: NDArray[Any]) -> Any:
        blur = np.spacing(np.abs(values)).astype(np.float64) * size * slack
        return 10 ** np.ceil(np.log10(np.maximum(blur, resolution))).astype(np.int64)

    least, most = grain(np.array([max(low, -high, 0), max(high, -low)], counts.dtype))
    return least if least == most else grain(counts)

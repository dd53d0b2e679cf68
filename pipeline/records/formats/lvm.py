"""LabVIEW measurement files (.lvm): a header for the file, then segments with a header for their channels.

A segment's first sample is at its Date and Time. The others follow by the X column, or else by Delta_X.
"""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pipeline.arrays import NS, Floats, Ints, Mask
from pipeline.records.clock.axes import LAST_TIME, Cells, Stamped, Term, count_time, exact_step, unit_size
from pipeline.records.clock.stamps import NO_TIME, Instants, read_stamps
from pipeline.records.clock.time_names import is_time_name
from pipeline.records.clock.zones import to_utc
from pipeline.records.faults import Fault, quoted
from pipeline.records.formats.sectioned import Heading, Section, SectionedText
from pipeline.records.names import Column, name_columns, split_unit
from pipeline.records.reader import FileTable, Part, Rows
from pipeline.records.text.cells import filled, split_cells

_X = "X_Value"
_TAGS = ("Samples", "Date", "Time", "Y_Unit_Label", "X_Dimension", "X_Unit_Label", "X0", "Delta_X")
_NO_RATE = (
    "Delta_X is 1 s, which LabVIEW also writes when it does not know the rate; "
    "if the rate is not 1 Hz, set sample_rate"
)
_CONVERTER_RATES = [51_200 / Fraction(divisor) for divisor in range(1, 32)]
"""The rates (Hz) of NI's bridge and sound modules, which six decimals of a second do not tell apart."""


class _Timing(NamedTuple):
    """How one channel of a segment is timed."""

    stamp: str
    x0: float
    step: Fraction
    samples: int
    """The samples that each write adds, or 0 if they fill every row. The rest of its rows is padding."""
    x_column: int | None


class Lvm(SectionedText):
    def marks(self, header: list[str], row: str) -> tuple[str, str]:
        delimiter = next((line[9] for line in header if re.match(r"Separator[\t,;]", line)), "\t")
        return delimiter, "," if f"Decimal_Separator{delimiter}," in "\n".join(header) else "."

    def heading(self, lines: list[str], row: list[str]) -> Heading | None:
        tags = {cells[0]: cells for line in lines if (cells := split_cells(line, self.layout.delimiter))}
        if _X not in tags or "Delta_X" not in tags:
            if {_X, "Delta_X", "Channels"} & tags.keys():
                raise Fault(
                    "it lacks Delta_X or the names of its channels. Mend it, or write the file again."
                )
            return None
        written = tuple(tags[_X])
        labels = tags[_X][: filled(tags[_X])]
        labels = [_unescaped(label) for label in labels[: -1 if labels[-1] == "Comment" else None]]
        tags = {tag: tags[tag] for tag in _TAGS if tag in tags}
        columns = _columns(tuple(labels), tuple(tags.get("Y_Unit_Label", ())), bool(row[0]))
        heading, timings = Heading(columns, (), tags, written), dict[_Timing, int]()
        lanes: list[int | None] = []
        for place, label in enumerate(labels):
            if label == _X or _tag(heading, "Samples", place) == "0":
                lanes.append(None)
                continue
            for tag in ("X_Dimension", "X_Unit_Label"):
                if (axis := _tag(heading, tag, place)) and not _is_seconds(axis):
                    raise Fault(
                        f"the rows of '{label}' run along {quoted(axis)}, and not along time in seconds."
                    )
            timing = _timing(heading, place)
            lanes.append(timings.setdefault(timing._replace(x_column=timing.x_column is not None), place))
        return heading._replace(lanes=tuple(lanes))

    def table(self, channels: tuple[Column, ...], sections: list[Section]) -> FileTable:
        timing = self._timing_of(sections[0], channels[-1].name)
        axis = Stamped((Term(_X, "stamp"),), "calendar" if timing.stamp else "relative")
        return FileTable((Column(_X, None, "stamp"), *channels), axis, float(NS / timing.step))

    @staticmethod
    def _timing_of(section: Section, channel: str) -> _Timing:
        return _timing(section.heading, section.heading.place(channel) or 0)

    def size_in(self, section: Section, channel: str) -> int:
        if len(set(section.heading.lanes) - {None}) == 1:
            return section.size
        return int(_samples(section, self._timing_of(section, channel))[0].sum())

    def tidy(self, rows: bytes, width: int) -> bytes:
        """Leave out comments, and fill up rows that end with their last value."""
        mark, lines = self.layout.delimiter.encode(), rows.splitlines()
        if all(line.count(mark) == width - 1 for line in lines):
            return rows
        return b"".join(mark.join((line + mark * width).split(mark)[:width]) + b"\n" for line in lines)

    def read(self, part: Part, names: Sequence[str]) -> Rows:
        sections, channel = self.sections(part), self.tables[part.table].columns[-1].name
        timings = [self._timing_of(section, channel) for section in sections]
        kept, numbers = zip(*map(_samples, sections, timings), strict=True)
        rows = self.numbers(sections, [name for name in names if name != _X])
        every, notes = np.concatenate(kept), list(rows.notes)
        cells: dict[str, Cells] = {name: np.asarray(values)[every] for name, values in rows.cells.items()}
        if _X in names:
            cells[_X] = Instants(self._times(sections, timings, numbers, channel, notes)[every], True)
        return Rows(int(every.sum()), cells, tuple(dict.fromkeys(notes)))

    def _times(
        self,
        sections: list[Section],
        timings: list[_Timing],
        numbers: Sequence[Ints],
        channel: str,
        notes: list[str],
    ) -> Ints:
        opening = self.layout.entries[self.layout.offset]
        first = self._timing_of(opening, channel) if opening.heading.place(channel) else None
        starts = read_stamps(
            np.array([timing.stamp.encode() for timing in timings]), self.settings.day_first
        ).time
        if self.settings.timezone:
            starts = to_utc(
                starts, self.settings.timezone, self.settings.repeated_hour.replace("drop", "order")
            )
        times = []
        for section, timing, number, start, x in zip(
            sections, timings, numbers, starts.tolist(), self._x_values(sections, timings), strict=True
        ):
            x0 = _first_x(section, timing)
            if start == NO_TIME:
                start = _nanoseconds(x0)
            elif first and timing.stamp == first.stamp:  # Segments that repeat the first date differ in X0.
                start += _nanoseconds(x0) - _nanoseconds(_first_x(opening, first))
            step = timing.step
            if step == NS and (x is None or np.array_equal(x - x0, number)):
                if self.settings.sample_rate:
                    step, x = exact_step(1 / self.settings.sample_rate), None
                elif number[-1]:
                    notes.append(_NO_RATE)
            if abs(start) + float(step) * int(number[-1]) > LAST_TIME:
                raise Fault(f"line {section.line}: its times go beyond 279 years. Check X0 and Delta_X.")
            if x is None:
                times.append(start + np.rint(number * float(step)).astype(np.int64))
            else:
                times.append(count_time(x, NS, start - _nanoseconds(x0)))
        return np.concatenate(times)

    def _x_values(self, sections: list[Section], timings: list[_Timing]) -> list[Floats | None]:
        """Read the X column of each section that has one, many sections at a time."""
        names = [
            None if t.x_column is None else s.heading.columns[t.x_column].name
            for s, t in zip(sections, timings, strict=True)
        ]
        values: list[Floats | None] = [None] * len(sections)
        for name in filter(None, set(names)):
            own = [index for index, other in enumerate(names) if other == name]
            cells = np.asarray(self.numbers([sections[index] for index in own], [name]).cells[name])
            for index, end in zip(own, accumulate(sections[index].size for index in own), strict=True):
                values[index] = cells[end - sections[index].size : end]
        return values


def _unescaped(text: str) -> str:
    return re.sub(r"\\(09|0A|0D|2C|5C)", lambda code: chr(int(code[1], 16)), text)


@lru_cache(maxsize=16)
def _columns(labels: tuple[str, ...], units: tuple[str, ...], has_x: bool) -> tuple[Column, ...]:
    columns = name_columns(labels, ["", *map(_unescaped, units[1:])])
    return (columns[0]._replace(kind="number" if has_x else "empty"), *columns[1:])


def _is_seconds(label: str) -> bool:
    name, unit = split_unit(label)
    return unit_size(name) == NS or (is_time_name(name) and (unit is None or unit_size(unit) == NS))


def _tag(heading: Heading, tag: str, place: int) -> str:
    return "".join(heading.tags.get(tag, [])[place : place + 1])


def _number(text: str, tag: str) -> float:
    if not re.fullmatch(r"[-+]?\d{1,18}(?:[.,]\d*)?(?:[eE][-+]?\d{1,2})?", text):
        raise Fault(f"{tag} is {quoted(text)}, which is not a number. Mend it, or write the file again.")
    return float(text.replace(",", "."))


def _nanoseconds(seconds: float) -> int:
    """Round as the X column is rounded, which may count from 1904."""
    return round(seconds * NS) if abs(seconds) < 1e6 else int(count_time(np.array([seconds]), NS)[0])


@lru_cache(maxsize=64)
def _step(text: str) -> Fraction:
    """Read Delta_X in ns. It is printed to six decimals, so a round rate that prints alike is the
    true one.
    """
    seconds = _number(text, "Delta_X")
    step = exact_step(seconds)
    if re.fullmatch(r"0[.,]\d{5}[1-9]", text) and (NS / step).denominator > 1:
        whole = [Fraction(round(1 / seconds, digits)) for digits in (-2, -1, 0)]
        alike = (rate for rate in (*_CONVERTER_RATES, *whole) if rate and abs(1 / rate - seconds) <= 5.01e-7)
        return next((NS / rate for rate in alike), step)
    return step


def _timing(heading: Heading, place: int) -> _Timing:
    step, x_column = _step(_tag(heading, "Delta_X", place)), None
    if heading.columns[place - 1].name.startswith(f"{_X}#"):
        x_column = place - 1
    elif heading.columns[0].kind == "number" and step in (_step(_tag(heading, "Delta_X", 1)), NS):
        x_column = 0  # One X column speaks for the first channel, others of its rate, and single readings.
    timed = 1 if x_column == 0 else place
    day, clock = _tag(heading, "Date", timed), _tag(heading, "Time", timed)
    stamp = "" if not day or day.startswith(("1903", "1904")) else f"{day} {clock}"
    samples, most = _count(_tag(heading, "Samples", place)), _rows_per_write(heading)
    x0 = _number(_tag(heading, "X0", timed) or "0", "X0")
    return _Timing(stamp, x0, step, samples if samples < most else 0, x_column)


def _count(text: str) -> int:
    return int(min(abs(_number(text or "0", "Samples")), 1e15))


def _rows_per_write(heading: Heading) -> int:
    return max(map(_count, {"", *heading.tags.get("Samples", [])[1:]}))


def _samples(section: Section, timing: _Timing) -> tuple[Mask, Ints]:
    """Tell which rows of a section hold a channel's samples, and give each its number in the segment."""
    rows = section.before + np.arange(section.size)
    if not timing.samples:
        return np.ones(section.size, bool), rows
    writes, within = np.divmod(rows, _rows_per_write(section.heading))
    return within < timing.samples, writes * timing.samples + np.minimum(within, timing.samples - 1)


def _first_x(section: Section, timing: _Timing) -> float:
    if timing.x_column is None:
        return timing.x0
    return _number(
        "".join(section.first[timing.x_column : timing.x_column + 1]), f"line {section.line}: X_Value"
    )

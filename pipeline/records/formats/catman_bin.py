"""HBM catman's .bin: a header for the file and one for each channel, then one channel after another."""

import struct
from collections import Counter
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from pipeline.arrays import NS, Floats
from pipeline.records.clock.axes import Regular, Stamped, Term, exact_step, unit_size
from pipeline.records.faults import Fault
from pipeline.records.formats.binary_header import BinaryHeader
from pipeline.records.formats.catman import is_time_channel, keeps_step
from pipeline.records.formats.decoded import (
    CUT_SHORT,
    DecodedReader,
    Stream,
    channel_columns,
    in_utc,
    nanoseconds,
    read_array,
    serial_date,
)
from pipeline.records.names import Column, check_width
from pipeline.records.settings import ReadSettings

_NUMBERS, _TEXTS = 0, 1
_STORED = ("<f8", "<f4", "<u2")
"""By the export format. Two bytes count 32767 steps between a minimum and a maximum that come first."""
_EXPORT_FORMAT_AT = 140


class _CatmanChannel(NamedTuple):
    column: Column
    length: int
    form: int
    stored: np.dtype[np.generic]
    start: float
    """A serial date."""
    step: float
    """In seconds; 0 if it is not stated."""
    offset: int = 0
    rows: int = 0
    """How much of its length the file holds."""

    @property
    def packed(self) -> bool:
        return self.stored.kind == "u"


def is_catman_bin(head: bytes) -> bool:
    """The format has no magic number, only a version from 5009 on and the offset of its samples."""
    version, offset = struct.unpack_from("<hi", head.ljust(6, b"\xff"))
    return bool(5009 <= version <= 5020 and 76 < offset < 1 << 26)


class CatmanBin(DecodedReader):
    def __init__(self, file: IO[bytes], settings: ReadSettings) -> None:
        super().__init__()
        self.file, self.settings, header = file, settings, BinaryHeader(file, "catman")
        version, offset = header.numbers("hi")
        if version < 5012:
            raise Fault(f"catman's early format {version} is not read. Save it again with catman Easy or AP.")
        for _ in range(33):  # a comment, and reserved texts
            header.field()
        count, _ = header.numbers("Hi")
        check_width(count)
        header.take(4 * count + 4)
        channels = [_channel(header) for _ in range(count)]
        if not header.at <= offset <= header.size:
            raise header.damaged()
        columns = channel_columns([c.column.name for c in channels], [c.column.unit or "" for c in channels])
        named = [c._replace(column=column) for c, column in zip(channels, columns, strict=True) if c.length]
        placed, left = self._place(named, offset, header.size)
        steps = {c.length: c.step for c in placed if c.step}
        groups: dict[tuple[int, float], list[_CatmanChannel]] = {}
        for channel in placed:  # A computed channel may state no step.
            groups.setdefault((channel.length, channel.step or steps.get(channel.length, 0)), []).append(
                channel
            )
        for (_, step), members in groups.items():
            self._add_group(members, step)
        self.leave_out(left)

    def _place(
        self, channels: list[_CatmanChannel], offset: int, size: int
    ) -> tuple[list[_CatmanChannel], dict[str, str]]:
        """Find where each channel of numbers lies. Also say which cannot be found."""
        placed, lengths = list[_CatmanChannel](), Counter(channel.length for channel in channels)
        for index, channel in enumerate(channels):
            if channel.form not in (_NUMBERS, _TEXTS):
                return placed, {
                    c.column.name: "a binary object, or stored after one" for c in channels[index:]
                }
            offset += 16 * channel.packed
            rows = min(max(size - offset, 0) // channel.stored.itemsize, channel.length)
            if rows < channel.length and CUT_SHORT not in self.notes:
                if lengths[channel.length] == 1:  # A wrong length would take in the channels after it.
                    raise Fault(
                        f"'{channel.column.name}' claims {channel.length:,} samples, and "
                        "the file has room for "
                        f"{rows:,}: it is damaged or cut short. Copy it again."
                    )
                self.notes.append(CUT_SHORT)
            placed += [channel._replace(offset=offset, rows=rows)] if channel.form == _NUMBERS else []
            offset += channel.length * channel.stored.itemsize
        return placed, {}

    def _add_group(self, members: list[_CatmanChannel], step: float) -> None:
        """Time channels by their step, or by their time channel if recording paused or its rate changed."""
        timers = [channel for channel in members if is_time_channel(channel.column)]
        start = next((channel.start for channel in (*timers, *members) if channel.start), 0)
        origin = in_utc(serial_date(start), self.settings) if start else 0
        axis: Regular | Stamped | None = None
        if step:
            axis = Regular(exact_step(step), origin, "calendar" if start else "relative")
        timer, timing = next((channel for channel in timers if channel.rows), None), []
        if timer:
            size = unit_size(timer.column.unit) or NS
            first, last = (self._read(timer, row, row + 1)[0] * size / NS for row in (0, timer.rows - 1))
            if isinstance(axis, Regular) and keeps_step(last - first, timer.rows, step):
                axis = Regular(axis.step, origin + nanoseconds(first), axis.clock)
            else:
                timing = [timer]
                axis = Stamped((Term(timer.column.name, size),), "calendar" if start else "relative", origin)
        by_rows: dict[int, list[_CatmanChannel]] = {}
        for channel in (channel for channel in members if channel not in timers):
            by_rows.setdefault(min(c.rows for c in (channel, *timing)), []).append(channel)
        for rows, own in by_rows.items():
            streams = [Stream(channel.column, partial(self._read, channel)) for channel in (*timing, *own)]
            self.add_streams(streams, rows, axis, 1 / step if step else None)

    def _read(self, channel: _CatmanChannel, begin: int, stop: int) -> Floats:
        values = read_array(self.file, channel.offset, channel.stored, begin, stop).astype(np.float64)
        if not channel.packed:
            return values
        low, high = read_array(self.file, channel.offset - 16, "<f8", 0, 2).tolist()
        return values * float((high - low) / 32767) + float(low)


def _channel(header: BinaryHeader) -> _CatmanChannel:
    _, length = header.numbers("hi")
    name, unit, _ = header.text(), header.text(), header.field()
    form, width, _ = header.numbers("hhd")
    extended = header.field("i").ljust(_EXPORT_FORMAT_AT + 1, b"\0")
    header.take(8 * header.numbers("BBB")[2] + 2)  # points of linearisation, which is applied already
    header.field()
    header.field("i")
    start, milliseconds = struct.unpack_from("<dd", extended)
    if length < 0 or extended[_EXPORT_FORMAT_AT] >= len(_STORED) or (form == _TEXTS and width < 1):
        raise header.damaged()
    stored = np.dtype(f"S{width}" if form == _TEXTS else _STORED[extended[_EXPORT_FORMAT_AT]])
    return _CatmanChannel(
        Column(name, unit), length, form, stored, max(start, 0), max(milliseconds, 0) / 1000
    )
